"""Moving series of solid harmonics between spheres; see kernels/translation.h."""

import numpy as np

from ...numerics.solid_harmonics import harmonic_count, packed_to_square, square_to_full, square_to_packed
from ...tools.arrays import chunks, length
from .harmonics import harmonics


def translate(
    way: str,
    first: int,
    last: int,
    bounds: np.ndarray,
    entries: np.ndarray,
    sources: np.ndarray,
    given: np.ndarray,
    targets: np.ndarray,
    _top_order: int,
    _channels: int,
    out: np.ndarray,
) -> None:
    entries = entries[bounds[first] : bounds[last]]
    for order in np.unique(entries[:, 2]).tolist():
        alike = entries[entries[:, 2] == order]
        for part in chunks(len(alike), 256):
            target, source, _ = alike[part].T
            moved = _moved(way, packed_to_square(given[source], order), sources[source], targets[target])
            np.add.at(out[..., : 2 * harmonic_count(order)], target, square_to_packed(moved))


def _moved(way: str, series: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """`series` is (entries, channels, n, m)."""
    order, shift = series.shape[-1] - 1, new[:, :3] - old[:, :3]
    unit = {"UP": new[:, 3], "ACROSS": length(shift), "DOWN": old[:, 3]}[way][:, None]
    degrees = np.arange(order + 1)
    own = square_to_full(series) * ((old[:, 3:] / unit) ** (degrees + 1))[:, None, :, None]
    offset = square_to_full(harmonics(way != "ACROSS", (-shift if way == "UP" else shift) / unit, order))[:, None]
    moved = np.zeros_like(series)
    padding = ((0, 0), (0, 0), (0, 0), (order, order))
    plain, shifted = (offset, np.pad(own, padding)) if way == "DOWN" else (own, np.pad(offset, padding))
    for n in range(order + 1):
        for m in range(-n, n + 1):
            term, rest = plain[:, :, n, order + m, None, None], order + 1 - n
            if way == "UP":
                moved[:, :, n:] += term * shifted[:, :, :rest, 2 * order - m : 3 * order - m + 1]
            else:
                moved[:, :, :rest, :rest] += term.conj() * shifted[:, :, n:, 2 * order + m : 2 * order + m + rest]
    ratio = new[:, 3:] / unit * (-1 if way == "ACROSS" else 1)
    return moved * (ratio**degrees)[:, None, :, None]
