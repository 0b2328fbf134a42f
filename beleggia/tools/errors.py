"""The package's exceptions and warnings."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
    """There is no CuPy, driver or GPU: nothing is broken, so `auto` says nothing."""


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
    if (messages := _collected.get()) is None:
        warnings.warn(message, category, stacklevel=stacklevel + 1)
    else:
        messages.append(message)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings about a body; `warnings.catch_warnings` would mix up threads."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
