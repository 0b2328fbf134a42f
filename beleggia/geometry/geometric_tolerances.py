"""The distances below which geometry counts two things as the same.

None of them has to do with `tol`, the error that a user requests. All are in local units (see frame.py), so none is an
absolute length. Below, ε is float64's precision. The *size* is the diagonal of the bounding box while a mesh is
checked. Elsewhere it is a like measure of the body's extent, such as `Mesh.size`.

While a mesh is checked and mended, there are three, which `MeshTolerances` computes. From the smallest:

`round_off`, about 16 ε
    is the error of our own arithmetic. A triangle that is no higher has no area, and a corner that is no farther from
    a plane lies in it.
`rounding_distance`, from 1e-11 to 1e-4 of the size
    is how far the rounding of the *input*, to float32 or to six digits, may have moved two vertices apart. Faces that
    are this close lie on each other, and a face must reach farther than this through another to cross it.
`weld_distance`, 1e-6 of the size, or `rounding_distance` if that is more
    is the widest crack that is welded, and the most that a planar face may bend (a file's faces may bend further: see
    `triangulation.WARP_IN_FILES`). Two faces must meet along a longer line than this to cross.

A finished body has three others, which are properties of `bodies.body.Body`:

`edge_floor`, `frame.EDGE_FLOOR` (1e-12) of the size
    is the least distance from an edge that the field's formulas use, since the field diverges there.
`surface_tol`, `edge_floor` plus twice `Frame.resolution`
    is the distance within which a target is on the surface. The second term is the rounding of the user's
    coordinates, which matters for a small body far from the origin.
`uncertainty`, half of `rounding_distance` for a body with rounded input, and 0 for exact input
    is how far the surface may lie from the one that was meant. Bodies that were meant to touch may reach into
    each other by this much. `bodies/overlap.py` adds a little more for exact bodies, which have been turned and moved.

`THINNEST` and `FLATTEST` refuse a body whose two sides are not well over `edge_floor` apart.
"""

from typing import NamedTuple

import numpy as np

from .frame import EPSILON, Frame

# This stands in for zero in a denominator. It is near the least float64, so it changes no other quotient.
TINY = 1e-300

# A polyhedron's volume over its area, or a profile's area over its perimeter, must exceed this fraction of its size.
THINNEST = 1e-11
# The shortest side of a curved body's box must be at least this fraction of the longest.
FLATTEST = 1e-10

# A height over a plane takes differences, a cross product and a dot product. This many roundings cover them.
ROUNDINGS_IN_A_HEIGHT = 16
# Each of two vertices may be off by √3 roundings, one along each axis, and in opposite directions.
ROUNDINGS_BETWEEN_VERTICES = 4
# The next three are fractions of the size. Even float64 input has been through the user's rotations and shifts.
LEAST_ROUNDING = 1e-11
# Coarser input is not believed to be that coarse, since real features would be mended away.
MOST_ROUNDING = 1e-4
# A wider weld closes more cracks, but moves the surface by more.
LEAST_WELD = 1e-6


class MeshTolerances(NamedTuple):
    """The three distances for checking a mesh, as described at the top of this module."""

    round_off: float
    rounding_distance: float
    weld_distance: float

    @classmethod
    def of(cls, frame: Frame, points: np.ndarray, rounding: float) -> "MeshTolerances":
        """Derive them for local `points` (n, 3), whose coordinates were stored with the relative error `rounding`."""
        size = float(np.linalg.norm(np.ptp(points, axis=0)))
        round_off = ROUNDINGS_IN_A_HEIGHT * EPSILON * float(np.abs(points).max())
        # The input was rounded in the user's coordinates, so a body far from the origin has lost more.
        largest_coordinate = float(np.abs(frame.world(points)).max()) / frame.unit
        moved = ROUNDINGS_BETWEEN_VERTICES * rounding * largest_coordinate
        rounding_distance = float(np.clip(moved, LEAST_ROUNDING * size, MOST_ROUNDING * size))
        return cls(round_off, rounding_distance, weld_distance=max(rounding_distance, LEAST_WELD * size))
