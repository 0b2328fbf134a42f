"""What every part of a set of magnets offers."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...backends.protocol import Backend
from ...bodies.curved_body import CurvedBody
from ...geometry.facets import Facets
from ...geometry.frame import EDGE_FLOOR, EPSILON, Frame
from ...sources.flat_faces import FlatPoles
from ...tools.arrays import frozen, offsets_of

Arrays = dict[str, np.ndarray]


class Faces(NamedTuple):
    """Triangles in some frame, with the face that each belongs to; the rest has a row for each face."""

    points: np.ndarray
    triangles: np.ndarray
    area_vectors: np.ndarray
    labels: np.ndarray
    jumps: np.ndarray  # M behind the face, less M before it
    fills: np.ndarray  # the same for 1 in material and 0 in air
    owners: np.ndarray  # the body
    sizes: np.ndarray  # of that body

    @classmethod
    def joined(cls, pieces: list["Faces"]) -> "Faces":
        if len(pieces) == 1:
            return pieces[0]
        points, faces = offsets_of([len(own.points) for own in pieces]), offsets_of([len(own.jumps) for own in pieces])
        moved = [
            own._replace(triangles=own.triangles + points[index], labels=own.labels + faces[index])
            for index, own in enumerate(pieces)
        ]
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def poles(self, frame: Frame) -> FlatPoles:
        facets = Facets(self.points, self.triangles, self.area_vectors, self.labels)
        floor = EDGE_FLOOR * self.sizes
        surface_tol = floor + 2 * rounding_at(facets.centres, frame)
        return FlatPoles(
            facets=facets, M=self.jumps, channels=1, owners=self.owners, surface_tol=surface_tol, edge_floor=floor
        )


def rounding_at(points: np.ndarray, frame: Frame) -> np.ndarray:
    """Of the user's coordinates and of the frame's, at local points."""
    return frame.resolution + 2 * EPSILON * np.abs(points).max(axis=1)


class Walls(NamedTuple):
    """All the walls of some cells, as poles of no strength, and the cell behind and before each; -1 is the air."""

    poles: FlatPoles
    behind: np.ndarray
    before: np.ndarray


class Part(ABC):
    """`M` has a row, last axis aside, for each of its bodies or cells. A set of cells is one body."""

    kind: ClassVar[str]  # its name in a stored file
    is_uniform: ClassVar[bool] = False  # whether each row is a body
    M: np.ndarray

    def __post_init__(self) -> None:
        frozen(self.M)

    @property
    def count(self) -> int:
        """Of its bodies."""
        return 1

    @property
    def curved(self) -> dict[int, CurvedBody]:
        """Its curved bodies, by their number."""
        return {}

    @property
    def uncertainties(self) -> np.ndarray:
        """How far each body's surface may lie from the one that was meant, in the user's unit."""
        return np.zeros(self.count)

    def walls(self, frame: Frame) -> Walls | None:
        """If it is made of cells."""
        return None

    @abstractmethod
    def faces(self, frame: Frame) -> Faces | None:
        """Those across which anything jumps."""

    @abstractmethod
    def own_fields(self, engine: Backend, allowed: float) -> np.ndarray | None:
        """For each row: the mean of H from its own body, within `allowed`; None where that needs the walls."""

    def own_energy(self, engine: Backend, allowed: float) -> float:
        """Of each body alone, summed, over µ0."""
        M = self.M.reshape(-1, 3)
        moments = M * self.volumes[:, None]
        fields = self.own_fields(engine, 2 * allowed / max(float(np.abs(moments).sum()), 1e-300))
        assert fields is not None
        return -float((moments * fields).sum()) / 2

    @property
    @abstractmethod
    def volumes(self) -> np.ndarray:
        """For each row."""

    @property
    @abstractmethod
    def bounds(self) -> np.ndarray: ...

    @abstractmethod
    def centroids(self, frame: Frame) -> np.ndarray:
        """For each body."""

    @abstractmethod
    def arrows(self) -> np.ndarray:
        """For each row, the place at which a picture shows its M."""

    @abstractmethod
    def moved(self, matrix: np.ndarray | None, shift: np.ndarray) -> Self:
        """Turned about the origin, and then shifted."""

    @abstractmethod
    def state(self) -> Arrays: ...

    @classmethod
    @abstractmethod
    def from_state(cls, state: Arrays) -> Self: ...
