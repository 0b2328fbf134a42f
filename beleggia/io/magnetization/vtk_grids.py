"""The cells of VTK's grids are found here.

The format does not say whether values on the points lie at the cells' corners or at their centres. NeuralMag writes an
image with values at the corners. mumax3-convert writes a structured grid of the cells' centres, and Ubermag up to
discretisedfield 0.61 a rectilinear grid of them. So the kind of grid does not tell, and a default gets a warning.
"""

from dataclasses import replace

import numpy as np

from ...conversion import vtk
from ...numerics.quadrature import tensor_nodes
from .cell_geometry import ROUNDING, RectilinearCells, require_finite, rounding_allowance

# Those versions of Ubermag are known by having all of these arrays.
OLD_UBERMAG_ARRAYS = {"field", "x-component", "y-component", "z-component"}
# What the points are for each choice of `values_at`.
MEANINGS = {"nodes": "corners", "centers": "centres"}


def as_rectilinear(piece: vtk.Piece) -> vtk.RectilinearGrid | None:
    """Recognize a structured grid whose lines are straight and meet at right angles."""
    if piece.shape is None or max(piece.shape) <= 1:
        return None
    require_finite(piece.points)
    points = piece.points.reshape(*piece.shape[::-1], 3).swapaxes(0, 2)
    origin = points[0, 0, 0]
    lines = [line - origin for line in (points[:, 0, 0], points[0, :, 0], points[0, 0, :])]
    directions = _directions(lines)
    if directions is None:
        return None
    coordinates = [line @ direction for line, direction in zip(lines, directions.T, strict=True)]
    smallest_step = min(np.diff(along).min() for along in coordinates if len(along) > 1)
    shift = np.abs(origin + tensor_nodes(coordinates) @ directions.T - points).max()
    if smallest_step <= 0 or shift > rounding_allowance(points, smallest_step):
        return None
    return vtk.RectilinearGrid(coordinates, piece.cell_data, piece.point_data, origin=origin, direction=directions)


def _directions(lines: list[np.ndarray]) -> np.ndarray | None:
    """Return the directions of a grid's three edges as columns, if they are at right angles.

    An edge of one point has no direction of its own, and is given one across the others.
    """
    directions = np.stack([line[-1] for line in lines], axis=1)
    is_long = np.array([len(line) > 1 for line in lines])
    lengths = np.linalg.norm(directions[:, is_long], axis=0)
    if not lengths.all():
        return None
    directions[:, is_long] /= lengths
    if np.abs(directions - np.eye(3))[:, is_long].max() == 0:
        return np.eye(3)
    # The last left singular vectors are perpendicular to the long edges. One is flipped to make the axes right-handed.
    singular_vectors, _, _ = np.linalg.svd(directions[:, is_long])
    directions[:, ~is_long] = singular_vectors[:, is_long.sum() :]
    if not is_long.all() and np.linalg.det(directions) < 0:
        directions[:, is_long.argmin()] *= -1
    are_perpendicular = np.abs(directions.T @ directions - np.eye(3)).max() < ROUNDING
    return directions if are_perpendicular else None


def points_are_centres(grid: vtk.RectilinearGrid, values_at: str | None, default: str, notes: list[str]) -> bool:
    """Decide where the values on the points lie: as the user says, else as the file shows, else by `default`."""
    cell_arrays = [name for name in grid.cell_data if not name.startswith("vtk")]
    if values_at == "centers" and cell_arrays:
        notes.append("its arrays on the cells suggest that its points are nodes; taken as centres, they are left out")
    if values_at is not None:
        return values_at == "centers"
    if cell_arrays:
        return False
    # One layer of nodes would enclose no volume. So its points are centres, in its plane too, and need no warning.
    if min(map(len, grid.points)) == 1 or grid.point_data.keys() >= OLD_UBERMAG_ARRAYS:
        return True
    notes.append(
        f"its points are taken as the {MEANINGS[default]} of the cells, though the file does not say so. "
        f"Settle it with --values-at (values_at=): 'nodes' for corners, as NeuralMag writes, "
        f"or 'centers', as mumax3-convert does"
    )
    return default == "centers"


def cells_of(grid: vtk.RectilinearGrid, are_centres: bool) -> RectilinearCells:
    """Return a grid's cells. One layer of points is as thick as an image's spacing, and otherwise has no thickness."""
    flat_axes = tuple(axis for axis, points in enumerate(grid.points) if len(points) == 1)
    # A body's placement refuses a layer with no thickness. Here the user may still give one.
    spacing = np.where(grid.spacing == 0, 1.0, grid.spacing)
    walls = replace(grid, spacing=spacing).placement(are_centres).walls
    for axis in flat_axes:
        if not grid.spacing[axis]:
            walls[axis] = np.repeat(grid.points[axis], 2)
    return RectilinearCells(walls, grid.origin, grid.direction, flat_axes)
