"""A body made of the cells of a grid, as in Huang and Pardavi-Horvath (1996).

Only its surface is kept. The exposed sides of the cells are merged into runs along a row, and equal runs in consecutive
rows into rectangles, so a slab of any size has six faces. Until the last step the coordinates are integers, those of
the grid of the cells' corners, in which cell [i, j, k] reaches from (i, j, k) to (i + 1, j + 1, k + 1).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..geometry.polygons import require_face_limit
from ..geometry.topology import group_rows
from ..tools import arguments
from ..tools.arrays import expand_runs, normalised
from ..tools.errors import InputError
from ..tools.memory import require_memory
from .polyhedron import Polyhedron

# These estimates of memory let a mask that is too large be refused with a message, before anything is allocated.
# Checking a mask takes a few boolean arrays of its size.
BYTES_PER_CELL_TO_CHECK = 6.0
# Finding the exposed sides in one direction takes a few padded copies of the labels, and a few boolean arrays.
COPIES_OF_LABELS = 5.0
BYTES_PER_CELL_TO_COMPARE = 2.0
# Each end of a run takes about 100 bytes of indices and corners, and the other five directions likely have as many.
BYTES_PER_END_OF_RUN = 600.0


def voxels(mask: Any, spacing: Any = 1.0) -> Polyhedron:
    """The union of the true cells of a mask, whose box is centred on the origin.

    Parameters
    ----------
    mask : array_like of bool, (nx, ny, nz)
        Indexed [x, y, z].
    spacing : float or three floats
        The sides of a cell.

    Returns
    -------
    Polyhedron

    Examples
    --------
    >>> bg.voxels(np.ones((2, 3, 4), bool), 0.5).volume
    3.0
    """
    is_filled = _checked_mask(mask)
    cell_sides = arguments.one_or_three("spacing", spacing)
    centre = np.array(is_filled.shape) / 2
    rectangles, _ = exposed_rectangles(is_filled)
    return bounded_by(rectangles, lambda grid_points: (grid_points - centre) * cell_sides)


def _checked_mask(mask: Any) -> np.ndarray:
    try:
        cells = np.asarray(mask)
    except ValueError:
        raise arguments.refusal("mask", "a 3-D array of booleans", mask) from None
    if cells.ndim != 3 or cells.dtype.kind not in "biuf":
        raise InputError(f"mask must be a 3-D array of booleans; got {cells.dtype} of shape {cells.shape}")
    require_memory(BYTES_PER_CELL_TO_CHECK * cells.size, f"a mask of {cells.size:,} cells")
    if cells.dtype.kind == "f" and not ((cells == 0) | (cells == 1)).all():
        raise InputError("a mask of floats must hold only 0 and 1: threshold it first")
    if not cells.any():
        raise InputError("a body must have a volume; mask has no true cell")
    return cells != 0


def exposed_rectangles(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the surfaces of all regions of `labels` (nx, ny, nz), where 0 is empty space.

    The result is the corners (n, 4, 3) of rectangles that are wound outward, and the label that each one bounds.
    """
    needed_bytes = COPIES_OF_LABELS * labels.nbytes + BYTES_PER_CELL_TO_COMPARE * labels.size
    require_memory(needed_bytes, f"the surface of {labels.size:,} cells")
    by_direction = [_rectangles_facing(labels, axis, sign) for axis in range(3) for sign in (1, -1)]
    corners, rectangle_labels = zip(*by_direction, strict=True)
    return np.concatenate(corners), np.concatenate(rectangle_labels)


