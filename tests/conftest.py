import gc
import os

# The tests run in parallel already, and spare threads would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Bit-for-bit comparisons need one way of running kernels. `make test-interpreted` takes the other.
os.environ.setdefault("MEDDE_COMPILE", "always")
os.environ["MPLBACKEND"] = "Agg"

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a test may compile kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Otherwise the garbage collector keeps walking over the modules and the thousands of tests.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True, scope="session")
def _share_the_compiling():
    """Let each worker compile other kernels first, so that no two compile the same ones."""
    count = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    if count > 1 and os.environ["MEDDE_COMPILE"] == "always":
        from medde import logconcave, medde

        x = np.random.default_rng(0).normal(size=(30, 2))
        fits = [lambda: medde(x[:, 0]), lambda: (logconcave(x[:, 0]), logconcave(x))]
        for fit in fits[int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw")) :: count]:
            fit()


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
