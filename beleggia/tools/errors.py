"""The package's exceptions and warnings."""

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

    Examples
    --------
    >>> issubclass(bg.RepairWarning, Warning)
    True
    """


def warn(message: str, category: type[Warning], stacklevel: int) -> None:
    """Give a warning, or within `collected_warnings` record it. A `stacklevel` of 1 points at the caller."""
    messages = _collected.get()
    if messages is None:
        warnings.warn(message, category, stacklevel=stacklevel + 1)
    else:
        messages.append(message)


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
