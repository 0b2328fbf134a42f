"""The regular grid of points on which fields are evaluated and stored."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .bodies.body import Body
from .conversion.adapters import as_body
from .numerics.quadrature import tensor_nodes
from .tools import arguments
from .tools.memory import require_memory

# `Grid.around` leaves this share of the body's longest side free on every side. A wider margin would show more of the
# stray field, and leave fewer points for the body.
MARGIN = 0.14
# A side that exceeds a whole number of steps by less than this many steps does so by rounding, and gets no more points.
STEP_ROUNDING = 1e-6
# Listing the points takes three float64 for each, and as much again while they are stacked.
BYTES_PER_LISTED_POINT = 48


@dataclass(frozen=True, init=False)
class Grid:
    """The points `center + (i - (n - 1) / 2) * spacing` on each axis. Arrays on them are indexed [x, y, z].

    Parameters
    ----------
    shape : int or three ints
        The number of points along each axis.
    spacing : float or three floats
        In the unit of the bodies.
    center : array_like, (3,)
        The middle of the grid.

    Examples
    --------
    >>> bg.Grid((3, 2, 1), 0.5).axes[0].tolist()
    [-0.5, 0.0, 0.5]
    """

    shape: tuple[int, int, int]
    spacing: tuple[float, float, float]
    center: tuple[float, float, float]

    def __init__(self, shape: Any, spacing: Any = 1.0, center: Any = (0, 0, 0)) -> None:
        counts = tuple(arguments.whole_number("shape", n, 1) for n in arguments.one_or_three("shape", shape))
        steps = arguments.one_or_three("spacing", spacing)
        middle = arguments.vector("center", center)
        is_step_lost_in_rounding = middle + steps == middle
        if (is_step_lost_in_rounding & (np.array(counts) > 1)).any():
            raise arguments.refusal("spacing", f"large enough to tell points apart at center {middle}", spacing)
        object.__setattr__(self, "shape", counts)
        object.__setattr__(self, "spacing", tuple(steps.tolist()))
        object.__setattr__(self, "center", tuple(middle.tolist()))

    @classmethod
    def around(cls, body: Body, n: int = 128) -> "Grid":
        """Return a grid of equal spacings that covers a body, with a margin of 14% of its longest side.

        Parameters
        ----------
        body : Body
            Or anything that `as_body` takes.
        n : int
            The number of points along that side.

        Returns
        -------
        Grid

        Examples
        --------
        >>> bg.Grid.around(bg.box(1, 2, 3), 64).shape
        (31, 48, 64)
        """
        n = arguments.whole_number("n", n, 1)
        low, high = as_body(body).bounds
        extent = high - low
        sides = extent + 2 * MARGIN * extent.max()
        spacing = sides.max() / n
        shape = np.maximum(np.ceil(sides / spacing - STEP_ROUNDING), 1)
        # A film thinner than the spacing would fall between the two middle planes of an even grid.
        misses_body = (extent < spacing) & (shape % 2 == 0)
        shape[misses_body & (shape < n)] += 1
        return cls(shape, spacing, (low + high) / 2)

    @property
    def size(self) -> int:
        """The number of points."""
        return self.shape[0] * self.shape[1] * self.shape[2]

    @property
    def axes(self) -> tuple[np.ndarray, ...]:
        """The points' coordinates along x, y and z."""
        return tuple(
            center + (np.arange(n) - (n - 1) / 2) * spacing
            for n, spacing, center in zip(self.shape, self.spacing, self.center, strict=True)
        )

    def points(self) -> np.ndarray:
        """Return all points, in an array of the shape (nx, ny, nz, 3)."""
        require_memory(BYTES_PER_LISTED_POINT * self.size, f"listing the points of {self}")
        return tensor_nodes(list(self.axes))
