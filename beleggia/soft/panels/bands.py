"""The profile of a body of revolution as graded *bands*: pieces of its sides, which sweep out the surface.

The profile is a polygon of (r, z) that runs anticlockwise. Its sides on the axis are no part of the surface. Each other
side is a band that starts at its sharp corner (#), or two bands if it has two. A cylinder has four:

    z
    ^<--------#
    :         |
    :         v
    :         ^
    :         |
    +<--------#  - -> r
"""

from typing import NamedTuple

import numpy as np

from ...bodies.body import Body
from ...geometry.topology import renumbered
from ...tools.arrays import dot, length, normalised
from .grading import from_sharp_ends, grade_sides
from .pieces import SHARP_BELOW_COSINE
from .section_plane import SectionPlane
from .slenderness import thickness_of

# A side is not cut within about this share of its length from a corner, which would leave a sliver.
LEAST_CUT_SHARE = 1e-6


class Bands(NamedTuple):
    """Each array has an entry for each band. A band is (r, z) = Σ_j terms[j] f_j(t), as in numerics/graded_maps.py."""

    terms: np.ndarray  # (n, 3, 2)
    sense: np.ndarray  # 1 if it runs anticlockwise, as the profile does, or else -1
    grading: np.ndarray  # (n, 4)
    nodes_per_level: np.ndarray
    shell: np.ndarray  # the closed surface that it lies on
    side: np.ndarray  # the side of the profile that it is a part of

    @property
    def starts(self) -> np.ndarray:
        return self.terms[:, 0]

    @property
    def steps(self) -> np.ndarray:
        """The vector from each straight band's start to its end."""
        return self.terms[:, 1]

    @classmethod
    def of(cls, body: Body, plane: SectionPlane | None = None) -> "Bands":
        """Return a body's bands in local units. They also end wherever the plane begins or ceases to cut the rings."""
        profile = body.local_profile
        assert profile is not None
        if plane is not None:
            profile = _with_touching_points(profile, plane.offset, plane.normal @ body.orientation)
        # Side i runs from corner i to the next.
        ends = np.stack([profile, np.roll(profile, -1, axis=0)], axis=1)
        is_on_axis = (ends[..., 0] == 0).all(axis=1)
        is_sharp, finest_scales = _corners(ends, thickness_of(body))

        ranges = from_sharp_ends(is_sharp[~is_on_axis])
        side = np.flatnonzero(~is_on_axis)[ranges.parent]
        steps = ranges.span[:, None] * (ends[side, 1] - ends[side, 0])
        ratios = length(steps) / finest_scales[side, ranges.start]
        grading, nodes_per_level = grade_sides(is_sharp[side, ranges.start], ratios)
        return cls(
            terms=np.stack([ends[side, ranges.start], steps, np.zeros_like(steps)], axis=1),
            sense=np.sign(ranges.span),
            grading=grading,
            nodes_per_level=nodes_per_level,
            shell=_shells(profile, is_on_axis)[ranges.parent],
            side=side,
        )


def _corners(ends: np.ndarray, thickness: float) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each end of each side is sharp, and the length h of grading.py there; both are (sides, 2).

    That length is the thickness, or the length of the neighbouring side if it is shorter.
    """
    vectors = ends[:, 1] - ends[:, 0]
    lengths = length(vectors)
    tangents = normalised(vectors)
    sides = np.arange(len(ends))
    neighbours = np.column_stack([np.roll(sides, 1), np.roll(sides, -1)])
    # On the axis a side meets its mirror image, so the tip of a cone is sharp and the centre of a disc is not.
    is_on_axis = ends[..., 0] == 0
    mirrored = tangents * [1, -1]
    neighbour_tangents = np.where(is_on_axis[..., None], mirrored[:, None], tangents[neighbours])
    neighbour_lengths = np.where(is_on_axis, np.inf, lengths[neighbours])

    turns = np.arccos(np.clip(dot(tangents[:, None], neighbour_tangents), -1, 1))
    # A slight bend counts for more at the end of a long side, whose ungraded nodes would stay far from it.
    weights = np.sqrt(np.maximum(lengths / thickness, 1))
    is_sharp = turns * weights[:, None] > np.arccos(SHARP_BELOW_COSINE)
    return is_sharp, np.minimum(neighbour_lengths, thickness)


def _shells(profile: np.ndarray, is_on_axis: np.ndarray) -> np.ndarray:
    """Return the closed surface of each side that is off the axis. One begins wherever the profile leaves the axis."""
    if not is_on_axis.any():
        return np.zeros(len(profile), int)
    axis_corners_passed = np.cumsum(profile[:, 0] == 0)
    # The sides after the last corner on the axis run on into those before the first.
    shells = axis_corners_passed % axis_corners_passed[-1]
    return renumbered(shells[~is_on_axis])


def _with_touching_points(profile: np.ndarray, offset: float, normal: np.ndarray) -> np.ndarray:
    """Add a corner wherever a ring just touches the plane `normal` · x = `offset`, given in the body's axes.

    The heights of the ring through (r, z) over that plane lie within normal_z z - offset ± tilt r.
    """
    tilt = np.hypot(normal[0], normal[1])
    for signed_tilt in (tilt, -tilt):
        heights = profile @ [signed_tilt, normal[2]] - offset
        next_heights = np.roll(heights, -1)
        drops = heights - next_heights
        steps = np.roll(profile, -1, axis=0) - profile
        # If the height is zero at the share f of a side, this asks for f (1 - f) > LEAST_CUT_SHARE.
        cut = np.flatnonzero(heights * next_heights < -LEAST_CUT_SHARE * drops**2)
        shares = heights[cut] / drops[cut]
        profile = np.insert(profile, cut + 1, profile[cut] + steps[cut] * shares[:, None], axis=0)
    return profile
