"""The command line. Results go to standard output; a user's mistake gives one line and exit status 2.

A command passes through these modules:

- `parser` declares the commands and their options, and `option_types` converts the options' texts.
- `main`, here, imports the module that has the command's name, calls its `run(options)`, and turns errors into
  the messages and exit statuses of `status`.
- `field`, `factors`, `energy`, `stray`, `phase`, `correct` and `check` are the commands. Each checks its options, calls
  the library, and prints a report. Some have helpers: `trace_check` for `field`, `factor_formats` for `factors`, and
  `selftest` and `speed` for `check`.
- `body_option` reads a command's body. For `stray` and `phase`, `sample` reads the magnets and `pixels` places the map.
- `destinations` checks the output files before the work starts and saves pictures, and `printing` formats the report.

A new option is declared in `parser` and read in its command's module. A new command is an entry in `parser.COMMANDS`
and a module of that name. This module and those that it imports must not load NumPy, so that --help answers at once.
"""

import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from ..tools.errors import BackendError, InputError
from . import status
from .parser import parse


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, given without the program's name, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        # A terminal that cannot show signs such as µ or × then gets escapes, and not an exception.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if argv is None else argv)
    # A job scheduler's SIGTERM should clean up as Ctrl-C does.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run_command(options)
    except (InputError, BackendError, MemoryError) as error:
        # Only a MemoryError may come without a message.
        status.tell("error", str(error) or "out of memory")
        return status.MISTAKE
    except KeyboardInterrupt:
        print("beleggia: interrupted", file=sys.stderr)
        return status.INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python flushes standard output once more at exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return status.BROKEN_PIPE
    finally:
        signal.signal(signal.SIGTERM, previous_handler)


def _run_command(options: Namespace) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        command = import_module(f".{options.command}", __name__)
        exit_status = command.run(options)
        # A broken pipe then shows here, where it is handled, and not at exit.
        sys.stdout.flush()
        return exit_status


def _show_warning(message: object, *_: Any, **__: Any) -> None:
    status.tell("warning", message)
