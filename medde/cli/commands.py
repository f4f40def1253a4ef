"""Hand the parsed arguments to the command that they name."""

from argparse import Namespace

from medde.cli.estimating import NotConvergedError, estimate
from medde.cli.evaluating import evaluate, sample

__all__ = ["NotConvergedError", "run"]


def run(arguments: Namespace) -> None:
    commands = {"fit": estimate, "density": estimate, "sample": sample}
    commands.get(arguments.command, evaluate)(arguments)
