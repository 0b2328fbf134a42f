"""The package's exceptions and warnings."""

import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Within `collected_warnings` this holds the list that `warn` appends to.
_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)


class InputError(ValueError):
    """An argument or a file does not meet a requirement. It is a `ValueError`.

    Examples
    --------
    >>> issubclass(bg.InputError, ValueError)
    True
    """


class BackendError(RuntimeError):
    """A back end that was asked for is missing, or has failed. It is a `RuntimeError`.

    Examples
    --------
    >>> issubclass(bg.BackendError, RuntimeError)
    True
    """


class NoDeviceError(BackendError):
    """There is no CuPy, driver or GPU. Nothing is broken, so `backend="auto"` passes over it without a warning."""


class AccuracyWarning(UserWarning):
    """A result is much less accurate than is usual for its method.

    Examples
    --------
    >>> issubclass(bg.AccuracyWarning, Warning)
    True
    """


class RepairWarning(UserWarning):
    """A file was mended, or read only in part. The message says what was changed.

    `measured.read_loop` gives an `AccuracyWarning` instead, for all its doubts about a file.

    Examples
    --------
    >>> issubclass(bg.RepairWarning, Warning)
    True
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Give a warning that points at the user's own line, or within `collected_warnings` record it."""
    messages = _collected.get()
    if messages is None:
        warnings.warn(message, category, stacklevel=_frames_within_the_package() + 1)
    else:
        messages.append(message)


def _frames_within_the_package() -> int:
    """Count the calls from the caller of this function back to the outermost one that is the package's own."""
    package = __name__.partition(".")[0]
    frames = [frame for frame, _ in traceback.walk_stack(sys._getframe(1))]
    is_ours = [frame.f_globals.get("__name__", "").partition(".")[0] == package for frame in frames]
    return len(is_ours) - is_ours[::-1].index(True)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the messages that this thread passes to `warn` in a list, in place of showing them.

    `warnings.catch_warnings` acts on the whole process, and would mix up the bodies that several threads work on.
    """
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
