"""The command's notes, warnings and errors."""

import sys


def tell(message: str) -> None:
    """Write one line to standard error."""
    print("medde:", " ".join(message.splitlines()), file=sys.stderr)
