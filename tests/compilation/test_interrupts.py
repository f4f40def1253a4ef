"""Ctrl-C, as real signals to child processes."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

# A test run in the background would otherwise pass on an ignored SIGINT.
PRELUDE = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
PATIENCE = 120  # seconds, which only a child that ignores the signal uses up


@pytest.fixture
def start():
    children = []

    def start(program, **environment):
        children.append(
            subprocess.Popen(
                [sys.executable, "-u", "-c", PRELUDE + program],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                cwd=Path(__file__).parents[2],
                env=os.environ | {"MEDDE_COMPILE": "always"} | environment,
            )
        )
        return children[-1]

    yield start
    for child in children:
        with child:
            child.kill()


def interrupt(child, after):
    assert child.stdout.readline() == "ready\n", (child.stderr.read(), child.wait())
    time.sleep(after)
    child.send_signal(signal.SIGINT)


def test_ctrl_c_during_fits_is_always_a_keyboard_interrupt(start):
    child = start("""if True:
        import numpy as np, medde
        from tests.compilation.kernels import accumulate, nested

        x = np.random.default_rng(0).normal(size=300)
        works = [
            lambda: medde.medde(x).cdf(0),
            lambda: medde.bootstrap(x, lambda fit: fit.mean(), n_resamples=39),
            lambda: (nested(x), accumulate(np.zeros(1), 100, np.random.default_rng(0))),
        ]
        for work in works * 60:
            work()
            try:
                print("ready")
                while True:
                    work()
            except KeyboardInterrupt:
                pass
    """)
    for delay in np.random.default_rng(0).uniform(0.001, 0.004, 180):
        interrupt(child, delay)
    assert (child.communicate(timeout=PATIENCE)[1], child.returncode) == ("", 0)


def test_ctrl_c_ends_a_compiled_loop_that_would_take_days(start):
    child = start(
        "from tests.compilation.kernels import spin; spin(1); print('ready'); spin(10**14)"
    )
    interrupt(child, 0.1)
    assert child.communicate(timeout=PATIENCE)[1].endswith("KeyboardInterrupt\n")


def test_ctrl_c_during_compilation_leaves_the_compiler_whole(start, tmp_path):
    program = """if True:
        import medde.compilation.native
        from medde.model.segments import log_exp_difference4 as work
        try:
            print("ready")
            while True:
                work(0.0, 0.0, 0.0, 0.0)
        except KeyboardInterrupt:
            print(round(work(0.0, 0.0, 0.0, 0.0), 9))
    """
    child = start(program, NUMBA_CACHE_DIR=str(tmp_path))
    interrupt(child, 0.3)
    assert child.communicate(timeout=PATIENCE) == (f"{round(-np.log(6), 9)}\n", "")


def test_the_command_ends_with_status_130_even_while_it_compiles(start, tmp_path):
    program = "import sys; from medde.cli import main; sys.exit(main(['compile']))"
    child = start(program, NUMBA_CACHE_DIR=str(tmp_path))
    assert child.stdout.readline().startswith("Compiling")
    time.sleep(1.5)
    child.send_signal(signal.SIGINT)
    assert child.communicate(timeout=PATIENCE)[1] == "medde: error: interrupted.\n"
    assert child.returncode == 130