def _rectangles_facing(labels: np.ndarray, axis: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the corners and the labels of the rectangles whose normal is `sign` along `axis`."""
    # With `axis` rolled to the front, the three indices are a plane, a row in it, and a place along the row.
    runs = _exposed_runs(labels.transpose(np.roll([0, 1, 2], -axis)), sign)
    # Once sorted, a run continues the one before it if they differ only by one in their row.
    runs = runs[:, np.lexsort(runs[::-1])]
    continues = (np.diff(runs, axis=1).T == (0, 0, 0, 0, 1)).all(axis=1)
    first_run = np.flatnonzero(np.append(True, ~continues))
    last_run = np.flatnonzero(np.append(~continues, True))

    label, plane, start, stop, bottom = runs[:, first_run]
    top = runs[-1, last_run] + 1
    corners = np.array([(plane, bottom, start), (plane, top, start), (plane, top, stop), (plane, bottom, stop)])
    wound_outward = corners[::sign].transpose(2, 0, 1)
    return np.roll(wound_outward, axis, axis=2), label


def _exposed_runs(labels: np.ndarray, sign: int) -> np.ndarray:
    """Find the runs of cells' sides that face `sign` along the first axis, and border on another label.

    Each run is a column (label, plane, start, stop, row) of the result. It lies along the last axis.
    """
    padded = np.pad(labels, ((1, 1), (0, 0), (1, 1)))
    below, above = padded[:-1], padded[1:]
    # This is the label behind each side, or 0 where the side is not exposed.
    exposed = (below if sign > 0 else above) * (below != above)
    changes = exposed[..., 1:] != exposed[..., :-1]
    require_memory(BYTES_PER_END_OF_RUN * np.count_nonzero(changes), "the surface of these cells")
    plane, row, place = np.nonzero(changes)
    label = exposed[plane, row, place + 1]
    # A change to a label starts a run, and the next change stops it. The padding puts that in the same row.
    starts = np.flatnonzero(label)
    return np.stack([label[starts], plane[starts], place[starts], place[starts + 1], row[starts]], dtype=np.int32)


def bounded_by(rectangles: np.ndarray, place: Callable[[np.ndarray], np.ndarray]) -> Polyhedron:
    """Return the body within rectangles (n, 4, 3). `place` maps grid coordinates to the user's, and may mirror."""
    require_face_limit(len(rectangles))
    corners = rectangles.reshape(-1, 3)
    first_corner, vertex = group_rows(corners)
    vertices = corners[first_corner]
    quads = vertex.reshape(-1, 4)

    # A neighbour's corner may lie on a rectangle's side. To leave no crack, such a rectangle becomes a fan about a new
    # vertex at its centre. Any other becomes two triangles.
    segments = _side_segments(vertices, quads)
    is_fan = np.bincount(segments.rectangle) > 4
    centre_index = len(vertices) + np.cumsum(is_fan) - 1
    fans = np.stack([centre_index[segments.rectangle], segments.start, segments.end], axis=1)
    halves = quads[~is_fan][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    triangles = np.concatenate([halves, fans[is_fan[segments.rectangle]]])
    vertices = np.concatenate([vertices, rectangles[is_fan].mean(axis=1)])

    axes = place(np.eye(3)) - place(np.zeros((1, 3)))
    is_mirrored = np.linalg.det(normalised(axes)) < 0
    return Polyhedron.from_sound_faces(place(vertices), triangles[:, ::-1] if is_mirrored else triangles)


class _SideSegments(NamedTuple):
    """The rectangles' sides, cut at every vertex that lies on them. Each array has an entry for each segment."""

    rectangle: np.ndarray
    start: np.ndarray  # a vertex
    end: np.ndarray


def _side_segments(vertices: np.ndarray, quads: np.ndarray) -> _SideSegments:
    """Cut the sides of the rectangles `quads` (n, 4), which are indices into the integer `vertices`."""
    starts = quads.ravel()
    ends = np.roll(quads, -1, axis=1).ravel()
    segments = []
    for axis in range(3):
        # In this order the vertices on one line along the axis are consecutive. So a side holds exactly those whose
        # rank lies between the ranks of its ends.
        order = np.lexsort(np.roll(vertices, -axis, axis=1).T)
        rank = np.argsort(order)
        sides = np.flatnonzero(vertices[starts, axis] != vertices[ends, axis])
        start_rank = rank[starts[sides]]
        span = rank[ends[sides]] - start_rank
        side, position = expand_runs(np.abs(span))
        step = np.sign(span)[side]
        segment_rank = start_rank[side] + step * position
        segments.append([sides[side] // 4, order[segment_rank], order[segment_rank + step]])
    return _SideSegments(*np.concatenate(segments, axis=1))
