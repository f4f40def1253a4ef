import mpmath as mp
import pytest

from medde.model import segments

RHOS = [0.0, 1e-9, -1e-9, -1 / 3, -0.5, -1.0, -3.0, -11.0, 1.0, 2.0]
DROPS = [0.0, -1e-12, -1e-4, -0.3, -0.999, -1.001, -5.0, -25.0]


def integral(func, drop, rho):
    """∫ func(t, g) dt, through y = log g so that the integrand is tame."""
    with mp.workdps(40):
        drop, rho = mp.mpf(drop), mp.mpf(rho) or mp.mpf(10) ** -30
        if drop == 0:
            return float(mp.quad(lambda t: func(t, mp.mpf(1)), [0, 1]))
        span = mp.expm1(rho * drop)

        def integrand(y):
            return func(mp.expm1(rho * y) / span, mp.exp(y)) * rho * mp.exp(rho * y) / span

        scale = max(abs(integrand(y)) for y in mp.linspace(0, drop, 5))
        cuts = mp.linspace(0, drop, 2 + int(abs(drop)))
        return float(scale * mp.quad(lambda y: integrand(y) / scale, cuts, method="gauss-legendre"))


@pytest.mark.parametrize("rho", RHOS)
@pytest.mark.parametrize("drop", DROPS)
def test_integrals_match_mpmath(drop, rho):
    expected = [integral(lambda t, g, k=k: t**k * g, drop, rho) for k in range(3)]
    assert segments.moments(drop, rho, 1.0) == pytest.approx(expected, rel=1e-12, abs=0)
    log_mass = segments.log_mean_height(drop, 0.0, rho)
    assert log_mass == pytest.approx(float(mp.log(expected[0])), abs=1e-13)
    if drop:
        mean_log = integral(lambda t, g: g * mp.log(g), drop, rho) / expected[0]
        assert segments.mean_log_height(0.0, drop, rho) == pytest.approx(mean_log, rel=1e-12, abs=0)


def test_a_very_steep_exponential_segment():
    assert segments.moments(-1e9, 0.0, 1.0) == pytest.approx((1e-9, 1e-18, 2e-27), rel=1e-14, abs=0)


def test_a_segment_that_falls_to_zero():
    assert segments.end_shares(0.0, -float("inf"), 1.0) == pytest.approx((1 / 3, 1 / 6))
