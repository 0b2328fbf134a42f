"""All the parts of a set of magnets as poles in one frame."""

from collections.abc import Sequence

import numpy as np

from ..geometry.frame import Frame
from ..sources.curved_surfaces import CurvedPoles
from ..sources.flat_faces import FlatPoles
from ..sources.interface import Poles
from ..tools.arrays import length, offsets_of
from ..tools.caching import cached_property
from .parts.part import Faces, Part, rounding_at


class Assembly:
    """Bodies are numbered through the parts; `firsts` has the number of each part's first."""

    def __init__(self, parts: Sequence[Part], frame: Frame | None = None) -> None:
        self.parts, self.firsts = parts, offsets_of([part.count for part in parts])
        self.count = int(self.firsts[-1])
        self.frame = frame or Frame.around(np.concatenate([part.bounds for part in parts]))

    @cached_property
    def faces(self) -> Faces | None:
        found = zip((part.faces(self.frame) for part in self.parts), self.firsts, strict=False)
        pieces = [faces._replace(owners=faces.owners + first) for faces, first in found if faces]
        return Faces.joined(pieces) if pieces else None

    @cached_property
    def flat(self) -> FlatPoles | None:
        return self.faces.poles(self.frame) if self.faces else None

    @cached_property
    def curved(self) -> CurvedPoles | None:
        found = [
            (first + number, body, part.M[number])
            for part, first in zip(self.parts, self.firsts, strict=False)
            for number, body in part.curved.items()
        ]
        if not found:
            return None
        owners, bodies, M = zip(*found, strict=True)
        centres = self.frame.local(np.array([body.frame.origin for body in bodies]))
        units = np.array([body.frame.unit for body in bodies]) / self.frame.unit
        floor = units * [body.edge_floor for body in bodies]
        return CurvedPoles(
            shapes=[body.shape for body in bodies],
            centres=centres,
            axes=np.array([body.orientation for body in bodies]),
            units=units,
            M=np.array(M),
            channels=1,
            owners=np.array(owners),
            surface_tol=floor + 2 * rounding_at(centres, self.frame),
            edge_floor=floor,
        )

    @property
    def surfaces(self) -> list[Poles]:
        return [poles for poles in (self.flat, self.curved) if poles is not None]

    @property
    def sources(self) -> list[Poles]:
        """Those that have a field."""
        return [poles for poles in self.surfaces if poles.strongest > 0]

    @cached_property
    def centroids(self) -> np.ndarray:
        return np.concatenate([part.centroids(self.frame) for part in self.parts])

    @cached_property
    def boxes(self) -> np.ndarray:
        """Each body's lowest and highest corner, (2, bodies, 3)."""
        boxes = np.stack([self.centroids] * 2)
        if flat := self.flat:
            owners, corners, starts = self._corners(flat)
            boxes[:, owners[starts]] = np.minimum.reduceat(corners, starts), np.maximum.reduceat(corners, starts)
        if curved := self.curved:
            boxes[:, curved.owners] = curved.boxes
        return boxes

    @cached_property
    def spheres(self) -> np.ndarray:
        """That hold the bodies, (bodies, 4)."""
        spheres = np.column_stack([self.boxes.mean(axis=0), np.zeros(self.count)])
        if flat := self.flat:
            owners, corners, starts = self._corners(flat)
            spheres[owners[starts], 3] = np.maximum.reduceat(length(corners - spheres[owners, :3]), starts)
        if curved := self.curved:
            spheres[curved.owners] = curved.spheres
        return spheres

    @staticmethod
    def _corners(flat: FlatPoles) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The body of each of the faces' corners, the corners, and where each body's start."""
        owners = flat.owners[flat.facets.face]
        return owners, flat.facets.points[flat.facets.start], np.flatnonzero(np.diff(owners, prepend=-1))

    def totals(self, measure: str) -> np.ndarray:
        """A measure of the items of `Poles`, such as their charges, summed for each body."""
        sums = (np.bincount(poles.owners, getattr(poles, measure), self.count) for poles in self.surfaces)
        return sum(sums, np.zeros(self.count))
