"""The kernels address their tables with 32-bit offsets. Every narrowing to that width is checked here."""

from typing import Any

import numpy as np

# This is the largest int32.
MOST_NUMBERS = 2**31 - 1


def require_addressable(numbers: int) -> None:
    """Refuse a table of so many numbers if its offsets would overflow. Call this before the table is allocated."""
    if numbers > MOST_NUMBERS:
        raise MemoryError(
            f"a table of these faces needs {8 * numbers / 1e9:,.1f} GB, and the kernels address at most "
            f"{8 * MOST_NUMBERS / 1e9:.1f} GB: split the bodies or cells into several sets, and add their results"
        )


def as_offsets(values: Any) -> np.ndarray:
    """Return offsets or indices as contiguous int32, which would otherwise wrap round in silence."""
    values = np.asarray(values)
    if values.dtype != np.int32 and values.size:
        require_addressable(int(values.max()))
    return np.asarray(values, np.int32, "C")
