"""The rows of numbers that the formulas read. They mirror the structs in `kernels/`."""

from functools import cache

import numpy as np


def _layout(**fields: int | tuple[int, ...]) -> np.dtype:
    return np.dtype([(name, "f8") if shape == 1 else (name, "f8", shape) for name, shape in fields.items()])


def width_of(layout: np.dtype) -> int:
    return layout.itemsize // 8


def packed(layout: np.dtype, *values: object) -> np.ndarray:
    """One row, as plain numbers."""
    return np.array([values], layout).view(float)


def row_at(numbers: np.ndarray, layout: np.dtype, first: int = 0) -> np.void:
    return numbers[first : first + width_of(layout)].view(layout)[0]


AMPLITUDE_HEAD = _layout(axes=(3, 3), centre=3, jacobian=1, radius=1, cutoff_squared=1)
AMPLITUDE_FACE = _layout(edges=1, centre=3, normal=3, radius=1, height=1, unused=3)
AMPLITUDE_EDGE = _layout(zero=1, midpoint=3, half=3, outward=3, fan_area=1, twin=1)
WINDOW_HEAD = _layout(inverse_cutoff_squared=1, range=1)
FIELD_HEAD = _layout(far_squared=1, centre=3, axes=(3, 3), half=3)
CURVED = _layout(
    sides=1, upright=1, centre=3, axes=(3, 3), half=3, M=3, unit=1, surface_tol=1, edge_floor=1, constant=1
)
PANEL = _layout(terms=(3, 3, 3), bend=2, grading=(2, 4), sense=1, least_gap=1)
PROJECTED_TRIANGLE = np.dtype(
    [(name, "c16") for name in ("corner", "to_a", "to_c", "over_a", "over_c", "over_base")]
    + [(name, "f8") for name in ("charge", "base", "height")]
)

# The side of a tile of the near-surface term, and the points that share one list in a listed sum.
TILE_SIDE, GROUP_SIZE = 8, 16
SPHERES_AT_ONCE, INTERVALS_AT_ONCE = 8, 32


@cache
def face_layout(channels: int) -> np.dtype:
    measures = {"edges": 1, "centre": 3, "normal": 3, "radius": 1, "distant_squared": 1, "area": 1}
    return _layout(**measures, surface_tol=1, edge_floor=1, poles=(channels,), unused=(1 + 2 * channels,))


@cache
def edge_layout(channels: int) -> np.dtype:
    return _layout(zero=1, start=3, tangent=3, outward=3, length=1, chained=1, owns=1, dyad=(channels, 3))
