"""What a vignette uses to write its page: the run's size, tables, figures and computed prose.

A vignette is a script in cells. `# %% [markdown]` starts a cell of prose, written as comments, and
`# %%` one of code. Run alone, it prints its results; `render.py` turns it into a page.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

parser = argparse.ArgumentParser(add_help=False)
parser.add_argument("--quick", action="store_true", help="run the long studies at a token size")
parser.add_argument("--n-jobs", type=int, default=-1, help="workers for the long studies")
parser.add_argument("--into", type=Path, default=Path(), help="the folder to write to")
RUN, _ = parser.parse_known_args()


def size(quick, full):
    """A study's size in this run."""
    return quick if RUN.quick else full


def say(text):
    """A paragraph that holds computed numbers."""
    print(" ".join(text.split()), end="\n\n")


def verbatim(value):
    """Something that prints as aligned text, such as a summary."""
    print(f"```text\n{value}\n```\n")


def table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(map(str, row))} |")
    print()


def show(figure, name, description):
    """Save a figure beside the page, and refer to it."""
    path = Path("figures", f"{name}.png")
    (RUN.into / path).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(RUN.into / path, dpi=100)
    plt.close(figure)
    print(f"![{description}]({path.as_posix()})\n")
