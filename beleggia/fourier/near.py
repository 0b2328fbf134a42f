"""Which faces lie within the window's reach of which tiles of the grid."""

import numpy as np

from ..arrays import dot, expand, length, normalised, offsets_of, weighted_chunks
from ..backends import tables
from ..backends.protocol import TILE, Lattice, NearSurface
from ..bodies.mesh.facets import Facets
from ..bodies.mesh.geometry import Mesh, sides_of
from ..bodies.mesh.topology import renumbered
from ..bodies.polyhedron import Polyhedron
from .window import smoothed_kernel_terms

# A point near a face pays for all its edges, so a face with more is left in triangles.
MOST_EDGES = 8


def near_surface(body: Polyhedron, grid: Lattice, reach: float, tol: float, shifts: np.ndarray) -> NearSurface | None:
    """The work for the body's copies at `shifts`; None if no face comes near the grid."""
    facets = _small_facets(body.mesh)
    rows = tables.facet_rows(facets, clusters=None)
    tile_counts = tuple(-(-n // TILE) for n in grid.shape)
    keys, copies = [], []
    for shift in shifts:
        tile, triangle = _close_pairs(body.mesh, shift, grid, tile_counts, reach)
        if len(tile):
            keys.append(tile << 32 | tables.face_rows(facets)[facets.labels[triangle]] + len(copies) * len(rows))
            copies.append(tables.moved_facet_rows(rows, shift, 1 / reach))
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
    # The face's plane and its three edges each bound a slab or half-space that the tile must touch.
    outward = normalised(np.cross(sides_of(mesh.corners), mesh.normals[:, None]))
    directions = np.concatenate([outward, mesh.normals[:, None], -mesh.normals[:, None]], axis=1)
    limits = dot(directions, mesh.corners[:, [0, 1, 2, 0, 0]]) + np.abs(directions) @ half_tile + reach
    found = [np.empty((2, 0), int)]
    for part in weighted_chunks(spans.prod(axis=1), 2**16):
        triangle, position = expand(spans[part].prod(axis=1))
        triangle += part.start
        span = spans[triangle]
        rest, z = np.divmod(position, span[:, 2])
        tile = first[triangle] + np.stack([*np.divmod(rest, span[:, 1]), z], axis=1)
        centre = origin + half_tile + tile * (TILE * grid.step)
        close = length(np.maximum(np.maximum(low[triangle] - centre, centre - high[triangle]) - half_tile, 0)) < reach
        close &= (np.einsum("nij,nj->ni", directions[triangle], centre) < limits[triangle]).all(axis=1)
        found.append(np.stack([np.ravel_multi_index(tuple(tile[close].T), tile_counts), triangle[close]]))
    tiles, triangles = np.concatenate(found, axis=1)
    return tiles, triangles
