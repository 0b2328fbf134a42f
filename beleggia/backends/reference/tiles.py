"""Which faces come within a unit length of which tiles of a grid. This is the twin of kernels/cpu/tiles.h.

A tile lists a triangle's face if it lies within that length of the triangle's bounding box, of its plane, and of the
half-space within each of its sides. That may list a face needlessly, but never misses one.
"""

import numpy as np

from ...geometry.mesh import area_vectors, sides_of
from ...tools.arrays import expand_runs, length, normalised, weighted_chunks
from ..layouts import TILE_SIDE

# So many pairs of a triangle and a tile are tried together, which bounds the temporary arrays.
PAIRS_AT_ONCE = 2**16


def faces_near_tiles(
    points: np.ndarray, triangles: np.ndarray, faces: np.ndarray, spacing: np.ndarray, shape: np.ndarray
) -> list[np.ndarray]:
    """Return two columns: the number of faces of every tile, and those faces, tile after tile.

    `faces` has each triangle's face, and `spacing` is `PointGrid.numbers`.
    """
    shift, step, centre = spacing
    origin = centre + shift * step
    half = step * (TILE_SIDE - 1) / 2
    tile_counts = -(-shape // TILE_SIDE)

    # Only the tiles that meet a triangle's widened bounding box are tried.
    corners = points[triangles]
    low = corners.min(axis=1)
    high = corners.max(axis=1)
    first = np.clip(np.ceil((low - 1 - origin) / step) // TILE_SIDE, 0, tile_counts).astype(int)
    last = np.clip((high + 1 - origin) / step // TILE_SIDE + 1, 0, tile_counts).astype(int)
    spans = np.maximum(last - first, 0)
    directions, limits = _half_spaces(corners, half)

    # A pair is held as the one number tile × len(faces) + face, which sorts by tile.
    pairs = []
    for part in weighted_chunks(spans.prod(axis=1), PAIRS_AT_ONCE):
        triangle, position = expand_runs(spans[part].prod(axis=1))
        triangle += part.start
        _, ny, nz = spans[triangle].T
        index = first[triangle] + np.stack([position // (ny * nz), position // nz % ny, position % nz], axis=1)
        centres = origin + half + index * TILE_SIDE * step
        gaps = np.maximum(np.maximum(low[triangle] - centres, centres - high[triangle]) - half, 0)
        within = np.einsum("nij,nj->ni", directions[triangle], centres) < limits[triangle]
        is_close = (length(gaps) < 1) & within.all(axis=1)
        tile = np.ravel_multi_index(tuple(index[is_close].T), tile_counts)
        pairs.append(tile * len(faces) + faces[triangle[is_close]])
    tile, face = np.divmod(np.unique(np.concatenate(pairs)), len(faces))
    counts = np.bincount(tile, minlength=tile_counts.prod())
    return [counts.astype(np.int32)[:, None], face.astype(np.int32)[:, None]]


def _half_spaces(corners: np.ndarray, half: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return five directions for each triangle, and how far along each the centre of a tile that reaches it may lie.

    They lead outward from each side, and along the normal both ways. A tile has the half-widths `half`.
    """
    normals = normalised(area_vectors(corners))[:, None]
    directions = np.concatenate([normalised(np.cross(sides_of(corners), normals)), normals, -normals], axis=1)
    limits = (directions @ corners.swapaxes(1, 2)).max(axis=2) + np.abs(directions) @ half + 1
    return directions, limits
