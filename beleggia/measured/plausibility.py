"""This module judges curves by their physics: whether a result is impossible, and whether a curve has hysteresis.

A stable material has 1 / χ_external = 1 / χ + N with χ from -1 to ∞. So a positive χ_external cannot exceed 1 / N, and
a negative one cannot lead to a χ below -1. A result beyond these limits shows a wrong N, volume or unit.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import curves
from .corrected import CorrectedLoop

# This is in A/m, a little above holmium's 3.1e6 A/m at 0 K.
LARGEST_M = 3.3e6
# A limit counts as passed only by this multiple, since noise and the factor's error bring good data up to it.
MARGIN = 1.01
# Slopes are taken over steps in M of this fraction of a curve's height, since noise would rule smaller ones.
SLOPE_STEP = 0.1
# A sweep has turned round once the field has gone back by this fraction of its range. Less than that may be noise.
FIELD_REVERSAL = 0.02
# A remanence of this fraction of the largest M is hysteresis. So is the gap of twice that between a loop's branches.
LEAST_REMANENCE = 0.03
# The branches must be that far apart at so many points, since one or two could be outliers.
FEWEST_OPEN_POINTS = 3


class _Branch(NamedTuple):
    """This is one rising or falling part of a loop, sorted by its field."""

    H: np.ndarray
    M: np.ndarray


def impossibilities(corrected: CorrectedLoop) -> Iterator[str]:
    """Yield a warning for each limit that the result passes."""
    largest_M = np.abs(corrected.M).max(initial=0)
    if corrected.loop.has_field and largest_M > LARGEST_M:
        yield (
            f"M reaches {largest_M:.3g} A/m, which is beyond any material: check the units of the moment and of the "
            "volume"
        )
    if corrected.loop.is_remanence:
        return

    dM, dH_applied, dH_internal = _responses(corrected)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        chi_external = (dM / dH_applied).real
        chi = (dM / dH_internal).real
        # This is Re N / Re(1 / χ_external), which for DC data is simply N χ_external.
        share_of_limit = ((dH_applied - dH_internal) / dM).real / (dH_applied / dM).real

    too_steep = share_of_limit[(chi_external > 0) & np.isfinite(share_of_limit) & (share_of_limit > MARGIN)]
    if len(too_steep):
        yield (
            f"dM/dH_applied reaches {too_steep.max():.3g} times 1/N, which no stable material gives: N is too large, "
            "or the volume too small. A soft sample needs the factor at its own χ: give --chi"
        )
    too_negative = chi[(chi_external < 0) & np.isfinite(chi) & (chi < -MARGIN)]
    if len(too_negative):
        yield (
            f"the internal χ falls to {too_negative.min():.3g}, which is below -1: N or the volume is too small. "
            "A superconductor needs --chi -1"
        )


def _responses(corrected: CorrectedLoop) -> np.ndarray:
    """Return changes of M, H_applied and H_internal whose ratios are susceptibilities, (3, number of changes).

    They are steps along each field sweep, and the change from zero for each row where M / H is a susceptibility.
    """
    amplitudes = corrected.amplitudes
    changes = [amplitudes[:, np.isfinite(corrected.chi_external)]]
    for curve in corrected.loop.curves:
        if curve.swept == curves.FIELD:
            changes += _steps_along_sweep(amplitudes[:, curve.rows])
    return np.concatenate(changes, axis=1)


def _steps_along_sweep(amplitudes: np.ndarray) -> list[np.ndarray]:
    """Return an array (3, number of steps) for each branch, since no step may reach across a turning point."""
    M, H_applied, _ = amplitudes
    least_step = SLOPE_STEP * np.ptp(M)
    # A Python loop is faster over a list than over an array.
    M_values = M.tolist()
    steps = []
    for branch in _branch_rows(H_applied):
        step_ends = [branch.start]
        for row in range(branch.start, branch.stop):
            if abs(M_values[row] - M_values[step_ends[-1]]) > least_step:
                step_ends.append(row)
        steps.append(np.diff(amplitudes[:, step_ends]))
    return steps


def _branch_rows(H: np.ndarray) -> list[slice]:
    return curves.monotonic_runs(H, FIELD_REVERSAL * np.ptp(H))


def has_hysteresis(H: np.ndarray, M: np.ndarray) -> bool:
    """Tell whether a field sweep has a remanence, or branches that part."""
    least_remanence = LEAST_REMANENCE * np.abs(M).max()
    return _has_remanence(H, M, least_remanence) or _has_open_branches(H, M, 2 * least_remanence)


def _has_remanence(H: np.ndarray, M: np.ndarray, least_remanence: float) -> bool:
    if (np.abs(M[H == 0]) > least_remanence).any():
        return True
    crossings = np.flatnonzero((H[:-1] * H[1:] <= 0) & (H[:-1] != H[1:]))
    before = M[crossings]
    after = M[crossings + 1]
    # Interpolated across a wide step, a curve through the origin may seem to miss it. So M must keep its sign.
    keeps_sign = before * after > 0
    stays_large = np.minimum(np.abs(before), np.abs(after)) > least_remanence
    return bool((keeps_sign & stays_large).any())


def _has_open_branches(H: np.ndarray, M: np.ndarray, least_gap: float) -> bool:
    branches = []
    for rows in _branch_rows(H):
        order = np.argsort(H[rows])
        branches.append(_Branch(H[rows][order], M[rows][order]))
    for branch, following in pairwise(branches):
        in_both = (following.H[0] <= branch.H) & (following.H[-1] >= branch.H)
        gaps = np.abs(branch.M[in_both] - np.interp(branch.H[in_both], following.H, following.M))
        if np.count_nonzero(gaps > least_gap) >= FEWEST_OPEN_POINTS:
            return True
    return False
