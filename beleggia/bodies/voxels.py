"""A body of cubic cells (Huang and Pardavi-Horvath, 1996), bounded by as few rectangles as runs of cells allow."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..geometry.polygons import require_face_limit
from ..geometry.topology import group_rows
from ..tools import arguments
from ..tools.arrays import expand_runs, normalised
from ..tools.errors import InputError
from ..tools.memory import require_memory
from .polyhedron import Polyhedron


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
    cells, steps = _checked(mask), arguments.one_or_three("spacing", spacing)
    return bounded_by(exposed_rectangles(cells)[0], lambda places: (places - np.array(cells.shape) / 2) * steps)


def exposed_rectangles(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In one pass, the surface of every label but 0: corners (n, 4, 3) wound outward, and the label of each."""
    require_memory(5.0 * labels.nbytes + 2.0 * labels.size, f"the surface of {labels.size:,} cells")
    corners, owners = zip(*(_rectangles(labels, axis, sign) for axis in range(3) for sign in (1, -1)), strict=True)
    return np.concatenate(corners), np.concatenate(owners)


def bounded_by(rectangles: np.ndarray, place: Callable[[np.ndarray], np.ndarray]) -> Polyhedron:
    """The body within these rectangles. `place` takes the lattice's coordinates to the user's, and may mirror them."""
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
    axes = place(np.eye(3)) - place(np.zeros((1, 3)))
    mirrored = np.linalg.det(normalised(axes)) < 0
    return Polyhedron.from_sound_faces(place(places), triangles[:, ::-1] if mirrored else triangles)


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


def _rectangles(labels: np.ndarray, axis: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The faces whose normal is `sign` along `axis`: runs along a row, joined to equal runs in the next rows."""
    turned = np.pad(labels.transpose(np.roll([0, 1, 2], -axis)), ((1, 1), (0, 0), (1, 1)))
    exposed = (turned[:-1] if sign > 0 else turned[1:]) * (turned[:-1] != turned[1:])
    changes = exposed[..., 1:] != exposed[..., :-1]
    # The other five directions are likely to need as much.
    require_memory(600.0 * np.count_nonzero(changes), "the surface of these cells")
    plane, row, bound = np.nonzero(changes)
    label = exposed[plane, row, bound + 1]
    starts = np.flatnonzero(label)
    runs = np.stack([label[starts], plane[starts], bound[starts], bound[starts + 1], row[starts]], dtype=np.int32)
    label, plane, low, high, row = runs = runs[:, np.lexsort(runs[::-1])]
    continues = (np.diff(runs, axis=1).T == (0, 0, 0, 0, 1)).all(axis=1)
    first, last = np.flatnonzero(np.append(True, ~continues)), np.flatnonzero(np.append(~continues, True))
    plane, low, high, bottom, top = plane[first], low[first], high[first], row[first], row[last] + 1
    corners = np.array([(plane, bottom, low), (plane, top, low), (plane, top, high), (plane, bottom, high)])
    return np.roll(corners[::sign].transpose(2, 0, 1), axis, axis=2), label[first]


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
        side, position = expand_runs(np.abs(span))
        step = np.sign(span)[side]
        here = rank[starts[sides]][side] + step * position
        pieces.append([sides[side] // 4, order[here], order[here + step]])
    return np.concatenate(pieces, axis=1)
