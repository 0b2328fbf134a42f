"""A regular array of equal boxes."""

from typing import NamedTuple

import numpy as np


class BoxArray(NamedTuple):
    """The strength of a box is its magnetization. Its place does not matter for the array's field on itself."""

    shape: tuple[int, ...]
    spacing: np.ndarray  # the sides of one box
    axes: np.ndarray  # the array's own, as columns
