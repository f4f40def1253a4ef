import math

import numpy as np
import pytest

from medde.compilation import compiling
from medde.model.renyi import Renyi


def test_the_vectorised_exponential_is_right_to_the_last_place():
    x = np.append(np.linspace(-746, 709.7, 20_001), np.random.default_rng(0).normal(size=5000))
    with compiling("always"):
        np.testing.assert_array_max_ulp(Renyi(1.0).density(x), [math.exp(v) for v in x], 1)
        ends = Renyi(1.0).density(np.array([-np.inf, -1e300, 0, 710, np.inf, np.nan]))
    np.testing.assert_array_equal(ends, [0, 0, 1, np.inf, np.inf, np.nan])


@pytest.mark.parametrize("mode", ["always", "never"])
@pytest.mark.parametrize("alpha", [-10, -1, 0, 0.5, 0.9, 1 - 1e-9, 1, 1.005, 3])
def test_density_inverts_the_transform(alpha, mode):
    family, logs = Renyi(alpha), np.linspace(-5, 5, 11)
    with compiling(mode):
        np.testing.assert_allclose(family.density(family.transform(logs)), np.exp(logs), 1e-13)
