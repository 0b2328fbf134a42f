"""Choose the gain of a phase map's fringes, cos(gain × phase).

Fringes alias where they are less than two pixels apart: they then show as wider ones that are not there. Both the
data's pixels and the picture's count, whichever are coarser.
"""

import numpy as np

from ..tools.errors import AccuracyWarning, warn

# Over the range of the phase, this many show the flux lines and are still easy to count.
USUAL_FRINGES = 10
# This holds along x and along y. Slanting fringes are then over four pixels apart, and do not beat with the pixels.
PIXELS_PER_FRINGE = 6
# The round gains are 1, 2 and 5 times the power of ten below the wanted gain. The largest is taken that exceeds the
# wanted gain by no more than this factor. So 1.7 gives 2, but 9 gives 5.
MOST_EXCESS = 1.2


def steepest_step(phase: np.ndarray, picture_pixels: np.ndarray) -> float:
    """Give the largest change of the phase over one pixel, in rad, when it is shown on this many along x and y."""
    data_steps = np.array([np.abs(np.diff(phase, axis=axis)).max() for axis in (0, 1)])
    data_pixels_in_one = np.maximum(np.divide(phase.shape, picture_pixels), 1)
    return float((data_steps * data_pixels_in_one).max())


def automatic_gain(phase: np.ndarray, step: float) -> float:
    """Choose a round gain that gives several fringes, or a lower one if the steepest `step` needs it."""
    wanted = 2 * np.pi * USUAL_FRINGES / (np.ptp(phase) or 1)
    decade = 10 ** np.floor(np.log10(wanted))
    round_gains = [digit * decade for digit in (1, 2, 5)]
    usual = float(max(gain for gain in round_gains if gain <= MOST_EXCESS * wanted))
    return min(usual, _highest_clear_gain(step)) if step else usual


def warn_of_aliasing(gain: float, step: float) -> None:
    """Warn the caller of `plot.phase` if the fringes are anywhere less than two pixels apart."""
    if gain * step > np.pi:
        warn(
            f"a gain of {gain:g} makes the fringes alias: the closest are {2 * np.pi / (gain * step):.2g} pixels "
            f"apart, in the data or in the picture; {_highest_clear_gain(step):g} or less shows them clearly",
            AccuracyWarning,
        )


def _highest_clear_gain(step: float) -> float:
    """Give the gain for `PIXELS_PER_FRINGE`, rounded down to two digits so that the title states it exactly."""
    highest = 2 * np.pi / (PIXELS_PER_FRINGE * step)
    last_digit = 10 ** (np.floor(np.log10(highest)) - 1)
    return float(np.floor(highest / last_digit) * last_digit)
