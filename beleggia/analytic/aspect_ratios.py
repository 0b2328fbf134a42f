"""This module checks the lengths that the closed forms take, and reduces them to ratios.

Arrays are passed by keyword, so that a refusal can name the argument at fault.
"""

from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.errors import InputError

# The formulas multiply several ratios and their squares. This limit keeps such products far from overflow.
WIDEST_RATIO = 1e30


def broadcast(**arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays.values())
        raise InputError(f"{', '.join(arrays)} must broadcast together; got shapes {shapes}") from None


def relative_lengths(**lengths: Any) -> np.ndarray:
    """Divide the lengths by the largest of them. The result has the shape (number of lengths, *broadcast shape)."""
    checked = {name: arguments.positive_array(name, value) for name, value in lengths.items()}
    stacked = np.stack(broadcast(**checked))
    ratios = stacked / stacked.max(axis=0)
    if (ratios < 1 / WIDEST_RATIO).any():
        lengths_at_fault = stacked.reshape(len(stacked), -1)[:, ratios.min(axis=0).argmin()]
        proportion = " : ".join(f"{length:g}" for length in lengths_at_fault)
        raise InputError(f"aspect ratios must be from {1 / WIDEST_RATIO:g} to {WIDEST_RATIO:g}; got {proportion}")
    return ratios


def checked_aspect(name: str, value: Any) -> np.ndarray:
    """Check an aspect ratio as if it were the length of a shape of unit width."""
    # The width is no argument of the user's, so it goes by the dummy name "1".
    length, width = relative_lengths(**{name: value, "1": 1.0})
    return length / width
