"""Bodies whose transform and field have closed forms of their own."""

from functools import partial
from typing import Self

import numpy as np

from ..geometry.curved_shape import Curves, Shape
from ..geometry.frame import Frame, OrientedBox
from ..numerics.quadrature import CUBATURE_ACCURACY
from ..sources.curved_surfaces import CurvedSurfaces
from ..sources.interface import Interior
from ..tools import arguments
from ..tools.arrays import frozen
from ..tools.caching import cached_property
from ..tools.errors import InputError
from .body import Body

FLATTEST = 1e-10
# Axes that are this close to orthonormal have only been rotated, perhaps many times, and not stretched.
STRETCH_ROUND_OFF = 1e-13


def frame_for(half: np.ndarray, origin: np.ndarray | None = None) -> Frame:
    return Frame(np.zeros(3) if origin is None else origin, 2.0 ** np.floor(np.log2(half.max())))


def _turned_cubature(shape: Shape, orientation: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = shape.cubature(distance, CUBATURE_ACCURACY)
    return nodes @ orientation.T, weights


class CurvedBody(Body):
    """A shape whose box is centred on the frame's origin, turned by `orientation`."""

    shape: Shape

    def _hold(self, frame: Frame, shape: Shape, orientation: np.ndarray) -> Self:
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
        turned = "" if np.array_equal(self.orientation, np.eye(3)) else ", turned"
        return turned + (f", at {arguments.place_text(self.frame.origin)}" if self.frame.origin.any() else "")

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
        return frozen(np.array([-self.shape.support(-self.orientation), self.shape.support(self.orientation)]))

    @property
    def local_box(self) -> OrientedBox:
        return OrientedBox(np.zeros(3), self.orientation.T, self.half)

    def local_locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = points @ self.orientation
        return self.shape.height(own) < 0, self.shape.on_surface(own, self.surface_tol)

    def local_section(self, point: np.ndarray, normal: np.ndarray) -> Curves:
        own = self.shape.section(point @ self.orientation, normal @ self.orientation, self.surface_tol)

        def at(curve: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            places, slopes = own.at(curve, u)
            return places @ self.orientation.T, slopes @ self.orientation.T

        return Curves(own.size, at)

    def local_outline(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        return self.local_section(point, normal).sampled(80)

    def local_wire_frame(self) -> list[np.ndarray]:
        return [line @ self.orientation.T for line in self.shape.wire_frame()]
