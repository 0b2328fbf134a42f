"""The command line. Results go to standard output; a user's mistake gives one line and exit status 2."""

import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from ..tools.errors import BackendError, InputError
from .parser import parse

MISTAKE, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if argv is None else argv)
    # A job scheduler's SIGTERM should clean up as Ctrl-C does.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            # Commands load only when they run, so that --help answers at once.
            status = import_module(f".{options.command}", __name__).run(options)
            sys.stdout.flush()
            return status
    except (InputError, BackendError, MemoryError) as error:
        tell("error", str(error) or "out of memory")
        return MISTAKE
    except KeyboardInterrupt:
        print("beleggia: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    finally:
        signal.signal(signal.SIGTERM, before)


def tell(kind: str, message: object) -> None:
    print(f"beleggia: {kind}:", *str(message).splitlines(), file=sys.stderr)


def _show_warning(message: object, *_: Any, **__: Any) -> None:
    tell("warning", message)
