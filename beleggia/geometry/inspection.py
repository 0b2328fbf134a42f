"""What travels with a mesh while it is checked: where it came from, its tolerances, and the record of its repairs."""

import math
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ..tools.arguments import place_text
from ..tools.errors import InputError
from .frame import EPSILON, FLOAT32_EPSILON, Frame
from .geometric_tolerances import MeshTolerances

# The precision of a file is judged from about this many coordinates, since each is formatted as text.
SAMPLED_COORDINATES = 300
# Round numbers fit fewer digits, but are taken to have C's default of six. Sixteen digits are as good as float64.
DIGITS_IN_FILES = range(6, 16)
# Nine digits are enough to write out any float32, and it has 24 bits.
FLOAT32_DIGITS = 9
FLOAT32_BITS = 24


class OpenSurfaceError(InputError):
    """A surface has a border that no mending closes."""


class OverlapError(InputError):
    """Faces cross, or parts share some of their volume."""


@dataclass(frozen=True)
class MeshOrigin:
    """Where faces come from, and how far their mending may go."""

    # This is what a warning calls the mesh, such as its file's name.
    name: str
    # The body will be scaled by these factors afterwards, so the volumes in messages are too.
    scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    # The user allows repairs that change the solid: capping holes, uniting parts, and splitting faces that bend by
    # more than `triangulation.WARP_IN_FILES`.
    repair: bool = False
    # The faces bound known solids, so a shell inside another is no cavity unless it is wound as one.
    wound: bool = False


def rounding_of(vertices: np.ndarray) -> float:
    """Estimate the relative error with which coordinates were stored: as decimal digits, as float32 or as float64."""
    # Whole vertices are taken, since one axis alone may hold only round numbers, as along an extrusion.
    stride = max(1, vertices.size // SAMPLED_COORDINATES)
    sample = vertices[::stride].ravel().tolist()
    for digits in DIGITS_IN_FILES:
        if all(float(f"{value:.{digits}g}") == value for value in sample):
            half_of_last_digit = 5 * 10.0**-digits
            return max(half_of_last_digit, FLOAT32_EPSILON) if digits <= FLOAT32_DIGITS else half_of_last_digit
    fit_float32 = all(math.frexp(value)[0] * 2**FLOAT32_BITS % 1 == 0 for value in sample)
    return FLOAT32_EPSILON if fit_float32 else EPSILON


class Inspection:
    """The state of checking one mesh, whose `points` are local to `frame` and have the relative error `rounding`.

    geometric_tolerances.py explains `round_off`, `rounding_distance` and `weld_distance`. Each step that changes the
    mesh adds a phrase to `repairs`, and these become one warning. For faces that the user passed as arrays, the
    argument `mesh_origin` is None: `from_file` is then False, and nothing is repaired. Meshes of other libraries come
    with a `MeshOrigin`, and so count as files.
    """

    def __init__(
        self, frame: Frame, points: np.ndarray, rounding: float, mesh_origin: MeshOrigin | None = None
    ) -> None:
        self.frame = frame
        self.from_file = mesh_origin is not None
        self.mesh_origin = mesh_origin or MeshOrigin("the polyhedron")
        self.repairs: list[str] = []
        self.round_off, self.rounding_distance, self.weld_distance = MeshTolerances.of(frame, points, rounding)

    def plain(self, wound: bool = False) -> "Inspection":
        """Return a strict copy with the same tolerances, for faces that we made. Its repairs are not reported."""
        strict = copy(self)
        strict.from_file = False
        strict.repairs = []
        strict.mesh_origin = replace(self.mesh_origin, repair=False, wound=wound)
        return strict

    def place(self, point: np.ndarray) -> str:
        """Write a local point in the user's coordinates."""
        return place_text(self.frame.world(point))

    def volume_text(self, volume: float, digits: int = 6) -> str:
        """Write the magnitude of a local volume in the units of the finished body."""
        return f"{abs(volume) * self.frame.unit**3 * math.prod(self.mesh_origin.scale):.{digits}g}"

    def note(self, count: int, verb: str, one: str, many: str, effect: str = "") -> None:
        """Record a repair such as "capped 2 holes (effect)", unless `count` is 0."""
        if count:
            repair = f"{verb} {counted(count, one, many)}"
            self.repairs.append(f"{repair} ({effect})" if effect else repair)


def counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"
