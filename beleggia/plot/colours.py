"""The pictures' colours, and the scales that turn values into colours."""

from typing import NamedTuple

import numpy as np
from matplotlib.colors import Normalize

# These are Matplotlib's colour maps for values of either sign, and for magnitudes.
SIGNED = "RdBu_r"
UNSIGNED = "viridis"

BLUE = "#2166ac"
RED = "#b2182b"
GREY = "#555555"
SLATE = "#8fa3b8"

# The field diverges at an edge, so a scale ends at this quantile of the magnitudes and clips those above it.
UNCLIPPED_SHARE = 0.99
# Below this share of the largest magnitude, a value is about one of a colour map's 256 steps from zero.
FAINTEST = 0.005
# A scale is stretched by up to this factor if it then clips nothing. That costs it a sixth of its contrast at most.
MOST_STRETCH = 1.2


class ColourScale(NamedTuple):
    """`extend` is Matplotlib's word for the ends at which values are clipped, where a colour bar gets a point."""

    norm: Normalize
    extend: str = "neither"


def colour_map_name(signed: bool) -> str:
    return SIGNED if signed else UNSIGNED


def robust_scale(values: np.ndarray, signed: bool) -> ColourScale:
    """Choose a scale that the few points beside an edge cannot stretch. A signed one is centred on zero."""
    magnitudes = np.abs(values).ravel()
    largest = float(magnitudes.max())
    # Only the points that show anything count, so that a small body in a large grid keeps its colours.
    visible = magnitudes[magnitudes >= FAINTEST * largest]
    limit = float(np.quantile(visible, UNCLIPPED_SHARE, method="lower")) or 1.0
    if limit < largest < MOST_STRETCH * limit:
        limit = largest
    norm = Normalize(-limit if signed else 0, limit)
    if largest > limit:
        return ColourScale(norm, "both" if signed else "max")
    return ColourScale(norm)


def trace_scale() -> ColourScale:
    """Give the scale for the tensor's trace, which is 1 inside the body and 0 outside."""
    return ColourScale(Normalize(0, 1))
