"""Results that cannot be right, and curves for which one χ in each row has no meaning."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from . import curves
from .curves import Curve

if TYPE_CHECKING:
    from .corrected import CorrectedLoop

# Holmium at 0 K has 3.1e6 A/m.
LARGEST_M = 3.3e6
# A limit is taken as passed only by this much, since noise and the factor's error reach it.
MARGIN = 1.01
# Slopes are taken over steps of this much of the curve's height, so that noise makes none.
SLOPE_STEP = 0.1
# A remanence, or a gap between two branches, of this much of the largest M is hysteresis.
OPEN = 0.03


def impossibilities(result: "CorrectedLoop") -> Iterator[str]:
    if result.loop.has_field and (largest := np.abs(result.M).max(initial=0)) > LARGEST_M:
        yield (
            f"M reaches {largest:.3g} A/m, which is beyond any material: check the units of the moment and of the "
            "volume"
        )
    if result.loop.is_remanence:
        return
    # Changes of M, of the applied field and of the internal one.
    sweeps = [
        _steps(result, curve) for curve in result.loop.curves if curve.swept == curves.FIELD and not result.loop.is_ac
    ]
    rows = np.flatnonzero(np.isfinite(result.chi_external))
    moments, applied, internal = np.concatenate([*sweeps, result.amplitudes[:, rows]], axis=1)
    if not len(moments):
        return
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        external = moments / applied
        # N times the slope, or its like for a complex one.
        shear = ((applied - internal) / moments).real / (applied / moments).real
        chi = (moments / internal).real
    rising = (external.real > 0) & np.isfinite(shear)
    if (shear[rising] > MARGIN).any():
        yield (
            f"dM/dH_applied reaches {shear[rising].max():.3g} times 1/N, which no stable material gives: N is "
            "too large, or the "
            "volume too small. A soft sample needs the factor at its own χ: give --chi"
        )
    if len(below := chi[(external.real < 0) & np.isfinite(chi) & (chi < -MARGIN)]):
        yield (
            f"the internal χ falls to {below.min():.3g}, which is below -1: N or the volume is too small. "
            "A superconductor needs --chi -1"
        )


def _steps(result: "CorrectedLoop", curve: Curve) -> np.ndarray:
    values = result.amplitudes[:, curve.rows]
    step, steps = SLOPE_STEP * np.ptp(values[0]), []
    for leg in curves.legs(values[1], 0.02 * np.ptp(values[1])):
        chosen, moments = [leg.start], values[0].tolist()
        for index in range(leg.start, leg.stop):
            if abs(moments[index] - moments[chosen[-1]]) > step:
                chosen.append(index)
        steps.append(np.diff(values[:, chosen]))
    return np.concatenate(steps, axis=1)


def has_hysteresis(H: np.ndarray, M: np.ndarray) -> bool:
    least = OPEN * np.abs(M).max()
    crossing = np.flatnonzero((H[:-1] * H[1:] <= 0) & (H[:-1] != H[1:]))
    a, b = crossing, crossing + 1
    # Across a wide step, a curve through the origin may seem to miss it.
    remanent = (M[a] * M[b] > 0) & (np.minimum(np.abs(M[a]), np.abs(M[b])) > least)
    if remanent.any() or (np.abs(M[H == 0]) > least).any():
        return True
    branches = [(H[leg][np.argsort(H[leg])], M[leg][np.argsort(H[leg])]) for leg in curves.legs(H, 0.02 * np.ptp(H))]
    for (fields, moments), other in pairwise(branches):
        within = (fields >= other[0][0]) & (fields <= other[0][-1])
        gaps = np.abs(moments[within] - np.interp(fields[within], *other))
        if np.count_nonzero(gaps > 2 * least) > 2:
            return True
    return False
