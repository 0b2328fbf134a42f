"""Which faces come within a unit length of which tiles of a grid; see kernels/cpu/tiles.h."""

import numpy as np

from ...geometry.mesh import area_vectors, sides_of
from ...tools.arrays import expand_runs, length, normalised, weighted_chunks
from ..layouts import TILE_SIDE


def faces_near_tiles(
    points: np.ndarray, triangles: np.ndarray, faces: np.ndarray, spacing: np.ndarray, shape: np.ndarray
) -> list[np.ndarray]:
    """The number of faces of every tile, and those faces, tile after tile. `faces` has each triangle's face."""
    shift, step, centre = spacing
    origin, half, tile_counts = centre + shift * step, step * (TILE_SIDE - 1) / 2, -(-shape // TILE_SIDE)
    corners = points[triangles]
    low, high = corners.min(axis=1), corners.max(axis=1)
    first = np.clip(np.ceil((low - 1 - origin) / step) // TILE_SIDE, 0, tile_counts).astype(int)
    spans = np.maximum(np.clip((high + 1 - origin) / step // TILE_SIDE + 1, 0, tile_counts).astype(int) - first, 0)
    # A tile must touch the slab about the triangle's plane, and the half-space within each side.
    normals = normalised(area_vectors(corners))[:, None]
    directions = np.concatenate([normalised(np.cross(sides_of(corners), normals)), normals, -normals], axis=1)
    limits = (directions @ corners.swapaxes(1, 2)).max(axis=2) + np.abs(directions) @ half + 1

    pairs = []
    for part in weighted_chunks(spans.prod(axis=1), 2**16):
        triangle, position = expand_runs(spans[part].prod(axis=1))
        triangle += part.start
        _, ny, nz = spans[triangle].T
        index = first[triangle] + np.stack([position // (ny * nz), position // nz % ny, position % nz], axis=1)
        centres = origin + half + index * TILE_SIDE * step
        gaps = np.maximum(np.maximum(low[triangle] - centres, centres - high[triangle]) - half, 0)
        within = np.einsum("nij,nj->ni", directions[triangle], centres) < limits[triangle]
        close = (length(gaps) < 1) & within.all(axis=1)
        pairs.append(np.ravel_multi_index(tuple(index[close].T), tile_counts) * len(faces) + faces[triangle[close]])
    tile, face = np.divmod(np.unique(np.concatenate(pairs)), len(faces))
    return [np.bincount(tile, minlength=tile_counts.prod()).astype(np.int32)[:, None], face.astype(np.int32)[:, None]]
