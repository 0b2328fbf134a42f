"""A finite-element mesh as the parsers deliver it, and the choice of what in it is the body.

Such a mesh mixes volume cells with the faces, lines and points that carry boundary conditions. The body is its volume
cells, or its faces if it has no cells. Only an element's corners are used, so a curved element is read as a flat one.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..geometry.frame import LARGEST
from ..geometry.polygons import Polygons
from ..geometry.rays import segment_projections
from ..tools.arrays import chunks, length
from ..tools.errors import InputError
from .cell_meshes import CellMesh, OwnedFaces, cell_faces
from .model import ONLY_NAME, Model
from .region_names import Regions
from .surfaces import SurfaceModel

# This names the region of the elements that the file puts in none of its regions.
UNASSIGNED = "unassigned"
# A node counts as on an edge within this fraction of the edge's length. A smaller one would take rounded coordinates
# for curvature, and a larger one would miss gently curved elements. It decides only whether there is a warning.
ON_EDGE = 1e-3
# So many distances from a node to an edge are taken at a time, which keeps each scratch array to a few megabytes.
DISTANCES_AT_ONCE = 2**18


@dataclass
class Elements:
    """The elements of a mesh, of all dimensions.

    Attributes
    ----------
    vertices : (n, 3) floats
    nodes : Polygons
        Each element's vertex indices: its corners first, and then any nodes of higher order.
    dimension : (elements,) ints
        3 for a volume cell, 2 for a face, and less for anything else.
    corner_counts : (elements,) ints
        How many of each element's nodes are corners. A general polyhedron has 0.
    polyhedra : OwnedFaces
        The faces of the general polyhedra, and the element of each.
    """

    vertices: np.ndarray
    nodes: Polygons
    dimension: np.ndarray
    corner_counts: np.ndarray
    polyhedra: OwnedFaces = field(default_factory=lambda: OwnedFaces.joined([]))

    @property
    def solid(self) -> np.ndarray:
        """A mask of the elements that make up the body: the volume cells if there are any, and else the faces."""
        return self.dimension == max(self.dimension.max(initial=0), 2)

    def model(self, regions: Regions) -> Model:
        """Return the model of the body's elements. `regions` holds indices into all elements, and may be empty."""
        self.check()
        is_kept = self.solid
        kept = np.flatnonzero(is_kept)
        new_index = np.cumsum(is_kept) - 1
        regions = _restricted(regions, is_kept, new_index)
        regions = _with_unassigned(regions, len(kept))
        corner_lists = self._corners_of(kept)

        model: Model
        if (self.dimension == 3).any():
            polyhedra = OwnedFaces(self.polyhedra.faces, new_index[self.polyhedra.owners])
            model = CellMesh(self.vertices, corner_lists, polyhedra, regions)
            if stray := self._count_stray_faces(np.concatenate([corner_lists.corners, polyhedra.faces.corners])):
                model.notes.append(
                    f"the body is made of the volume cells; {stray:,} faces that are off them are left out"
                )
        else:
            model = SurfaceModel(self.vertices, corner_lists, regions)
        if self._any_curved(kept):
            model.notes.append("curved elements are read by their corners, so the body is flat between those")
        return model

    def check(self) -> None:
        """Refuse coordinates, indices and counts that a damaged file may hold."""
        is_usable = np.abs(self.vertices) < LARGEST
        if not is_usable.all():
            raise InputError(f"coordinates must be finite and below {LARGEST:g}; got {self.vertices[~is_usable][0]}")
        require_vertex_indices(self.nodes, len(self.vertices))
        require_vertex_indices(self.polyhedra.faces, len(self.vertices))
        is_short = self.nodes.counts < self.corner_counts
        if is_short.any():
            first = is_short.argmax()
            raise InputError(f"a cell of {self.corner_counts[first]} corners lists only {self.nodes.counts[first]}")
        if (self.polyhedra.faces.counts < 3).any():
            raise InputError("each face of a polyhedron must have at least 3 corners")

    def _corners_of(self, elements: np.ndarray) -> Polygons:
        return self.nodes.taken(elements, self.corner_counts[elements])

    def _count_stray_faces(self, cell_corners: np.ndarray) -> int:
        """Count the faces with a corner that no volume cell has. The other faces merely mark the cells' boundaries."""
        face_elements = np.flatnonzero((self.dimension == 2) & (self.corner_counts > 0))
        if not len(face_elements):
            return 0
        faces = self._corners_of(face_elements)
        # A zone of faces may have its own vertices, so places are compared and not indices. Each place is viewed as
        # one item of 24 bytes, after adding 0.0 has turned -0.0 into 0.0.
        places = np.ascontiguousarray(self.vertices + 0.0).view("V24").ravel()
        is_stray_corner = ~np.isin(places[faces.corners], places[np.unique(cell_corners)])
        return int(np.logical_or.reduceat(is_stray_corner, faces.starts).sum())

    def _any_curved(self, elements: np.ndarray) -> bool:
        """Return whether any of these elements, which have one dimension, has an edge that is not straight."""
        is_higher_order = (self.nodes.counts > self.corner_counts) & (self.corner_counts > 0)
        elements = elements[is_higher_order[elements]]
        for corner_count in np.unique(self.corner_counts[elements]).tolist():
            alike = elements[self.corner_counts[elements] == corner_count]
            edges = _edges(self.dimension[alike[0]], corner_count)
            for _, nodes in self.nodes.taken(alike).by_count():
                for batch in chunks(len(nodes), DISTANCES_AT_ONCE // (nodes.shape[1] * len(edges))):
                    if not _are_straight(self.vertices[nodes[batch]], corner_count, edges).all():
                        return True
        return False


def require_vertex_indices(lists: Polygons, vertex_count: int) -> None:
    is_bad = (lists.corners < 0) | (lists.corners >= vertex_count)
    if is_bad.any():
        raise InputError(f"cells must hold indices from 0 to {vertex_count - 1}; got {lists.corners[is_bad][0]}")


def _restricted(regions: Regions, is_kept: np.ndarray, new_index: np.ndarray) -> Regions:
    """Return the regions with only the kept elements, by their new indices. A region that has none is dropped."""
    restricted = {}
    for name, elements in regions.items():
        kept = elements[is_kept[elements]]
        if len(kept):
            restricted[name] = new_index[kept]
    return restricted


def _with_unassigned(regions: Regions, element_count: int) -> Regions:
    """Return the regions, and one more for the elements that are in none."""
    no_elements = np.empty(0, int)
    assigned = np.concatenate([no_elements, *regions.values()])
    unassigned = np.setdiff1d(np.arange(element_count), assigned)
    if not len(unassigned):
        return regions
    name = UNASSIGNED if regions else ONLY_NAME
    # The file may have a region of that name already.
    return regions | {name: np.append(regions.get(name, no_elements), unassigned)}


def _edges(dimension: int, corner_count: int) -> np.ndarray:
    """Return the edges (n, 2) of a cell or a face, as positions in its list of corners."""
    faces = cell_faces(corner_count) if dimension == 3 else [tuple(range(corner_count))]
    edges = [edge for face in faces for edge in pairwise((*face, face[0]))]
    return np.unique(np.sort(edges), axis=0)


def _are_straight(nodes: np.ndarray, corner_count: int, edges: np.ndarray) -> np.ndarray:
    """Return whether each element of higher order is straight, from its nodes' places (elements, nodes, 3).

    Formats order the extra nodes differently, so it is not known which edge a node belongs to. Instead the nodes that
    lie on any edge are counted. An element is straight if that is all of them. It may also have nodes within its
    faces or its volume, so it also passes if every edge has a node and the count is a multiple of the number of edges.
    That is a heuristic, which decides only whether there is a warning.
    """
    # These have the axes (elements, extra nodes, edges, 3).
    starts = nodes[:, None, edges[:, 0]]
    sides = nodes[:, None, edges[:, 1]] - starts
    extra_nodes = nodes[:, corner_count:, None]
    # A collapsed edge gives the distance NaN, so no node is on it.
    with np.errstate(invalid="ignore", divide="ignore"):
        _, distances = segment_projections(extra_nodes - starts, sides)
    edge_lengths = length(sides)
    is_on_edge = distances <= ON_EDGE * edge_lengths
    has_bare_edge = (~is_on_edge.any(axis=1) & (edge_lengths[:, 0] > 0)).any(axis=1)
    count_on_edges = is_on_edge.any(axis=2).sum(axis=1)
    all_on_edges = count_on_edges == nodes.shape[1] - corner_count
    fills_edges_evenly = ~has_bare_edge & (count_on_edges % len(edges) == 0)
    return all_on_edges | fills_edges_evenly


def structured_cells(shape: tuple[int, ...]) -> np.ndarray:
    """Return the cells of a structured grid of `shape` points, which are numbered with the first index fastest.

    They are bricks (n, 8), or quadrilaterals (n, 4) if one axis has a single point. A line of points has no cells.
    """
    index = np.arange(np.prod(shape)).reshape(shape[::-1])
    index = index.reshape([n for n in index.shape if n > 1])
    if index.ndim < 2:
        return np.empty((0, 4), int)
    # These are the four corners, in order round it, of every quadrilateral in every layer of points.
    corners = [index[..., :-1, :-1], index[..., :-1, 1:], index[..., 1:, 1:], index[..., 1:, :-1]]
    if index.ndim == 3:
        bases = [corner[:-1] for corner in corners]
        tops = [corner[1:] for corner in corners]
        corners = bases + tops
    return np.stack([corner.ravel() for corner in corners], axis=1)
