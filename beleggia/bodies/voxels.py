"""A body of cubic cells (Huang and Pardavi-Horvath, 1996), bounded by as few rectangles as runs of cells allow."""

from typing import Any

import numpy as np

from .. import arguments
from ..arrays import expand
from ..errors import InputError
from ..memory import require_memory
from .mesh.polygons import require_face_limit
from .mesh.topology import group_rows
from .polyhedron import Polyhedron


def voxels(mask: Any, spacing: Any = 1.0) -> Polyhedron:
    """The union of the true cells of a 3-D mask indexed [x, y, z]; the mask's box is centred on the origin."""
    cells, steps = _checked(mask), arguments.one_or_three("spacing", spacing)
    rectangles = np.concatenate([_rectangles(cells, axis, sign) for axis in range(3) for sign in (1, -1)])
    require_face_limit(len(rectangles))
    first, vertex = group_rows(rectangles.reshape(-1, 3))
    lattice, quads = rectangles.reshape(-1, 3)[first], vertex.reshape(-1, 4)

    # A neighbour's corner may lie on a rectangle's side. Such a rectangle becomes a fan about its centre.
    owner, start, end = _divided_sides(lattice, quads)
    divided = np.bincount(owner) > 4
    centre = len(lattice) + np.cumsum(divided) - 1
    fans = np.stack([centre[owner], start, end], axis=1)[divided[owner]]
    triangles = np.concatenate([quads[~divided][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), fans])
    places = np.concatenate([lattice, rectangles[divided].mean(axis=1)])
    return Polyhedron.from_sound_faces((places - np.array(cells.shape) / 2) * steps, triangles)


def _checked(mask: Any) -> np.ndarray:
    try:
        cells = np.asarray(mask)
    except ValueError:
        raise arguments.refusal("mask", "a 3-D array of booleans", mask) from None
    if cells.ndim != 3 or cells.dtype.kind not in "biuf":
        raise InputError(f"mask must be a 3-D array of booleans; got {cells.dtype} of shape {cells.shape}")
    require_memory(6.0 * cells.size, f"a mask of {cells.size:,} cells")
    if cells.dtype.kind == "f" and not ((cells == 0) | (cells == 1)).all():
        raise InputError("a mask of floats must hold only 0 and 1: threshold it first")
    if not cells.any():
        raise InputError("a body must have a volume; mask has no true cell")
    return cells != 0


def _rectangles(cells: np.ndarray, axis: int, sign: int) -> np.ndarray:
    """Corners (n, 4, 3), wound outward, of the faces whose normal is `sign` along `axis`."""
    turned = np.pad(cells.transpose(np.roll([0, 1, 2], -axis)), ((1, 1), (0, 0), (1, 1)))
    exposed = turned[:-1] > turned[1:] if sign > 0 else turned[:-1] < turned[1:]
    plane, row, bounds = np.nonzero(exposed[..., 1:] != exposed[..., :-1])
    runs = np.stack([plane[::2], bounds[::2], bounds[1::2], row[::2]])
    plane, low, high, row = runs = runs[:, np.lexsort(runs[::-1])]
    continues = (np.diff(runs, axis=1).T == (0, 0, 0, 1)).all(axis=1)
    first, last = np.flatnonzero(np.append(True, ~continues)), np.flatnonzero(np.append(~continues, True))
    plane, low, high, bottom, top = plane[first], low[first], high[first], row[first], row[last] + 1
    corners = np.array([(plane, bottom, low), (plane, top, low), (plane, top, high), (plane, bottom, high)])
    return np.roll(corners[::sign].transpose(2, 0, 1), axis, axis=2)


def _divided_sides(lattice: np.ndarray, quads: np.ndarray) -> np.ndarray:
    """Rows of (rectangle, start, end) for the pieces into which other vertices divide each side."""
    starts, ends = quads.ravel(), np.roll(quads, -1, axis=1).ravel()
    pieces = []
    for axis in range(3):
        # In this order the vertices on one line along the axis are consecutive.
        order = np.lexsort(np.roll(lattice, -axis, axis=1).T)
        rank = np.argsort(order)
        sides = np.flatnonzero(lattice[starts, axis] != lattice[ends, axis])
        span = rank[ends[sides]] - rank[starts[sides]]
        side, position = expand(np.abs(span))
        step = np.sign(span)[side]
        here = rank[starts[sides]][side] + step * position
        pieces.append([sides[side] // 4, order[here], order[here + step]])
    return np.concatenate(pieces, axis=1)
