"""The package's exceptions and warnings."""


class InputError(ValueError):
    """An argument or a file does not meet a requirement."""


class BackendError(RuntimeError):
    """A back end that was asked for is missing, or has failed."""


class NoDeviceError(BackendError):
    """There is no CuPy, driver or GPU: nothing is broken, so `auto` says nothing."""


class AccuracyWarning(UserWarning):
    """A result is much less accurate than is usual for its method."""


class RepairWarning(UserWarning):
    """A mesh was mended; the message says what was changed."""
