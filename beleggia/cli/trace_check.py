"""Check a tensor field by its trace, which must be 1 inside the body and 0 outside.

Whether a point is inside is decided by a test that knows nothing of fields: for a polyhedron, by casting rays. Points
on the surface are left out, since the trace jumps there.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..fields.tensor_field import TensorField
from ..numerics.quadrature import tensor_nodes
from ..tools.arrays import chunks
from ..tools.threads import in_threads

# The grid is checked in slabs of about this many points, which keeps each thread's scratch to some tens of megabytes.
POINTS_IN_SLAB = 2**20


class SlabCheck(NamedTuple):
    largest_difference: float
    points_on_surface: int


def trace_check_text(field: TensorField) -> str:
    if field.settings.boundary == "periodic" and _body_leaves_grid(field):
        return "not made: the body's periodic images enter the grid"
    nx, ny, nz = field.grid.shape
    slabs = chunks(nx, POINTS_IN_SLAB // (ny * nz))
    checks = in_threads(partial(_check_slab, field), slabs)
    # NumPy's maximum keeps a NaN, which Python's may drop.
    largest_difference = np.max([check.largest_difference for check in checks])
    points_on_surface = sum(check.points_on_surface for check in checks)

    text = f"largest difference from an inside test {largest_difference:.1e}"
    if points_on_surface:
        text += f" ({points_on_surface:,} points on the surface left out)"
    if field.blur > 0:
        text += f"; the surface is blurred within {field.blur:.3g}"
    return text


def _body_leaves_grid(field: TensorField) -> bool:
    grid = field.grid
    half_period = np.multiply(grid.shape, grid.spacing) / 2
    return bool((np.abs(field.body.bounds - np.array(grid.center)) >= half_period).any())


def _check_slab(field: TensorField, slab: slice) -> SlabCheck:
    """Check the points whose index along x is in `slab`."""
    body = field.body
    x, y, z = field.grid.axes
    axes = (x[slab], y, z)
    # Only the points in the body's bounds need the test. The margin takes in all that count as on its surface.
    margin = 2 * body.surface_tol * body.frame.unit
    low = body.bounds[0] - margin
    high = body.bounds[1] + margin
    indices = [np.flatnonzero((axes[axis] >= low[axis]) & (axes[axis] <= high[axis])) for axis in range(3)]
    points = tensor_nodes([axes[axis][indices[axis]] for axis in range(3)])
    inside, on_surface = body.locate(points.reshape(-1, 3))
    inside = inside.reshape(points.shape[:3])
    on_surface = on_surface.reshape(points.shape[:3])

    # Beyond the bounds, the trace itself is the difference from what it should be.
    difference = field.components[:3, slab].sum(axis=0, dtype=float)
    in_bounds = np.ix_(*indices)
    difference[in_bounds] = np.where(on_surface, 0, difference[in_bounds] - inside)
    return SlabCheck(float(np.abs(difference).max()), int(on_surface.sum()))
