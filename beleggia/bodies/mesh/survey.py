"""The tolerances used while a mesh is checked, and the record of what was mended."""

import numpy as np

from ...arguments import place_text
from ..frame import EPSILON, Frame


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
