"""The `medde` command. Every failure is one line on standard error and a non-zero exit."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from medde.cli.arguments import UsageError, parse
from medde.cli.messages import tell
from medde.errors import SolverError

__all__ = ["main"]

_FAILED, _MISUSED, _NOT_CONVERGED, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 3, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name may have characters that the console cannot encode.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            status = _run(parse(argv))
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes standard output again at exit, which would raise the same error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _fail("interrupted.", _INTERRUPTED)
    except UsageError as error:
        return _fail(error, _MISUSED)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}." if error.filename else error, _FAILED)
    except MemoryError:
        return _fail("there is not enough memory.", _FAILED)
    except (ValueError, TypeError, ImportError, SolverError) as error:
        return _fail(error, _FAILED)
    return status


def _run(arguments: Namespace) -> int:
    # Imported here, so that --help is quick and Ctrl-C during the imports is handled.
    if arguments.command == "compile":
        from medde.cli.compiling import fill_cache

        fill_cache()
        return 0
    from medde.cli.commands import NotConvergedError, run

    try:
        run(arguments)
    except NotConvergedError as error:
        return _fail(error, _NOT_CONVERGED)
    return 0


def _fail(cause: object, status: int) -> int:
    tell(f"error: {cause}")
    return status
