"""The tolerances used while a mesh is checked, and the record of what was mended."""

import math

import numpy as np

from ...arguments import place_text
from ..frame import EPSILON, FLOAT32_EPSILON, Frame


def rounding_of(vertices: np.ndarray) -> float:
    """The relative precision with which these coordinates were stored: float32's, or some number of digits."""
    sample = vertices.ravel()[:: max(1, vertices.size // 300)].tolist()
    for digits in range(6, 16):
        if all(float(f"{value:.{digits}g}") == value for value in sample):
            return max(5 * 10.0**-digits, FLOAT32_EPSILON * (digits <= 9))
    return FLOAT32_EPSILON if all(math.frexp(value)[0] * 2**24 % 1 == 0 for value in sample) else EPSILON


class Survey:
    """All lengths are in the local units of `frame`, so none is absolute."""

    def __init__(self, frame: Frame, points: np.ndarray, rounding: float, from_file: bool = False) -> None:
        self.frame = frame
        self.from_file = from_file
        self.repairs: list[str] = []
        self.size = float(np.linalg.norm(np.ptp(points, axis=0)))
        self.round_off = 16 * EPSILON * float(np.abs(points).max())
        largest = float(np.abs(frame.world(points)).max()) / frame.unit
        # How far the rounding of the coordinates may have moved a vertex.
        self.slack = float(np.clip(4 * rounding * largest, 1e-11 * self.size, 1e-4 * self.size))
        # The widest crack that is welded, and the most that a planar face may bend.
        self.leeway = max(self.slack, 1e-6 * self.size)

    def place(self, point: np.ndarray) -> str:
        return place_text(self.frame.world(point))

    def note(self, count: int, verb: str, one: str, many: str) -> None:
        if count:
            self.repairs.append(f"{verb} {counted(count, one, many)}")


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
