"""Which faces lie within the window's reach of which tiles of the grid."""

import numpy as np

from ..arrays import dot, expand, normalised, offsets_of, weighted_chunks
from ..backends import tables
from ..backends.protocol import TILE, Lattice, NearSurface
from ..bodies.mesh.facets import Facets
from ..bodies.mesh.geometry import Mesh, sides_of
from ..bodies.mesh.topology import renumbered
from ..bodies.polyhedron import Polyhedron
from ..threads import in_threads
from .window import smoothed_kernel_terms

# A point near a face pays for all its edges, so a face with more is left in triangles.
MOST_EDGES = 8


def near_surface(body: Polyhedron, grid: Lattice, reach: float, tol: float, shifts: np.ndarray) -> NearSurface | None:
    """The work for the body's copies at `shifts`; None if no face comes near the grid."""
    facets = _small_facets(body.mesh)
    rows = tables.facet_rows(facets, clusters=None)
    tile_counts = tuple(-(-n // TILE) for n in grid.shape)
    keys: list[np.ndarray] = []
    copies: list[np.ndarray] = []
    for shift in shifts:
        tile, triangle = _close_pairs(body.mesh, shift, grid, tile_counts, reach)
        if len(tile):
            keys.append(tile << 32 | tables.face_rows(facets)[facets.labels[triangle]] + len(copies) * len(rows))
            copies.append(tables.near_surface_rows(rows, shift, reach, tol))
    if not keys:
        return None
    pairs = np.sort(np.concatenate(keys))
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    tiles, counts = np.unique(pairs >> 32, return_counts=True)
    head = tables.field_head(body, scale=1 / reach)
    return NearSurface(
        tables.table_of("NearSurface", head, np.concatenate(copies), grouped=True),
        smoothed_kernel_terms(tol),
        grid.scaled(1 / reach),
        (TILE * np.stack(np.unravel_index(tiles, tile_counts), axis=1)).astype(np.int32),
        offsets_of(counts).astype(np.int32),
        (len(head) + rows.shape[1] * (pairs & 0xFFFFFFFF)).astype(np.int32),
    )


def _small_facets(mesh: Mesh) -> Facets:
    labels, large = mesh.facets.labels, mesh.facets.counts > MOST_EDGES
    if not large.any():
        return mesh.facets
    return mesh.grouped(renumbered(np.where(large[labels], len(labels) + np.arange(len(labels)), labels)))


def _close_pairs(
    mesh: Mesh, shift: np.ndarray, grid: Lattice, tile_counts: tuple[int, ...], reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """Tiles and triangles that may lie within `reach` of each other."""
    origin, half_tile = grid.bounds[0] - shift, grid.step * (TILE - 1) / 2
    low, high = mesh.corners.min(axis=1), mesh.corners.max(axis=1)
    first = np.clip(np.ceil((low - reach - origin) / grid.step) // TILE, 0, tile_counts).astype(int)
    last = np.clip(np.floor((high + reach - origin) / grid.step) // TILE + 1, 0, tile_counts).astype(int)
    spans = np.maximum(last - first, 0)
    # A tile must touch the slab about the face's plane, and the half-space within each edge.
    # For a triangle smaller than a tile, its box says nearly as much.
    large = (high - low > 2 * half_tile).any(axis=1)
    corners, normals = mesh.corners[large], mesh.normals[large, None]
    directions = np.concatenate([normalised(np.cross(sides_of(corners), normals)), normals, -normals], axis=1)
    limits = dot(directions, corners[:, [0, 1, 2, 0, 0]]) + np.abs(directions) @ half_tile + reach
    among_large = np.cumsum(large) - 1

    def pairs_of(part: slice) -> np.ndarray:
        # Axis by axis, so that a tile already too far along x is never expanded along y and z.
        triangle = np.arange(part.start, part.stop)
        tile, gap_squared = np.zeros(len(triangle), int), np.zeros(len(triangle))
        for axis in range(3):
            parent, step = expand(spans[triangle, axis])
            triangle = triangle[parent]
            index = first[triangle, axis] + step
            start = origin[axis] + index * (TILE * grid.step[axis])
            gap = np.maximum(low[triangle, axis] - start - 2 * half_tile[axis], start - high[triangle, axis])
            gap_squared = gap_squared[parent] + np.maximum(gap, 0) ** 2
            close = gap_squared < reach**2
            triangle, tile, gap_squared = (
                triangle[close],
                (tile[parent] * tile_counts[axis] + index)[close],
                gap_squared[close],
            )
        close, tested = np.ones(len(tile), bool), np.flatnonzero(large[triangle])
        centres = (
            origin + half_tile + np.stack(np.unravel_index(tile[tested], tile_counts), axis=1) * (TILE * grid.step)
        )
        own = among_large[triangle[tested]]
        close[tested] = (np.einsum("nij,nj->ni", directions[own], centres) < limits[own]).all(axis=1)
        return np.stack([tile[close], triangle[close]])

    tiles, triangles = np.concatenate(in_threads(pairs_of, weighted_chunks(spans.prod(axis=1), 2**16)), axis=1)
    return tiles, triangles
