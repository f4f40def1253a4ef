import numpy as np
import pytest

from medde import rebayes
from tests.cases import GRID_CASES, case_id, error_of_peak, sample


@pytest.mark.parametrize("case", GRID_CASES, ids=case_id)
def test_lambda_has_the_scaling_of_rebayes(case):
    x = sample(case["sample"])
    result = rebayes.medde(
        x, case["grid"], case["lambda_rebayes"] or 0, case["alpha"], case["order"]
    )
    assert result.status == "OPTIMAL"
    np.testing.assert_array_equal(result.x, np.linspace(x.min(), x.max(), case["grid"]))
    assert error_of_peak(result.y, case["values"]) < 1e-6


def test_mass_the_weights_scale_and_the_form_of_v_change_nothing(capsys):
    x = sample("normal_500")
    plain = rebayes.medde(x)
    other = rebayes.medde(x, v=plain.x, w=np.full(500, 0.3), mass=7, verb=1)
    np.testing.assert_allclose(other.y, plain.y, rtol=1e-10)
    assert "Converged" in capsys.readouterr().out
    assert rebayes.medde(x, v=300.0, rtol=-1).status == "UNKNOWN"
