import gc
import os

# The tests run in parallel already, and spare threads would only fight for the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Bit-for-bit comparisons need one way of running kernels. `make test-interpreted` takes the other.
os.environ.setdefault("MEDDE_COMPILE", "always")
os.environ["MPLBACKEND"] = "Agg"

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


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
