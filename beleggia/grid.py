"""Regular grids of points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .bodies.body import Body
from .conversion.adapters import as_body
from .numerics.quadrature import tensor_nodes
from .tools import arguments
from .tools.memory import require_memory

MARGIN = 0.14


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
        steps, middle = arguments.one_or_three("spacing", spacing), arguments.vector("center", center)
        if ((middle + steps == middle) & (np.array(counts) > 1)).any():
            raise arguments.refusal("spacing", f"large enough to tell points apart at center {middle}", spacing)
        object.__setattr__(self, "shape", counts)
        object.__setattr__(self, "spacing", tuple(steps.tolist()))
        object.__setattr__(self, "center", tuple(middle.tolist()))

    @classmethod
    def around(cls, body: Body, n: int = 128) -> "Grid":
        """Cubic cells round a body, with a margin of 14% of its longest side.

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
        sides = high - low + 2 * MARGIN * (high - low).max()
        spacing = sides.max() / n
        shape = np.maximum(np.ceil(sides / spacing - 1e-6), 1)
        # A film thinner than a cell would fall between the two middle planes of an even grid.
        shape += (high - low < spacing) & (shape % 2 == 0) & (shape < n)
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
        """All points, as (nx, ny, nz, 3)."""
        require_memory(48 * self.size, f"listing the points of {self}")
        return tensor_nodes(list(self.axes))
