"""Remedies for the command's flags, and the library's remedies as the command words them."""

import contextlib
import os
import tempfile
from unittest import mock

import numpy as np

from tests.remedies.calls import COUNTS, FAITHFUL, MANY, XY, XYZ, X
from tests.remedies.command import Run, columns, environment, setting
from tests.remedies.fits import NEARLY_ON_A_LINE, WITH_OUTLIER
from tests.remedies.observed import FLOORS


def table(words="", **named):
    return Run(columns(**named), words, values=next(iter(named.values())))


@contextlib.contextmanager
def compiling_nothing(**variables):
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch("medde.cli.compiling._KINDS", {}),
        mock.patch.dict(os.environ, {"NUMBA_CACHE_DIR": folder} | variables),
    ):
        yield


ROWS = np.arange(len(X))
ONE = table(x=X)
GROUPS = table(x=X, two=ROWS % 2, many=ROWS % 30)
PLANE = table("--column x --column y", x=XY[:, 0], y=XY[:, 1])
SPACE = table(
    x=np.tile(XYZ[:, 0], 2), y=np.tile(XYZ[:, 1], 2), z=np.tile(XYZ[:, 2], 2), g=ROWS[:40] // 20
)
XYZ_BY = "--column x --column y --column z --by g"
GEYSER = table(x=FAITHFUL[:, 0], y=FAITHFUL[:, 1], long=FAITHFUL[:, 0] > 3)
TIMES = table(t=abs(X), seen=X > -1)
SURVIVAL = "--column t --event seen"
COMPILE = Run("", command="compile", values=None, setting=compiling_nothing)
FORMATS = [ONE.then(f"--plot fit.{ending}") for ending in ("png", "pdf", "svg")]
DENSITY = "density FILE"

OF_THE_COMMAND = [
    (
        "Set NUMBA_CACHE_DIR to a writable folder",
        COMPILE.then(setting=lambda: compiling_nothing(NUMBA_CACHE_DIR=os.devnull)),
        COMPILE,
    ),
    ("Unset it", COMPILE.then(setting=lambda: compiling_nothing(NUMBA_DISABLE_JIT="1")), COMPILE),
    ("use `medde fit` with several", PLANE.then(PLANE.words, command=DENSITY), PLANE),
    (
        "Choose a column of labels",
        run := GROUPS.then(
            "--column x --by many", setting=setting("cli.estimating._MOST_GROUPS", 9)
        ),
        run.then("--column x --by two"),
    ),
    ("Leave out --alpha", run := table("--discrete --alpha 0", x=COUNTS), run.then("--discrete")),
    (
        "gives 30. Leave out --plot",
        GROUPS.then("--column x --by many --plot a.png"),
        GROUPS.then("--column x --by many"),
    ),
    ("two columns. Leave out --plot", SPACE.then(f"{XYZ_BY} --plot a.png"), SPACE.then(XYZ_BY)),
    (
        "Give --output a file's name",
        GROUPS.then("--column x --by two --output /dev/stdout"),
        GROUPS.then("--column x --by two --output fit.json"),
    ),
    (r"docx files\. Use .png, .pdf or .svg", ONE.then("--plot a.docx"), *FORMATS),
    ("LaTeX. Use .png", ONE.then("--plot a.pgf", setting=environment(PATH="")), FORMATS[0]),
    ("such as figs/fit.png", ONE.then("--plot figs"), ONE.then("--plot figs/fit.png")),
    (
        "try: medde density FILE --column x$",
        GEYSER.then("--column x"),
        GEYSER.then("--column x", command=DENSITY),
    ),
    (
        "fit each apart with --by. For one column of any shape, try `medde density`",
        GEYSER.then("--column x --column y"),
        GEYSER.then("--column x --column y --by long"),
        GEYSER.then("--column x", command=DENSITY),
    ),
]

