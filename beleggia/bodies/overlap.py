"""The test of whether bodies overlap or only touch. Magnets, soft bodies and `interaction` all use this one.

Two bodies overlap if a point just inside the surface of one lies in the other. There are three ways to find one:

- two flat faces pass through each other;
- a point just inside a face lies within a flat-faced body, as a ray shows. This finds one body inside another, and
  bodies that overlap while their faces share planes;
- a search over the patches of a surface finds a point that lies in a curved body.

A body may also be *inverted*, so that it stands for all space outside it. One body lies within another exactly if it
does not overlap that one inverted.

group.py defines *items* and *owners*. A *patch* is a piece of an item, with two parameters from 0 to 1. The *height* of
a point is its distance from a curved surface, negative inside.

Each body has a *touching depth* d, which must exceed round-off, and stay well below half of the body's thickness, or
the points that probe it would come out at the far side. Bodies are refused from an overlap of one to three depths,
according to the test that finds it:

- flat faces that cross: 1 d, of a typical body;
- a point behind a surface, in a flat-faced body: 2 d, of the body that the point belongs to;
- a flat face in a curved body: 1 d, and a curved surface in one: 3 d, both of the smaller body.

The last holds where both surfaces are smooth. A corner, an edge or a rim that meets a curved body, or belongs to one,
may reach in by some 1e-5 to 1e-4 of the size unnoticed; see `HALVINGS`. The volume that they then share is tiny.

A body may reach in by its `uncertainty` as well, which is often far more than d. It is the rounding of a file or of
float32 (polyhedron.py), the faceting of an arc (shapes.py), or for every mesh of tetrahedra up to 1e-5 of its largest
coordinate (self_overlap.py). The forces allow for that, since they are integrals of potentials, which are continuous
across a surface.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..geometry.box_tree import BoxTree, overlapping
from ..geometry.erosion import eroded
from ..geometry.intersections import crossings_among
from ..geometry.mesh import Mesh
from ..geometry.slivers import close_pairs
from ..sources.curved_surfaces import CurvedSurfaces
from ..sources.interface import Surfaces
from ..tools import arguments
from ..tools.arrays import chunks, dot, expand_runs, length, normalised
from ..tools.errors import InputError
from .group import BodyGroup, rounding_at
from .location import windings

# The touching depth is this share of a body's radius. A lower one needs more `HALVINGS`.
TOUCHING_SHARE = 1e-9
# So many roundings of the coordinates are added to it. A rotation and a shift cost a few.
TOUCHING_ROUNDINGS = 16
# One depth serves all pairs of flat faces. It is a typical body's, but at most this many times the smallest one's.
MOST_DEPTH_RATIO = 100
# A point that probes for an overlap lies this many depths behind its own surface, and so clear of any contact.
PROBE_DEPTHS = 2
# A corner within this share of the depth from another triangle's plane is taken to lie in it.
PLANE_SHARE_OF_DEPTH = 0.01
# Points on a triangle or a patch are taken off its centre, where a symmetric arrangement would put an edge.
POINT_ON_TRIANGLE = np.array([0.41, 0.33, 0.26])
POINT_ON_PATCH = 0.41
# The search for a patch's deepest point quarters its best few squares again and again. Depth is quadratic about a
# smooth maximum, so it is then known to about 4^-(HALVINGS + 1) of the size, which is the touching share. At a corner
# or an edge it is linear, and is known only to about 2^-(HALVINGS + 1).
HALVINGS = 14
# Four squares may meet at the deepest point, and two more can follow a rival. More would be safer, and slower.
SQUARES_KEPT = 6
# All squares are kept for the first halvings, so that each patch is first seen on a grid of 8 × 8.
HALVINGS_IN_FULL = 3
# This bounds the memory of the search, which has up to 64 points on each patch.
PATCHES_AT_ONCE = 2**12
# The directions from the centre of a square to those of its quarters, (2, 4).
QUARTERS = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])

# Takes two arrays of body numbers, and says which of these pairs are allowed to overlap.
Exemption = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Overlap(NamedTuple):
    first: int
    second: int
    place: np.ndarray  # in the user's coordinates

    def __str__(self) -> str:
        first, second = sorted((self.first, self.second))
        return f"bodies {first} and {second} overlap near {arguments.place_text(self.place)}"


def find_overlap(
    group: BodyGroup, exempt: Exemption | None = None, inverted: int | None = None, exactly: bool = False
) -> Overlap | None:
    """Return a pair of bodies that overlap, if there is one. `inverted` is for a group of two.

    Unless `exactly`, bodies may reach into each other by their uncertainty, such as the rounding of their file.
    """
    if group.body_count < 2:
        return None
    overlap = _Search(group, exempt, inverted, np.zeros(group.body_count)).first_overlap()
    if overlap and not exactly and group.uncertainties.any():
        return _Search(group, exempt, inverted, group.uncertainties).first_overlap()
    return overlap


def refuse_overlaps(group: BodyGroup, exempt: Exemption | None = None) -> None:
    if overlap := find_overlap(group, exempt):
        raise InputError(f"bodies may touch but must not overlap; {overlap}")


def inner_body(pair: BodyGroup) -> int | None:
    """Return which of two bodies lies within the other, 0 or 1; or None if neither does."""
    return next((body for body in (0, 1) if not find_overlap(pair, inverted=1 - body)), None)


def _crossing(surface: Mesh, owners: np.ndarray, may_clash: Exemption, depth: float) -> Overlap | None:
    """Find two triangles that reach more than `depth` through each other, along a line that is longer than that too."""

    def candidates() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for a, b in close_pairs(surface.corners, 0.0):
            is_candidate = may_clash(owners[a], owners[b])
            yield a[is_candidate], b[is_candidate]

    for crossing in crossings_among(surface.corners, candidates(), PLANE_SHARE_OF_DEPTH * depth, depth, shortest=depth):
        return Overlap(int(owners[crossing.a[0]]), int(owners[crossing.b[0]]), crossing.place)
    return None


def _just_inside(surface: Mesh, depths: np.ndarray) -> np.ndarray:
    """Return a point behind each triangle that lies deeper than any contact could reach."""
    return POINT_ON_TRIANGLE @ surface.corners - PROBE_DEPTHS * depths[:, None] * surface.normals


class _Search:
    """One search through a group, in local coordinates. Each body is taken to be smaller by its `uncertainties`."""

    def __init__(
        self, group: BodyGroup, exempt: Exemption | None, inverted: int | None, uncertainties: np.ndarray
    ) -> None:
        self.group = group
        self.exempt = exempt
        self.inverted = inverted
        self.uncertainties = uncertainties
        # The sign of each body's normals and heights.
        self.senses = np.where(np.arange(group.body_count) == inverted, -1, 1)
        roundings = rounding_at(group.spheres[:, :3], group.frame)
        self.touching_depths = TOUCHING_SHARE * group.spheres[:, 3] + TOUCHING_ROUNDINGS * roundings

    def first_overlap(self) -> Overlap | None:
        overlap = next(self._overlaps(), None)
        return overlap._replace(place=self.group.frame.world(overlap.place)) if overlap else None

    def _overlaps(self) -> Iterator[Overlap]:
        """Yield what the three tests of the module's docstring find, starting with the search over patches."""
        group, curved = self.group, self.group.curved
        is_curved = np.zeros(group.body_count, bool)
        is_curved[list(group.curved_bodies)] = True
        is_in_flat_pair = np.zeros(group.body_count, bool)
        for pairs in self._close_pairs():
            is_in_flat_pair[pairs[:, ~is_curved[pairs].any(axis=0)]] = True
            bodies, others = np.hstack([pairs, pairs[::-1]])
            if curved and is_curved[others].any():
                yield from self._into_curved(curved, bodies[is_curved[others]], others[is_curved[others]])
        # A curved body may lie wholly within a flat-faced one.
        if group.faces and curved:
            yield from self._within_flat(*self._flat_surface(~is_curved), *self._just_inside_curved(curved))
        # Two flat-faced bodies that are close may cross, or one may hold a point of the other.
        if group.faces and is_in_flat_pair.any():
            yield from self._among_flat(is_in_flat_pair)

    def _may_clash(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first != second) & ~self.exempt(first, second) if self.exempt else first != second

    def _close_pairs(self) -> Iterator[np.ndarray]:
        """Yield batches (2, n) of the pairs of bodies whose boxes and spheres overlap."""
        if self.inverted is not None:
            yield np.array([[0], [1]])
            return
        low, high = self.group.boxes
        centres, radii = self.group.spheres[:, :3], self.group.spheres[:, 3]
        margins = self.touching_depths[:, None] / 2
        for a, b in overlapping(BoxTree(low + margins, high - margins)):
            penetrations = radii[a] + radii[b] - length(centres[a] - centres[b])
            is_deep = penetrations > np.minimum(self.touching_depths[a], self.touching_depths[b])
            yield np.stack([a, b])[:, is_deep & self._may_clash(a, b)]

    def _flat_surface(self, is_chosen: np.ndarray) -> tuple[Mesh, np.ndarray]:
        """Return the outer triangles of the chosen bodies, moved in by their uncertainty, and the body of each."""
        assert self.group.faces
        surface, owners = self.group.faces.outer_surface()
        surface = Mesh(surface.points, surface.triangles[is_chosen[owners]])
        owners = owners[is_chosen[owners]]
        erosions = (self.senses * self.uncertainties)[owners]
        return eroded(surface, erosions) if erosions.any() else surface, owners

    def _among_flat(self, is_chosen: np.ndarray) -> Iterator[Overlap]:
        surface, owners = self._flat_surface(is_chosen)
        if not len(owners):
            return
        depths = self.touching_depths[is_chosen]
        depth = float(min(np.median(depths), MOST_DEPTH_RATIO * depths.min()))
        if crossing := _crossing(surface, owners, self._may_clash, depth):
            yield crossing
        points = _just_inside(surface, (self.senses * self.touching_depths)[owners])
        yield from self._within_flat(surface, owners, points, owners)

    def _just_inside_curved(self, curved: CurvedSurfaces) -> tuple[np.ndarray, np.ndarray]:
        """Return points just inside the curved bodies, and the body of each.

        A flat surface that enters a curved body is found by `_into_curved`. So one point tells whether a whole closed
        surface lies within a flat body, and only an inverted body has cavities that need points of their own.
        """
        patches = np.arange(len(curved.patch_items))
        if self.inverted is None:
            # Curved patches are sorted by item, unlike flat ones, so this takes the first of each.
            patches = patches[np.diff(curved.patch_items, prepend=-1) > 0]
        middle = np.full((len(patches), 1), POINT_ON_PATCH)
        on_surface = curved.points_on_patches(patches, middle, middle)
        bodies = curved.owners[curved.patch_items[patches]]
        probe_offsets = PROBE_DEPTHS * (self.senses * self.touching_depths)[bodies, None]
        return on_surface.places[:, 0] - probe_offsets * on_surface.normals[:, 0], bodies

    def _within_flat(
        self, surface: Mesh, owners: np.ndarray, points: np.ndarray, body_of_point: np.ndarray
    ) -> Iterator[Overlap]:
        """Yield an overlap if one of the points lies within the flat surface of another body than its own."""
        if not len(owners):
            return
        point, body, _ = windings(surface, owners, points)
        if self.inverted is not None and self.inverted in owners:
            # An inverted body holds the points that it does not wind round.
            outside = np.setdiff1d(np.arange(len(points)), point[body == self.inverted])
            point = np.append(point[body != self.inverted], outside)
            body = np.append(body[body != self.inverted], np.full(len(outside), self.inverted))
        for pair in np.flatnonzero(self._may_clash(body_of_point[point], body))[:1]:
            yield Overlap(int(body_of_point[point[pair]]), int(body[pair]), points[point[pair]])

    def _into_curved(self, curved: CurvedSurfaces, bodies: np.ndarray, others: np.ndarray) -> Iterator[Overlap]:
        """Search the surface of each of the `bodies` for a point inside the curved one of the `others` beside it."""
        items = np.searchsorted(curved.owners, others)
        if self.inverted is None:
            may_meet = ~self._are_parted_by_a_plane(curved, bodies, items)
            bodies, items = bodies[may_meet], items[may_meet]
        for surfaces in self.group.surfaces:
            pair, patches = _patches_of(surfaces, bodies)
            ours = surfaces.spheres[surfaces.patch_items[patches]]
            theirs = curved.spheres[items[pair]]
            may_reach = length(ours[:, :3] - theirs[:, :3]) < ours[:, 3] + theirs[:, 3]
            may_reach |= curved.owners[items[pair]] == self.inverted
            pair, patches = pair[may_reach], patches[may_reach]
            for batch in chunks(len(pair), PATCHES_AT_ONCE):
                yield from self._deepest_points(surfaces, patches[batch], curved, items[pair[batch]])

    def _deepest_points(
        self, surfaces: Surfaces, patches: np.ndarray, curved: CurvedSurfaces, items: np.ndarray
    ) -> Iterator[Overlap]:
        """Close in on the point of each patch that lies deepest in the curved item beside it."""
        bodies = surfaces.owners[surfaces.patch_items[patches]]
        others = curved.owners[items]
        depths = np.minimum(self.touching_depths[bodies], self.touching_depths[others])[:, None]
        # Two curved surfaces may coincide throughout, as for a body and its copy, so points are moved inside.
        inward = PROBE_DEPTHS * depths * self.senses[bodies, None] * (surfaces is curved)
        centres = np.full((2, len(patches), 1), 0.5)
        for halving in range(1, HALVINGS + 1):
            offsets = 0.5 ** (halving + 1) * QUARTERS[:, None, None]
            centres = (centres[..., None] + offsets).reshape(2, len(patches), -1)
            on_patch = surfaces.points_on_patches(patches, centres[0], centres[1])
            points = on_patch.places - inward[..., None] * on_patch.normals
            heights = self.senses[others, None] * curved.heights(items, points)
            for row, square in np.argwhere(heights < -depths - self.uncertainties[bodies, None])[:1]:
                yield Overlap(int(bodies[row]), int(others[row]), on_patch.places[row, square])
            if halving >= HALVINGS_IN_FULL:
                deepest = np.argpartition(heights, SQUARES_KEPT, axis=1)[:, :SQUARES_KEPT]
                centres = np.take_along_axis(centres, deepest[None], axis=2)

    def _are_parted_by_a_plane(self, curved: CurvedSurfaces, bodies: np.ndarray, other_items: np.ndarray) -> np.ndarray:
        """Return which of the `bodies` are curved, and have a plane between them and the curved `other_items`.

        The planes tried are those across an axis of either, and across the line between their centres.
        """
        # A flat body gets an arbitrary item here, and is ruled out at the end.
        body_items = np.minimum(np.searchsorted(curved.owners, bodies), len(curved) - 1)
        between = curved.centres[other_items] - curved.centres[body_items]
        columns = [curved.axes[body_items], curved.axes[other_items], normalised(between)[:, :, None]]
        directions = np.concatenate(columns, axis=2).swapaxes(1, 2)
        distances = dot(directions, between[:, None])
        toward_other = directions * np.where(distances < 0, -1, 1)[..., None]
        gaps = np.abs(distances) - _reaches(curved, body_items, toward_other)
        gaps -= _reaches(curved, other_items, -toward_other)
        is_curved = curved.owners[body_items] == bodies
        return is_curved & between.any(axis=1) & (gaps.max(axis=1) > -self.touching_depths[bodies])


def _reaches(curved: CurvedSurfaces, items: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return how far each item reaches from its centre along its own rows of `directions`, (items, k, 3)."""
    reaches = np.empty(directions.shape[:2])
    for shape, rows in curved.by_shape(items):
        reaches[rows] = shape.support(directions[rows] @ curved.axes[items[rows]]) * curved.units[items[rows], None]
    return reaches


def _patches_of(surfaces: Surfaces, bodies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return all patches of the given bodies: the position of each one's body in that list, and the patch."""
    by_item = np.argsort(surfaces.patch_items, kind="stable")
    owners = surfaces.owners[surfaces.patch_items[by_item]]
    first = np.searchsorted(owners, bodies, "left")
    position, offset = expand_runs(np.searchsorted(owners, bodies, "right") - first)
    return position, by_item[first[position] + offset]
