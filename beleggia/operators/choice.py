"""The choice between the routes to a field on a grid."""

import numpy as np

from ..backends.protocol import PointGrid
from ..geometry.frame import Frame
from ..grid import Grid
from ..sources.interface import Poles
from ..tools.arrays import length
from ..tools.errors import InputError
from .evaluator import HOST_SHARE_SECONDS, direct_rows, fast_rows
from .fourier.fourier_sum import FourierRoute

METHODS = ("auto", "fourier", "direct", "multipole")
# A grid must lie within this many sizes of the poles, and its spacing within this factor of their size.
WIDEST_RATIO = 1e15
# The Fourier route's cost, in rows of the closed form: for each point, and for each face.
POINT_ROWS, ITEM_ROWS = 100, 6e4
# What the closed form costs at a point beside its rows.
DIRECT_POINT_ROWS = 16


def rough_rows(poles: Poles, points: int) -> float:
    """Of the cheapest route, for the choice of a back end."""
    return min(direct_rows(poles, points), POINT_ROWS * points + ITEM_ROWS * len(poles))


def local_lattice(grid: Grid, frame: Frame, owner: object) -> PointGrid:
    spacing, centre = np.array(grid.spacing) / frame.unit, frame.local(np.array(grid.center))
    if max(spacing.max(), 1 / spacing.min(), np.abs(centre).max()) > WIDEST_RATIO:
        raise InputError(f"grid must be within a factor {WIDEST_RATIO:g} of the body's scale; got {grid} for {owner}")
    return PointGrid(grid.shape, (1 - np.array(grid.shape)) / 2, spacing, centre)


def cheapest_method(route: FourierRoute, on_device: bool, may_transform: bool = True) -> str:
    """The fastest that fits in memory."""
    poles, engine, points = route.poles, route.engine, len(route.grid)
    single = route.dtype if poles.mesh else np.float64
    # Far from the poles the fast sum takes few pairs, and low orders.
    (low, high), (first, last) = poles.bounds, route.grid.bounds
    is_clear = length(np.maximum(np.maximum(low - last, first - high), 0)) > 2 * np.median(poles.spheres[:, 3])
    fast = fast_rows(poles, points * (0.5 if is_clear else 1), route.tol)
    seconds = {
        "direct": (direct_rows(poles, points) + DIRECT_POINT_ROWS * points) * engine.costs(single).term,
        "multipole": fast * max(engine.costs().term, HOST_SHARE_SECONDS),
    }
    other = min(seconds, key=seconds.__getitem__)
    if may_transform and route.is_faster_than(seconds[other]) and engine.fits(route.needed_bytes(on_device)):
        return "fourier"
    return other
