"""The rows of numbers that the formulas read, as NumPy record types.

A table is one flat float64 array: a head, if its formula needs one, and then rows. Each layout here mirrors a struct in
`kernels/`, column for column, and the struct's comments say what the columns mean. A change must be made on both sides,
and in the row's length that stands beside the struct. Counts and flags are stored as floats too.
"""

from functools import cache

import numpy as np


def _layout(**columns: int | tuple[int, ...]) -> np.dtype:
    """Return a record of floats. Each column is given by its shape, where 1 means a single number."""
    return np.dtype([(name, "f8") if shape == 1 else (name, "f8", shape) for name, shape in columns.items()])


def width_of(layout: np.dtype) -> int:
    """Return the count of numbers in a row."""
    return layout.itemsize // 8


def packed(layout: np.dtype, **columns: object) -> np.ndarray:
    """Return one row as plain numbers. Every column must be named."""
    values = tuple(columns[name] for name in layout.names or ())
    return np.array([values], layout).view(float)


def row_at(numbers: np.ndarray, layout: np.dtype, first: int = 0) -> np.void:
    """Return the row that starts at the offset `first`, as a record."""
    return numbers[first : first + width_of(layout)].view(layout)[0]


# FieldHead in kernels/facet.h.
FIELD_HEAD = _layout(far_squared=1, centre=3, axes=(3, 3), half=3)


@cache
def face_layout(channels: int) -> np.dtype:
    """Return the layout of Face in kernels/facet.h, which is padded to the length of an edge's row."""
    return _layout(
        edges=1,
        centre=3,
        normal=3,
        radius=1,
        distant_squared=1,
        area=1,
        surface_tol=1,
        edge_floor=1,
        densities=(channels,),
        unused=(1 + 2 * channels,),
    )


@cache
def edge_layout(channels: int) -> np.dtype:
    """Return the layout of Edge in kernels/facet.h."""
    return _layout(zero=1, start=3, tangent=3, outward=3, length=1, is_chained=1, has_dyad=1, dyad=(channels, 3))


# Curved in kernels/curved.h, and Side in kernels/revolution.h.
CURVED = _layout(
    sides=1, upright=1, centre=3, axes=(3, 3), half=3, M=3, unit=1, surface_tol=1, edge_floor=1, constant=1
)
SIDE = _layout(r1=1, z1=1, r2=1, z2=1)

# VolumeSource in kernels/far_field.h.
VOLUME_SOURCE = _layout(place=3, weight=1)

# Sphere in kernels/harmonics.h.
SPHERE = _layout(centre=3, radius=1)

# AmplitudeHead, AmplitudeFace and AmplitudeEdge in kernels/amplitude.h.
AMPLITUDE_HEAD = _layout(axes=(3, 3), centre=3, jacobian=1, radius=1, cutoff_squared=1)
AMPLITUDE_FACE = _layout(edges=1, centre=3, normal=3, radius=1, height=1, unused=3)
AMPLITUDE_EDGE = _layout(zero=1, midpoint=3, half=3, outward=3, fan_area=1, edges_back=1)

# WindowHead in kernels/window.h.
WINDOW_HEAD = _layout(inverse_cutoff_squared=1, range=1)

# Panel in kernels/panel_integrals.h. Its `terms` are the coefficients of its surface.
# Each parameter's grading is its power, steepness, low and high.
PANEL = _layout(terms=(3, 3, 3), bend=2, grading=(2, 4), sense=1, least_gap=1)

# Dipole and Current in kernels/point_sources.h.
DIPOLE = _layout(place=3, normal=3, surface_tol=1, strengths=3)
CURRENT = _layout(place=3, element=3)

# Tetrahedron in kernels/tetrahedron_pairs.h, and the corners of its faces and edges. The faces are wound outward.
TETRAHEDRON = _layout(
    corners=(4, 3), normals=(4, 3), outward=(4, 3, 3), areas=4, lengths=6, centroid=3, radius=1, volume=1
)
FACE_CORNERS = np.array([(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)])
EDGE_CORNERS = np.array([(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)])

# ProjectedTriangle in kernels/projection.h.
PROJECTED_TRIANGLE = np.dtype(
    [(name, "c16") for name in ("corner", "to_a", "to_c", "over_a", "over_c", "over_base")]
    + [(name, "f8") for name in ("charge", "base", "height")]
)

# These sizes are compiled into the kernels, under the same names.
GROUP_SIZE = 16  # vector.h: the points that share one list in a listed sum
TILE_SIDE = 8  # near_surface.h: the grid points along a side of a tile
SPHERES_AT_ONCE = 8  # moments.h: the spheres of one item
INTERVALS_AT_ONCE = 32  # panel_integrals.h: the intervals whose nodes are held in scratch memory
MOST_GAUSS_NODES = 8  # tetrahedron_pairs.h: the highest order in its table of rules
MOST_EDGE_HALVINGS = 30  # tetrahedron_pairs.h: how deep an edge is halved
PIECE_NUMBERS = 5  # tetrahedron_pairs.h: the scratch memory for each of those halvings