FAR = table(x=WITH_OUTLIER)
FAR_IN_THE_PLANE = table(x=np.append(X[1:], 1e9), y=MANY[:60])
BRACKETS = table(a=FLOORS, b=FLOORS + 1)
HEAPED = np.maximum(X, 0.5)
OF_THE_LIBRARY = [
    (r"too coarse.* Leave out --grid\.", FAR.then("--alpha -1 --grid 100"), FAR.then("--alpha -1")),
    (
        "Leave out --grid, or remove far outliers",
        FAR_IN_THE_PLANE.then(f"{PLANE.words} --alpha 0.5 --grid 5"),
        table(f"{PLANE.words} --alpha 0.5 --grid 5", x=X[1:], y=MANY[:59]),
    ),
    (
        "Raise --lam, or leave out --lam, --order and --grid",
        BRACKETS.then(
            "--column a --upper b --lam 1e-7 --order 2 --grid 60",
            setting=setting("solvers.censored.on_grid._MOST_STEPS", 1),
        ),
        BRACKETS.then("--column a --upper b --lam 1e-3 --order 2 --grid 60"),
        BRACKETS.then("--column a --upper b"),
    ),
    (
        "Try --grid 100",
        TIMES.then(SURVIVAL, setting=setting("solvers.censored.solve.TOLERANCE", -1)),
        TIMES.then(f"{SURVIVAL} --grid 100"),
    ),
    (
        "Leave out --smoothed, or fit the principal",
        run := table(
            f"{PLANE.words} --smoothed", x=NEARLY_ON_A_LINE[:, 0], y=NEARLY_ON_A_LINE[:, 1]
        ),
        run.then(PLANE.words),
    ),
    ("Use `medde fit`, the exact fit", PLANE.then(f"{PLANE.words} --support 0 1"), PLANE),
    (
        "In the --event column, 1 marks an event",
        table(SURVIVAL, t=abs(X), seen=0 * X),
        TIMES.then(SURVIVAL),
    ),
    ("Leave out --smoothed", ONE.then("--lam 1 --smoothed"), ONE.then("--lam 1")),
    (
        "Leave out --grid, or give a number of nodes",
        ONE.then("--grid exact --order 2"),
        ONE.then("--order 2"),
        ONE.then("--grid 50 --order 2"),
    ),
    (
        "Give --support LO inf",
        run := table("--order 0 --grid exact", x=abs(X)),
        run.then(f"{run.words} --support 0 inf"),
    ),
    ("Widen --support", ONE.then("--support 0 inf"), ONE.then("--support -9 inf")),
    (
        "Round the values, or leave out --discrete",
        ONE.then("--discrete"),
        table("--discrete", x=X.round()),
        ONE,
    ),
    (
        "For heavy tails, give a penalty --lam, or use `medde density`",
        TIMES.then(f"{SURVIVAL} --alpha 0.5"),
        TIMES.then(f"{SURVIVAL} --lam 1"),
        TIMES.then(SURVIVAL, command=DENSITY),
    ),
    (
        "If the values cannot be negative, give 0 as the lower end",
        table("--column a --upper b", a=[-np.inf, -np.inf, 3, 4], b=[1, 2, np.inf, np.inf]),
        table("--column a --upper b", a=[0, 0, 3, 4], b=[1, 2, np.inf, np.inf]),
    ),
    (
        "use --sampling-weights",
        run := table("--column x --frequency-weights w", x=X, w=np.full(len(X), 1e-3)),
        run.then("--column x --sampling-weights w"),
    ),
    (
        "pass --sampling-weights in place of --weights. If they are counts, pass --frequency-w",
        run := table("--column x --weights w --lam cv", x=X, w=900 + ROWS**2),
        run.then("--column x --sampling-weights w --lam cv"),
    ),
    (
        "values around it. To assume no shape, try: medde density FILE",
        run := table("--lam cv", x=HEAPED),
        run.then(command=DENSITY),
    ),
    (
        "Fit on a grid.$",
        run := table("--grid exact --output a", x=MANY).then(
            "--grid exact --output a", setting=setting("records.format.MOST_BYTES", 20_000)
        ),
        run.then("--grid 100 --output a"),
    ),
]

CASES = [*OF_THE_COMMAND, *OF_THE_LIBRARY]
