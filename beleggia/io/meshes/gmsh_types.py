"""The table of Gmsh's element types.

A type is a number that stands for a shape and a polynomial order p. An element lists its corners first, and then the
nodes that a higher order adds. Only the corners are used, but the number of nodes says where the next element starts.

The low orders have irregular type numbers, and are listed one by one. The higher ones are numbered in sequence, in two
series for each shape: complete elements, and incomplete ones, which have nodes only on their edges.
The numbers are the MSH_* constants of Gmsh's `GmshDefines.h`: MSH_PYR_30 = 118, of order 3, starts the series 115 + p.
"""

from typing import NamedTuple

from ...tools.errors import InputError


class GmshType(NamedTuple):
    dimension: int
    corner_count: int
    node_count: int


def _shape(dimension: int, corner_count: int, *series: dict[int, int]) -> dict[int, GmshType]:
    """Return the types of one shape. Each of the series maps type numbers to numbers of nodes."""
    return {
        number: GmshType(dimension, corner_count, node_count)
        for node_counts in series
        for number, node_count in node_counts.items()
    }


# Each shape has its dimension, its corners, the low orders, the complete series and the incomplete one.
POINTS = _shape(0, 1, {15: 1})
LINES = _shape(1, 2, {1: 2, 8: 3, 26: 4, 27: 5, 28: 6}, {56 + p: p + 1 for p in range(6, 11)})
TRIANGLES = _shape(
    2,
    3,
    {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    {36 + p: (p + 1) * (p + 2) // 2 for p in range(6, 11)},
    {46 + p: 3 * p for p in range(6, 11)},
)
QUADRANGLES = _shape(
    2,
    4,
    {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    {41 + p: (p + 1) ** 2 for p in range(6, 11)},
    {51 + p: 4 * p for p in range(6, 11)},
)
TETRAHEDRA = _shape(
    3,
    4,
    {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16},
    {65 + p: (p + 1) * (p + 2) * (p + 3) // 6 for p in range(6, 11)},
    {73 + p: 6 * p - 2 for p in range(6, 11)},
)
PYRAMIDS = _shape(
    3,
    5,
    {7: 5, 14: 14, 19: 13},
    {115 + p: (p + 1) * (p + 2) * (2 * p + 3) // 6 for p in range(3, 10)},
    {122 + p: 8 * p - 3 for p in range(3, 10)},
)
PRISMS = _shape(
    3,
    6,
    {6: 6, 13: 18, 18: 15, 90: 40, 91: 75},
    {101 + p: (p + 1) ** 2 * (p + 2) // 2 for p in range(5, 10)},
    {108 + p: 9 * p - 3 for p in range(3, 10)},
)
HEXAHEDRA = _shape(
    3,
    8,
    {5: 8, 12: 27, 17: 20},
    {89 + p: (p + 1) ** 3 for p in range(3, 10)},
    {96 + p: 12 * p - 4 for p in range(3, 10)},
)
TYPES = POINTS | LINES | TRIANGLES | QUADRANGLES | TETRAHEDRA | PYRAMIDS | PRISMS | HEXAHEDRA


def element_type(number: int) -> GmshType:
    if number not in TYPES:
        raise InputError(f"Gmsh elements of type {number} are not read: save the mesh with standard elements")
    return TYPES[number]
