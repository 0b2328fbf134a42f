"""The tolerances used while a mesh is checked, and the record of what was mended."""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..tools.arguments import place_text
from ..tools.errors import InputError
from .frame import EPSILON, FLOAT32_EPSILON, Frame


class OpenSurfaceError(InputError):
    """A surface has a border that no mending closes."""


class OverlapError(InputError):
    """Faces cross, or parts share some of their volume."""


@dataclass(frozen=True)
class MeshOrigin:
    """Where faces come from, and how far their mending may go."""

    name: str
    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    repair: bool = False
    # The faces bound known solids, so a shell inside another is no cavity unless it is wound as one.
    wound: bool = False


def rounding_of(vertices: np.ndarray) -> float:
    """The relative precision with which these coordinates were stored: float32's, or some number of digits."""
    sample = vertices.ravel()[:: max(1, vertices.size // 300)].tolist()
    for digits in range(6, 16):
        if all(float(f"{value:.{digits}g}") == value for value in sample):
            return max(5 * 10.0**-digits, FLOAT32_EPSILON * (digits <= 9))
    return FLOAT32_EPSILON if all(math.frexp(value)[0] * 2**24 % 1 == 0 for value in sample) else EPSILON


class Inspection:
    """All lengths are in the local units of `frame`, so none is absolute."""

    def __init__(self, frame: Frame, points: np.ndarray, rounding: float, source: MeshOrigin | None = None) -> None:
        self.frame = frame
        self.from_file = source is not None
        self.source = source or MeshOrigin("the polyhedron")
        self.repairs: list[str] = []
        self.size = float(np.linalg.norm(np.ptp(points, axis=0)))
        self.round_off = 16 * EPSILON * float(np.abs(points).max())
        largest = float(np.abs(frame.world(points)).max()) / frame.unit
        # How far the rounding of the coordinates may have moved a vertex.
        self.rounding_distance = float(np.clip(4 * rounding * largest, 1e-11 * self.size, 1e-4 * self.size))
        # The widest crack that is welded, and the most that a planar face may bend.
        self.weld_distance = max(self.rounding_distance, 1e-6 * self.size)

    def plain(self, wound: bool = False) -> "Inspection":
        """The same tolerances for faces made here: none may bend, and their record is kept apart."""
        other = copy(self)
        other.from_file, other.repairs, other.source = False, [], replace(self.source, repair=False, wound=wound)
        return other

    def place(self, point: np.ndarray) -> str:
        return place_text(self.frame.world(point))

    def volume_text(self, volume: float, digits: int = 6) -> str:
        """A local volume in the units of the finished body."""
        return f"{abs(volume) * self.frame.unit**3 * math.prod(self.source.scale):.{digits}g}"

    def note(self, count: int, verb: str, one: str, many: str, effect: str = "") -> None:
        if count:
            self.repairs.append(f"{verb} {counted(count, one, many)}" + f" ({effect})" * bool(effect))


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
