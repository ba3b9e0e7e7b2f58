"""The ``masked-lib`` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from .._version import __version__
from . import assumptions, fit, reading, study


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="masked-lib", description="Component reliability from masked system failures."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    fit.add_to(commands)
    study.add_to(commands)
    return parser


def _message(error: Exception, command: object) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    text = str(error) or type(error).__name__
    # The library's messages name Python's keywords. Here the same options are flags.
    return assumptions.with_flags(reading.with_flags(text)) if command is fit.run else text


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. It exits with 1 on bad input, 2 on bad usage and 130 if interrupted."""
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args.command(args)
    except BrokenPipeError:  # The reader, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(f"masked-lib: {_message(error, args.command)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        resume = " Run the same command again to resume." if args.command is study.run else ""
        print(f"masked-lib: Interrupted.{resume}", file=sys.stderr)
        return 130
    return 0
