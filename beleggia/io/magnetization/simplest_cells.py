"""A file's cells are converted here to what `Magnets` holds: equal boxes if they are such, and else tetrahedra.

Boxes are preferred, since their fields are much cheaper. Either result has the `parents` of its cells: the index of
the file's cell that each comes from, and whose M it gets.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from ...conversion.cell_meshes import cell_faces
from .cell_geometry import ROUNDING, RectilinearCells, VolumeMesh, require_finite, rounding_allowance

# A brick is cut into this many tetrahedra. An array of boxes is cheaper as long as it has fewer boxes for each brick.
PIECES_OF_A_BRICK = 24
# The parent of a box that fills a gap between the file's cells.
NO_CELL = -1


class EqualBoxes(NamedTuple):
    """An array of boxes with the sides `spacing`, around `centre`, along the columns of `direction`.

    `parents`, (nx, ny, nz), has the file's cell in each box, or NO_CELL.
    """

    spacing: np.ndarray
    centre: np.ndarray
    direction: np.ndarray
    parents: np.ndarray


class TetrahedralCells(NamedTuple):
    """Tetrahedra, whose `cells`, (n, 4), index the `points`. `parents` has the file's cell that each is cut from."""

    points: np.ndarray
    cells: np.ndarray
    parents: np.ndarray


def simplest_cells(geometry: RectilinearCells | VolumeMesh, scale: np.ndarray) -> EqualBoxes | TetrahedralCells:
    """Scale the file's cells, and give them as equal boxes if they are such, and else as tetrahedra."""
    if isinstance(geometry, RectilinearCells):
        require_finite(*geometry.walls, geometry.origin, geometry.direction)
        if boxes := _boxes_of_grid(geometry, scale):
            return boxes
        geometry = geometry.as_mesh()
    require_finite(geometry.points)
    if boxes := _boxes_of_mesh(geometry, scale):
        return boxes
    tetrahedra = as_tetrahedra(geometry)
    return tetrahedra._replace(points=tetrahedra.points * scale)


def _boxes_of_grid(grid: RectilinearCells, scale: np.ndarray) -> EqualBoxes | None:
    """Recognize a grid whose walls are evenly spaced, and whose cells are still boxes after scaling."""
    spacing = np.array([(walls[-1] - walls[0]) / (len(walls) - 1) for walls in grid.walls])
    if (spacing <= 0).any():
        return None
    for walls, step, offset in zip(grid.walls, spacing, grid.origin @ grid.direction, strict=True):
        even_walls = walls[0] + step * np.arange(len(walls))
        # The file may have rounded the walls either with or without the origin added.
        allowance = rounding_allowance(np.append(walls, walls + offset), step)
        if np.abs(walls - even_walls).max() > allowance:
            return None
    is_rotation = (
        np.abs(grid.direction @ grid.direction.T - np.eye(3)).max() < ROUNDING and np.linalg.det(grid.direction) > 0
    )
    is_sheared_by_scale = np.ptp(scale) > 0 and not np.array_equal(grid.direction, np.eye(3))
    if not is_rotation or is_sheared_by_scale:
        return None
    centre = grid.origin + grid.direction @ [walls[0] / 2 + walls[-1] / 2 for walls in grid.walls]
    parents = np.arange(prod(grid.shape)).reshape(grid.shape[::-1]).T
    return EqualBoxes(spacing * scale, centre * scale, grid.direction, parents)


def _boxes_of_mesh(mesh: VolumeMesh, scale: np.ndarray) -> EqualBoxes | None:
    """Recognize bricks, in any order and with gaps, that are cells of one grid along x, y and z."""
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

    # Every corner must lie on a node of that grid.
    spacing = extent / shape
    nodes = np.rint((corners - low) / spacing).astype(int)
    shifts = np.abs(low + nodes * spacing - corners).max(axis=(0, 1))
    if any(shifts[axis] > rounding_allowance(corners[..., axis], spacing[axis]) for axis in range(3)):
        return None
    parents = _parents_of_boxes(nodes, shape)
    if parents is None:
        return None
    centre = low + extent / 2
    return EqualBoxes(spacing * scale, centre * scale, np.eye(3), parents)


def _parents_of_boxes(nodes: np.ndarray, shape: np.ndarray) -> np.ndarray | None:
    """Return the brick in each box of a grid, or None unless each brick fills just one box and has it to itself.

    `nodes`, (bricks, 8, 3), has the indices in the grid of each brick's corners.
    """
    box_indices = nodes.min(axis=1)
    offsets = nodes - box_indices[:, None]
    # A box has each of the eight offsets from (0, 0, 0) to (1, 1, 1) once. As binary digits they are 0 to 7.
    corner_numbers = np.sort(offsets @ [1, 2, 4], axis=1)
    if offsets.max() > 1 or (corner_numbers != np.arange(8)).any():
        return None
    parents = np.full(shape, NO_CELL)
    parents[tuple(box_indices.T)] = np.arange(len(nodes))
    has_repeats = np.count_nonzero(parents != NO_CELL) < len(nodes)
    return None if has_repeats else parents


def as_tetrahedra(mesh: VolumeMesh) -> TetrahedralCells:
    """Cut each brick, wedge or pyramid into tetrahedra, which are returned in the order of their parents.

    Each tetrahedron joins an edge of a face to that face's centre and to the cell's centre. No diagonal has to be
    chosen, so neighbours cut their common face alike. A triangular face is left in one piece.
    """
    points = [mesh.points]
    pieces: list[np.ndarray] = []
    parents: list[np.ndarray] = []

    def add_centres(corners: np.ndarray) -> np.ndarray:
        """Add a point at the mean of each row of corners, and return the indices of those points."""
        first_index = sum(map(len, points))
        # Sorting makes a face's centre the same to the last bit, whichever cell lists the face.
        points.append(np.sort(mesh.points[corners], axis=1).mean(axis=1))
        return first_index + np.arange(len(corners))

    for cell_indices, corners in mesh.cells.by_count():
        if corners.shape[1] == 4:
            pieces.append(corners)
            parents.append(cell_indices)
            continue
        cell_centre = add_centres(corners)
        for face in cell_faces(corners.shape[1]):
            ring = corners[:, face]
            # Tecplot and others write a tetrahedron or a wedge as a brick with repeated corners.
            is_triangle = (ring != np.roll(ring, 1, axis=1)).sum(axis=1) <= 3
            # With a corner as its centre, a triangle gets one tetrahedron, from the opposite edge.
            face_centre = np.where(is_triangle, ring[:, 0], add_centres(ring))
            for start, end in zip(ring.T, np.roll(ring, -1, axis=1).T, strict=True):
                has_volume = (start != end) & (start != face_centre) & (end != face_centre)
                pieces.append(np.stack([start, end, face_centre, cell_centre], axis=1)[has_volume])
                parents.append(cell_indices[has_volume])
    all_parents = np.concatenate(parents)
    order = np.argsort(all_parents, kind="stable")
    return TetrahedralCells(np.concatenate(points), np.concatenate(pieces)[order], all_parents[order])
