"""The cells of a file, and their conversion to what `Magnets` holds: equal boxes if they are such, else tetrahedra."""

from math import prod
from typing import NamedTuple

import numpy as np

from ...conversion.cell_meshes import cell_faces
from .cell_geometry import ROUNDING, Rectilinear, VolumeMesh, require_finite, rounding_allowance

# A brick is cut into this many tetrahedra. An array of boxes is cheaper as long as it has fewer boxes for each brick.
PIECES_OF_A_BRICK = 24
# The parent of a box that fills a gap between the file's cells.
NO_CELL = -1


class EqualBoxes(NamedTuple):
    """An array of boxes, with its axes as columns. `parents`, (nx, ny, nz), has the file's cell in each, or NO_CELL."""

    spacing: np.ndarray
    centre: np.ndarray
    axes: np.ndarray
    parents: np.ndarray


class TetrahedralCells(NamedTuple):
    """Tetrahedra, with the file's cell that each is cut from in `parents`."""

    points: np.ndarray
    cells: np.ndarray
    parents: np.ndarray


def simplest_cells(geometry: Rectilinear | VolumeMesh, scale: np.ndarray) -> EqualBoxes | TetrahedralCells:
    """Scale the file's cells, and give them as equal boxes if they are such, and else as tetrahedra."""
    if isinstance(geometry, Rectilinear):
        require_finite(*geometry.walls, geometry.origin, geometry.axes)
        if boxes := _boxes_of_grid(geometry, scale):
            return boxes
        geometry = geometry.as_mesh()
    require_finite(geometry.points)
    if boxes := _boxes_of_mesh(geometry, scale):
        return boxes
    tetrahedra = as_tetrahedra(geometry)
    return tetrahedra._replace(points=tetrahedra.points * scale)


def _boxes_of_grid(grid: Rectilinear, scale: np.ndarray) -> EqualBoxes | None:
    spacing = np.array([(walls[-1] - walls[0]) / (len(walls) - 1) for walls in grid.walls])
    if (spacing <= 0).any():
        return None
    for walls, step, offset in zip(grid.walls, spacing, grid.origin @ grid.axes, strict=True):
        even_walls = walls[0] + step * np.arange(len(walls))
        if np.abs(walls - even_walls).max() > rounding_allowance(np.append(walls, walls + offset), step):
            return None
    is_rotation = np.abs(grid.axes @ grid.axes.T - np.eye(3)).max() < ROUNDING and np.linalg.det(grid.axes) > 0
    is_sheared_by_scale = np.ptp(scale) > 0 and not np.array_equal(grid.axes, np.eye(3))
    if not is_rotation or is_sheared_by_scale:
        return None
    centre = grid.origin + grid.axes @ [walls[0] / 2 + walls[-1] / 2 for walls in grid.walls]
    parents = np.arange(prod(grid.shape)).reshape(grid.shape[::-1]).T
    return EqualBoxes(spacing * scale, centre * scale, grid.axes, parents)


def _boxes_of_mesh(mesh: VolumeMesh, scale: np.ndarray) -> EqualBoxes | None:
    """Recognize bricks, in any order and with gaps, that are cells of one lattice along x, y and z."""
    if not len(mesh.cells) or (mesh.cells.counts != 8).any():
        return None
    corners = mesh.points[mesh.cells.corners.reshape(-1, 8)]
    low = corners.min(axis=(0, 1))
    extent = corners.max(axis=(0, 1)) - low
    mean_sides = np.ptp(corners, axis=1).mean(axis=0)
    most_boxes = PIECES_OF_A_BRICK * len(corners)
    if not mean_sides.all() or (extent > most_boxes * mean_sides).any():
        return None
    shape = np.rint(extent / mean_sides).astype(int)
    if prod(shape.tolist()) > most_boxes:
        return None

    spacing = extent / shape
    nodes = np.rint((corners - low) / spacing).astype(int)
    shifts = np.abs(low + nodes * spacing - corners).max(axis=(0, 1))
    if any(shifts[axis] > rounding_allowance(corners[..., axis], spacing[axis]) for axis in range(3)):
        return None
    # A box has each of the eight offsets from (0, 0, 0) to (1, 1, 1) once.
    places = nodes.min(axis=1)
    offsets = nodes - places[:, None]
    if offsets.max() > 1 or (np.sort(offsets @ [1, 2, 4], axis=1) != np.arange(8)).any():
        return None

    parents = np.full(shape, NO_CELL)
    parents[tuple(places.T)] = np.arange(len(places))
    has_repeats = np.count_nonzero(parents != NO_CELL) < len(places)
    return None if has_repeats else EqualBoxes(spacing * scale, (low + extent / 2) * scale, np.eye(3), parents)


def as_tetrahedra(mesh: VolumeMesh) -> TetrahedralCells:
    """Cut each brick, wedge or pyramid through its centre and those of its faces, so that neighbours share walls."""
    points = [mesh.points]
    pieces: list[np.ndarray] = []
    parents: list[np.ndarray] = []

    def add_centres(corners: np.ndarray) -> np.ndarray:
        first_index = sum(map(len, points))
        # Sorting makes a face's centre the same to the last bit, whichever cell lists the face.
        points.append(np.sort(mesh.points[corners], axis=1).mean(axis=1))
        return first_index + np.arange(len(corners))

    for numbers, corners in mesh.cells.by_count():
        if corners.shape[1] == 4:
            pieces.append(corners)
            parents.append(numbers)
            continue
        cell_centre = add_centres(corners)
        for face in cell_faces(corners.shape[1]):
            # Tecplot and others write a tetrahedron or a wedge as a brick with repeated corners.
            ring = corners[:, face]
            is_triangle = (ring != np.roll(ring, 1, axis=1)).sum(axis=1) <= 3
            face_centre = np.where(is_triangle, ring[:, 0], add_centres(ring))
            for start, end in zip(ring.T, np.roll(ring, -1, axis=1).T, strict=True):
                has_volume = (start != end) & (start != face_centre) & (end != face_centre)
                pieces.append(np.stack([start, end, face_centre, cell_centre], axis=1)[has_volume])
                parents.append(numbers[has_volume])
    order = np.argsort(np.concatenate(parents), kind="stable")
    return TetrahedralCells(np.concatenate(points), np.concatenate(pieces)[order], np.concatenate(parents)[order])
