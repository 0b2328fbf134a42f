"""The near-surface term of flat faces: what the window removed from the field within its reach of the surface.

It is the field of the kernel 1/r less its smoothed form, which is within the tolerance of 0 beyond the reach. That has
a closed form along each edge; see backends/reference/near_surface.py. All lengths here are in units of the reach.

The back end gets one *table* of numbers, with the geometry and densities of every face. On a periodic grid it holds
them once for each *image*, a copy of the body moved by one of the `shifts`; an open grid has one image. The grid is cut
into cubic *tiles*, and each lists the faces that reach it, as *entries*: the offsets of those faces in the table. Tile
t starts at the grid index `corners[t]`, and has `entries[bounds[t] : bounds[t + 1]]`.
"""

import numpy as np

from ... import calibration
from ...backends.formulas import Quantity
from ...backends.layouts import TILE_SIDE
from ...backends.offsets import as_offsets, require_addressable
from ...backends.protocol import Backend, CostModel, NearSurface, PointGrid, Table
from ...backends.tables import PLAIN_HEAD
from ...sources.flat_faces import FaceChoice, FlatFaces
from ...sources.interface import Strengths, Surfaces
from ...tools.arrays import expand_runs, offsets_of
from .window import smoothed_kernel_terms

# A distant triangle is taken by a cubature of degree five, which errs by this times (radius / distance)^6.
CUBATURE_ERROR_FACTOR = 0.05
# A face, widened by the reach, covers about this many times its radius squared; a curved body five times as much.
AREA_OVER_RADIUS_SQUARED = 2.5
CURVED_AREA_FACTOR = 5


def near_surface_seconds(surfaces: Surfaces, grid: PointGrid, reach: float, costs: CostModel) -> float:
    """Estimate the time of the near-surface term, or for curved surfaces that of the exact field at the same points."""
    # The kernels take a few neighbouring points together, which thickens the layer that they visit.
    thickness = 2 * reach + TILE_SIDE / 4 * grid.step.min()
    areas = AREA_OVER_RADIUS_SQUARED * (surfaces.spheres[:, 3] + reach) ** 2
    if not surfaces.mesh:
        areas *= CURVED_AREA_FACTOR
    points = np.minimum(thickness * areas / grid.step.prod(), len(grid))
    seconds = costs.term * calibration.NEAR_SURFACE_TERMS * float(points @ surfaces.costs)
    return seconds if surfaces.mesh else seconds + calibration.SECONDS_PER_BLUR_TEST * len(grid)


class NearSurfacePlan:
    """The tiles that lie within reach of the faces or of their periodic images, and the faces of each tile."""

    def __init__(
        self, faces: FlatFaces, quantity: Quantity, backend: Backend, grid: PointGrid, reach: float, shifts: np.ndarray
    ) -> None:
        self._faces, self._parents = faces.split_up()
        self._quantity = quantity
        self._backend = backend
        self._reach = reach
        self._grid = grid.scaled(1 / reach)
        # The table holds all faces once for each image that reaches a tile.
        self._offsets = self._faces.table_offsets(np.arange(len(self._faces)), quantity.channels)
        self._shifts: list[np.ndarray] = []

        counts_by_image = []
        entries_by_image = []
        for shift in shifts:
            counts, listed_faces = self._faces_near_tiles(shift)
            if len(listed_faces):
                counts_by_image.append(counts)
                entries_by_image.append(as_offsets(self._offsets_of_image(len(self._shifts)))[listed_faces])
                self._shifts.append(shift)
        self.tile_count = 0
        if self._shifts:
            self._list_by_tile(counts_by_image, np.concatenate(entries_by_image))

    def _faces_near_tiles(self, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the number of faces that reach each tile, and those faces, tile after tile."""
        facets = self._faces.facets
        by_face, _ = facets.triangle_order
        counts, faces = self._backend.loops.faces_near_tiles(
            (facets.points + shift) / self._reach,
            as_offsets(facets.triangles[by_face]),
            as_offsets(facets.labels[by_face]),
            self._grid.numbers,
            np.array(self._grid.shape, np.int32),
        )
        return counts[:, 0], faces[:, 0]

    def _offsets_of_image(self, image: int) -> np.ndarray:
        return len(PLAIN_HEAD) + image * self._offsets[-1] + self._offsets

    def _list_by_tile(self, counts_by_image: list[np.ndarray], entries: np.ndarray) -> None:
        """Merge the images' lists, and keep only the tiles that have any face."""
        if len(counts_by_image) > 1:
            tile_of_entry = np.concatenate([expand_runs(counts)[0] for counts in counts_by_image])
            entries = entries[np.argsort(tile_of_entry, kind="stable")]
        counts = np.sum(counts_by_image, axis=0)
        tiles = np.flatnonzero(counts)
        tiles_along_axes = [-(-points // TILE_SIDE) for points in self._grid.shape]
        self._corners = as_offsets(TILE_SIDE * np.stack(np.unravel_index(tiles, tiles_along_axes), axis=1))
        self._bounds = as_offsets(offsets_of(counts[tiles]))
        self._entries = entries
        self.tile_count = len(tiles)

    @property
    def table_size(self) -> int:
        """The count of numbers in the faces' table."""
        return len(PLAIN_HEAD) + len(self._shifts) * int(self._offsets[-1])

    @property
    def nbytes(self) -> int:
        return self._entries.nbytes

    def with_strengths(self, strengths: Strengths, tol: float) -> NearSurface:
        """Pack the faces with their strengths, and return the work for the back end."""
        faces, backend, reach = self._faces, self._backend, self._reach
        densities = faces.face_densities(self._quantity, None if strengths is None else strengths[self._parents])
        distant_from = faces.facets.radii / reach * (CUBATURE_ERROR_FACTOR / tol) ** (1 / 6)
        # No point beyond the reach is visited, so a triangle that is never distant within it is marked as such.
        distant_from[distant_from >= 1] = np.inf

        require_addressable(self.table_size)
        numbers = backend.xp.zeros(self.table_size)
        every_face = np.arange(len(faces))
        # `ring` leads from each half-edge to the next along the same edge, so that faces can share that edge's work. A
        # tile may list a face without its neighbours, so here each half-edge leads to itself.
        ring = np.arange(len(faces.facets.face))
        for image, shift in enumerate(self._shifts):
            choice = FaceChoice(every_face, self._offsets_of_image(image), clusters=every_face, ring=ring)
            face_rows = faces.face_rows(densities, distant_from, shift, 1 / reach)
            faces.pack(backend, (faces.facets.points + shift) / reach, face_rows, choice, numbers)
        table = Table(self._quantity.flat, numbers, np.zeros((1, 2), np.int32), 0)
        return NearSurface(table, smoothed_kernel_terms(tol), self._grid, self._corners, self._bounds, self._entries)
