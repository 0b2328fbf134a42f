"""The model of a finite-element mesh: its volume cells, or failing those its faces."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..geometry.frame import LARGEST
from ..geometry.polygons import Polygons
from ..geometry.rays import segment_projections
from ..tools.arrays import chunks, length
from ..tools.errors import InputError
from .cell_meshes import Cells, cell_faces
from .model import ONLY_NAME, Model, Regions
from .surfaces import Surfaces

UNASSIGNED = "unassigned"
# A node further than this from its edge, as a fraction of the edge's length, makes the element curved.
STRAIGHT = 1e-3


def _no_polyhedra() -> tuple[Polygons, np.ndarray]:
    return Polygons.joined([]), np.empty(0, int)


@dataclass
class Elements:
    """Each element lists its `corners` first among its `nodes`; a polyhedron has none, but faces in `polyhedra`."""

    vertices: np.ndarray
    nodes: Polygons
    dimension: np.ndarray
    corners: np.ndarray
    polyhedra: tuple[Polygons, np.ndarray] = field(default_factory=_no_polyhedra)

    @property
    def solid(self) -> np.ndarray:
        """Whether each element is part of the body: the volume cells, if there are any."""
        return self.dimension == max(self.dimension.max(initial=0), 2)

    def model(self, regions: Regions) -> Model:
        """`regions` holds indices of elements."""
        self.check()
        chosen = np.flatnonzero(solid := self.solid)
        rank = np.cumsum(solid) - 1
        regions = {name: rank[own[solid[own]]] for name, own in regions.items() if solid[own].any()}
        if len(rest := np.setdiff1d(np.arange(len(chosen)), np.concatenate([chosen[:0], *regions.values()]))):
            name = UNASSIGNED if regions else ONLY_NAME
            regions[name] = np.append(regions.get(name, rest[:0]), rest)
        corners = self.nodes.taken(chosen, self.corners[chosen])
        model: Model
        if (self.dimension == 3).any():
            model = Cells(self.vertices, corners, (self.polyhedra[0], rank[self.polyhedra[1]]), regions)
            if apart := self._faces_apart(np.concatenate([corners.corners, self.polyhedra[0].corners])):
                model.notes.append(
                    f"the body is made of the volume cells; {apart:,} faces that are off them are left out"
                )
        else:
            model = Surfaces(self.vertices, corners, regions)
        if self._is_curved(chosen):
            model.notes.append("curved elements are read by their corners, so the body is flat between those")
        return model

    def check(self) -> None:
        if not (usable := np.abs(self.vertices) < LARGEST).all():
            raise InputError(f"coordinates must be finite and below {LARGEST:g}; got {self.vertices[~usable][0]}")
        for listed in (self.nodes.corners, self.polyhedra[0].corners):
            if (bad := (listed < 0) | (listed >= len(self.vertices))).any():
                raise InputError(f"cells must hold indices from 0 to {len(self.vertices) - 1}; got {listed[bad][0]}")
        if (short := self.nodes.counts < self.corners).any():
            first = short.argmax()
            raise InputError(f"a cell of {self.corners[first]} corners lists only {self.nodes.counts[first]}")
        if (self.polyhedra[0].counts < 3).any():
            raise InputError("each face of a polyhedron must have at least 3 corners")

    def _faces_apart(self, used: np.ndarray) -> int:
        chosen = np.flatnonzero((self.dimension == 2) & (self.corners > 0))
        if not len(chosen):
            return 0
        faces = self.nodes.taken(chosen, self.corners[chosen])
        # By place, since a zone of faces may have vertices of its own.
        places = np.ascontiguousarray(self.vertices + 0.0).view("V24").ravel()
        off = ~np.isin(places[faces.corners], places[np.unique(used)])
        return int(np.logical_or.reduceat(off, faces.starts).sum())

    def _is_curved(self, chosen: np.ndarray) -> bool:
        """Straight elements of higher order have equally many nodes on each edge."""
        chosen = chosen[(self.nodes.counts > self.corners)[chosen] & (self.corners[chosen] > 0)]
        for count in np.unique(self.corners[chosen]).tolist():
            own = chosen[self.corners[chosen] == count]
            faces = cell_faces(count) if self.dimension[own[0]] == 3 else [tuple(range(count))]
            ends = np.unique(np.sort([edge for face in faces for edge in pairwise((*face, face[0]))]), axis=0).T
            for _, nodes in self.nodes.taken(own).by_count():
                for part in chunks(len(nodes), 2**18 // (nodes.shape[1] * ends.shape[1])):
                    places = self.vertices[nodes[part]]
                    starts, sides = places[:, None, ends[0]], places[:, None, ends[1]] - places[:, None, ends[0]]
                    with np.errstate(invalid="ignore", divide="ignore"):
                        distances = segment_projections(places[:, count:, None] - starts, sides)[1]
                    on_edges = (distances <= STRAIGHT * length(sides)).any(axis=2).sum(axis=1)
                    even = (on_edges > 0) & (on_edges % ends.shape[1] == 0)
                    if not (even | (on_edges == nodes.shape[1] - count)).all():
                        return True
        return False


def lattice_cells(shape: tuple[int, ...]) -> np.ndarray:
    """The cells of a structured grid whose first index varies fastest: bricks, or if it is flat faces."""
    index = np.arange(np.prod(shape)).reshape(shape[::-1])
    index = index.reshape([n for n in index.shape if n > 1])
    if index.ndim < 2:
        return np.empty((0, 4), int)
    ring = [index[..., :-1, :-1], index[..., :-1, 1:], index[..., 1:, 1:], index[..., 1:, :-1]]
    corners = ring if index.ndim == 2 else [corner[:-1] for corner in ring] + [corner[1:] for corner in ring]
    return np.stack([corner.ravel() for corner in corners], axis=1)
