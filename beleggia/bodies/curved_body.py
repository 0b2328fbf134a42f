"""What ellipsoids and bodies of revolution share: they are exact, and have no mesh.

The geometry is a `Shape`, which lies along its own axes. This class turns points and directions into those axes, asks
the shape, and turns the answer back. For a row vector, `v @ orientation` goes there and `v @ orientation.T` comes back.
"""

from functools import partial
from typing import Self

import numpy as np

from ..geometry.curved_shape import Curves, Shape
from ..geometry.frame import Frame, OrientedBox
from ..geometry.geometric_tolerances import FLATTEST
from ..numerics.quadrature import CUBATURE_ACCURACY
from ..sources.curved_surfaces import CurvedSurfaces
from ..sources.interface import Interior
from ..tools import arguments
from ..tools.arrays import frozen
from ..tools.caching import cached_property
from ..tools.errors import InputError
from .body import Body

# Axes that are this close to orthonormal have only been rotated, perhaps many times, and not stretched.
STRETCH_ROUND_OFF = 1e-13
# Each curve of a section is drawn with this many points.
POINTS_DRAWN = 80


def _turned_cubature(shape: Shape, orientation: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = shape.cubature(distance, CUBATURE_ACCURACY)
    return nodes @ orientation.T, weights


class CurvedBody(Body):
    """A shape whose box is centred on the frame's origin, turned by `orientation`."""

    shape: Shape

    def _hold(self, frame: Frame, shape: Shape, orientation: np.ndarray) -> Self:
        """Set the attributes of a new body, and return it. Every way of making one ends here."""
        if shape.half.min() < FLATTEST * shape.half.max():
            raise InputError(f"a body must have a volume: this one is thinner than {FLATTEST:g} of its size")
        self.__dict__.update(frame=frame, shape=shape, orientation=frozen(orientation.copy()))
        return self

    @property
    def half(self) -> np.ndarray:
        """Half its extent along each of its own axes, in local units."""
        return self.shape.half

    def state(self) -> dict[str, np.ndarray]:
        return {"half": self.half, "orientation": self.orientation}

    def _placement(self) -> str:
        """Return the end of the body's repr, which says whether it has been turned or moved."""
        turned = "" if np.array_equal(self.orientation, np.eye(3)) else ", turned"
        moved = f", at {arguments.place_text(self.frame.origin)}" if self.frame.origin.any() else ""
        return turned + moved

    @cached_property
    def sources(self) -> CurvedSurfaces:
        cubature = partial(_turned_cubature, self.shape, self.orientation)
        return CurvedSurfaces(
            shapes=[self.shape],
            centres=np.zeros((1, 3)),
            axes=self.orientation[None],
            units=np.ones(1),
            interior=Interior(self.local_box, self.local_volume, self.term_size, cubature),
            owners=np.zeros(1, int),
            surface_tol=np.array([self.surface_tol]),
            edge_floor=np.array([self.edge_floor]),
        )

    @property
    def local_volume(self) -> float:
        return self.shape.volume

    @property
    def local_area(self) -> float:
        return self.shape.area

    @property
    def local_size(self) -> float:
        return 2 * self.shape.radius

    @property
    def term_size(self) -> float:
        return self.shape.term_size

    @property
    def local_centroid(self) -> np.ndarray:
        return self.orientation @ self.shape.centroid

    @cached_property
    def local_bounds(self) -> np.ndarray:
        # The rows of the orientation are the frame's axes, as the shape sees them.
        low = -self.shape.support(-self.orientation)
        high = self.shape.support(self.orientation)
        return frozen(np.array([low, high]))

    @property
    def local_box(self) -> OrientedBox:
        return OrientedBox(np.zeros(3), self.orientation.T, self.half)

    def local_locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        in_shape = points @ self.orientation
        return self.shape.height(in_shape) < 0, self.shape.on_surface(in_shape, self.surface_tol)

    def local_section(self, point: np.ndarray, normal: np.ndarray) -> Curves:
        in_shape = self.shape.section(point @ self.orientation, normal @ self.orientation, self.surface_tol)

        def at(curve: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            places, tangents = in_shape.at(curve, u)
            return places @ self.orientation.T, tangents @ self.orientation.T

        return Curves(in_shape.size, at)

    def local_outline(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return self.local_section(point, normal).sampled(POINTS_DRAWN)

    def local_wire_frame(self) -> list[np.ndarray]:
        return [line @ self.orientation.T for line in self.shape.wire_frame()]
