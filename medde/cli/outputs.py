"""The files that the commands `fit` and `density` write: saved fits and a figure."""

import errno
import os
import re
import warnings
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from medde.cli.arguments import UsageError
from medde.cli.messages import tell
from medde.files import replacing

_MOST_PLOTTED = 24  # groups that colours and dashes can tell apart
_LONGEST_LABEL = 60  # characters of a group's label in a file's name
_DOTS_PER_INCH = 200


def check_outputs(arguments: Namespace) -> None:
    """Refuse what cannot be written, before the work of fitting."""
    _require_distinct([arguments.file, arguments.output, arguments.plot])
    for flag, path in (("--output", arguments.output), ("--plot", arguments.plot)):
        if path and (os.path.isdir(path) or not os.path.basename(path)):
            example = os.path.join(path, "fit.png" if flag == "--plot" else "fit.json")
            raise UsageError(f"{flag} {path} names a folder. Give a file, such as {example}.")
        if path and not os.path.exists(os.path.dirname(path) or "."):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path)
    if arguments.plot:
        _figure_format(arguments.plot)


def check_plot_of_groups(arguments: Namespace, count: int) -> None:
    if arguments.plot and count > _MOST_PLOTTED:
        raise ValueError(
            f"--plot can show {_MOST_PLOTTED} groups, but --by gives {count}. Leave out --plot."
        )
    if arguments.plot and arguments.by is not None and len(arguments.column) > 2:
        raise UsageError("--plot can show groups for one or two columns. Leave out --plot.")


def paths_for(arguments: Namespace, labels: Sequence[str]) -> dict[str, str]:
    """Where each fit is saved: fit.json, or for groups fit.male.json and so on."""
    if not arguments.output:
        return {}
    if arguments.by is None:
        return dict.fromkeys(labels, arguments.output)
    stem, ending = os.path.splitext(arguments.output)
    if stem.startswith(("/dev/", "/proc/")) and not ending:
        raise UsageError("with --by, each group is saved to a file. Give --output a file's name.")
    paths, taken = {}, set()
    for label in labels:
        name = safe = re.sub(r"[^\w+-]+", "_", label)[:_LONGEST_LABEL]
        for number in range(2, len(labels) + 2):
            if name.casefold() not in taken:  # some file systems ignore case
                break
            name = f"{safe}-{number}"
        taken.add(name.casefold())
        paths[label] = f"{stem}.{name}{ending}"
    _require_distinct([arguments.file, arguments.plot, *paths.values()])
    return paths


def draw(fits: Mapping[str, Any], arguments: Namespace) -> None:
    """Plot all groups on the same axes. For censored data, add a panel of survival curves."""
    from matplotlib import pyplot as plt

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            _save(_figure(fits, arguments), arguments.plot)
    finally:
        plt.close("all")
    glyphs = "the figure's font lacks some characters of the labels. An .svg file may show them."
    lines = (glyphs if "Glyph" in str(each.message) else str(each.message) for each in caught)
    for line in dict.fromkeys(lines):
        tell(f"warning: {line}")


def _figure(fits: Mapping[str, Any], arguments: Namespace) -> Any:
    from matplotlib import pyplot as plt

    from medde.plotting.style import literal, tidied

    panels: list[tuple[Any, dict[str, str]]] = [(None, {})]
    if arguments.event or arguments.upper:
        left, right = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")[1]
        panels = [(tidied(left), {}), (tidied(right), {"kind": "survival"})]
    for ax, options in panels:
        for label, fit in fits.items():
            # Matplotlib leaves a label out of the legend if it starts with an underscore.
            text = literal(f" {label}" if label.startswith("_") else label)
            ax = fit.plot(ax, **options, **({} if arguments.by is None else {"label": text}))
            if arguments.by is not None:
                ax.get_legend().set_title(literal(arguments.by))
    return np.ravel(ax)[0].figure


def _save(figure: Any, path: str) -> None:
    import matplotlib

    ending = _figure_format(path)
    with replacing(path) as file, matplotlib.rc_context({"svg.fonttype": "none"}):
        try:
            figure.savefig(file, format=ending, dpi=_DOTS_PER_INCH)
        except Exception as error:  # each of matplotlib's writers has errors of its own
            cause = "it needs LaTeX" if ending == "pgf" else str(error).partition("\n")[0]
            raise ValueError(f"{path} was not drawn: {cause}. Use .png, .pdf or .svg.") from error


def _require_distinct(paths: Sequence[str | None]) -> None:
    given = [path for path in paths if path and path != "-"]
    if len(set(map(os.path.realpath, given))) < len(given):
        raise UsageError("FILE, --output and --plot must be different files, or one would be lost.")


def _figure_format(path: str) -> str:
    import matplotlib
    from matplotlib.backend_bases import FigureCanvasBase

    matplotlib.use("Agg")
    ending = os.path.splitext(path)[1][1:].lower() or "png"
    if ending not in FigureCanvasBase.get_supported_filetypes():
        raise UsageError(f"--plot cannot write .{ending} files. Use .png, .pdf or .svg.")
    return ending
