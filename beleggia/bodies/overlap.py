"""Refusing bodies that overlap. They may touch."""

from collections.abc import Callable, Iterator
from typing import NoReturn

import numpy as np

from ..geometry import rays
from ..geometry.box_tree import BoxTree, overlapping
from ..geometry.erosion import eroded
from ..geometry.intersections import crossings_among
from ..geometry.mesh import Mesh
from ..geometry.slivers import close_pairs
from ..magnets.assembly import Assembly
from ..magnets.parts.part import rounding_at
from ..sources.curved_surfaces import CurvedPoles
from ..tools import arguments
from ..tools.arrays import chunks, dot, expand_runs, length, normalised
from ..tools.errors import InputError

# Bodies touch if they overlap by no more than this fraction of the smaller's size, and the rounding of their places.
TOUCHING = 1e-9
# The search for a surface's deepest point in a curved body keeps so many cells of each patch, for so many halvings.
BEAM, HALVINGS = 6, 14


# Which pairs of bodies, given as two arrays of their numbers, are allowed to overlap.
Exemption = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _no_pair(first: np.ndarray, _second: np.ndarray) -> np.ndarray:
    return np.zeros(len(first), bool)


def refuse_overlaps(assembly: Assembly, exempt: Exemption = _no_pair) -> bool:
    """Raise an `InputError` if two bodies overlap. Return whether any do so, but within their uncertainty."""
    if assembly.count < 2:
        return False
    try:
        _Search(assembly, exempt, np.zeros(assembly.count)).run()
        return False
    except InputError:
        uncertainties = np.concatenate([part.uncertainties for part in assembly.parts]) / assembly.frame.unit
        if not uncertainties.any():
            raise
    _Search(assembly, exempt, uncertainties).run()
    return True


class _Search:
    """Each body is taken to be smaller than it is by its entry of `uncertainties`."""

    def __init__(self, assembly: Assembly, exempt: Exemption, uncertainties: np.ndarray) -> None:
        self.assembly, spheres = assembly, assembly.spheres
        self.exempt, self.uncertainties = exempt, uncertainties
        self.slack = TOUCHING * spheres[:, 3] + 16 * rounding_at(spheres[:, :3], assembly.frame)

    def _refuse(self, first: int, second: int, place: np.ndarray) -> NoReturn:
        where = arguments.place_text(self.assembly.frame.world(place))
        first, second = sorted((int(first), int(second)))
        raise InputError(f"bodies may touch but must not overlap; bodies {first} and {second} overlap near {where}")

    def _may_clash(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return (first != second) & ~self.exempt(first, second)

    def _suspects(self) -> Iterator[np.ndarray]:
        """Batches (2, n) of the pairs whose boxes and spheres overlap."""
        (low, high), spheres, margin = self.assembly.boxes, self.assembly.spheres, self.slack[:, None] / 2
        for a, b in overlapping(BoxTree(low + margin, high - margin)):
            depth = spheres[a, 3] + spheres[b, 3] - length(spheres[a, :3] - spheres[b, :3])
            yield np.stack([a, b])[:, (depth > np.minimum(self.slack[a], self.slack[b])) & ~self.exempt(a, b)]

    def run(self) -> None:
        assembly, is_curved = self.assembly, np.zeros(self.assembly.count, bool)
        if assembly.curved:
            is_curved[assembly.curved.owners] = True
        suspected = np.zeros(assembly.count, bool)
        for pairs in self._suspects():
            suspected[pairs[:, ~is_curved[pairs].any(axis=0)]] = True
            both_ways = np.hstack([pairs, pairs[::-1]])
            if assembly.curved and (chosen := is_curved[both_ways[1]]).any():
                self._into_curved(assembly.curved, *both_ways[:, chosen])
        if assembly.faces and assembly.curved:
            self._within_flat(np.ones(assembly.count, bool), *self._inner_points_of(assembly.curved))
        if assembly.faces and suspected.any():
            self._among_flat(suspected)

    def _shell(self, chosen: np.ndarray) -> tuple[Mesh, np.ndarray]:
        """The outer triangles of the chosen flat bodies, wound outward, and the body of each."""
        faces = self.assembly.faces
        assert faces
        fills, owners = faces.fills[faces.labels], faces.owners[faces.labels]
        kept = (fills != 0) & chosen[owners]
        triangles = np.where(fills[kept, None] > 0, faces.triangles[kept], faces.triangles[kept, ::-1])
        shell, depths = Mesh(faces.points, triangles), self.uncertainties[owners[kept]]
        return eroded(shell, depths) if depths.any() else shell, owners[kept]

    def _among_flat(self, suspected: np.ndarray) -> None:
        """Where no faces cross, one body can still hold another's, or share some in one plane."""
        shell, owners = self._shell(suspected)
        if not len(owners):
            return
        slack = float(min(np.median(self.slack[suspected]), 100 * self.slack[suspected].min()))
        pairs = (
            (a[apart], b[apart])
            for a, b in close_pairs(shell.corners, 0.0)
            for apart in [self._may_clash(owners[a], owners[b])]
        )
        for a, b, place in crossings_among(shell.corners, pairs, slack / 100, slack, slack):
            self._refuse(owners[a[0]], owners[b[0]], place)
        # Off the centre, where a symmetric arrangement would put an edge.
        places = np.array([0.41, 0.33, 0.26]) @ shell.corners - 2 * self.slack[owners, None] * shell.normals
        self._within_flat(suspected, places, owners)

    def _inner_points_of(self, curved: CurvedPoles) -> tuple[np.ndarray, np.ndarray]:
        patches = np.flatnonzero(np.diff(curved.patch_items, prepend=-1))
        at = curved.surface(patches, *np.full((2, len(patches), 1), 0.41))
        return at.places[:, 0] - 2 * self.slack[curved.owners, None] * at.normals[:, 0], curved.owners

    def _within_flat(self, chosen: np.ndarray, points: np.ndarray, of_point: np.ndarray) -> None:
        """Refuses a point of one body that lies in another."""
        shell, owners = self._shell(chosen)
        if not len(owners):
            return
        # The rays are tilted, since bodies in rows would line up their edges along an axis.
        tilt = np.array([[1, 0, 0], [0, 1, 0], [0.0371, 0.0529, 1]])
        low, high = self.assembly.boxes
        keys = [np.zeros(0, int)]
        for point, triangle, _ in rays.crossings_above(shell.corners @ tilt, points @ tilt):
            body = owners[triangle]
            near = self._may_clash(body, of_point[point]) & (
                (points[point] > low[body]) & (points[point] < high[body])
            ).all(axis=1)
            keys.append(point[near] * len(chosen) + body[near])
        found, counts = np.unique(np.concatenate(keys), return_counts=True)
        for key in found[counts % 2 == 1][:1]:
            point, body = divmod(key, len(chosen))
            self._refuse(of_point[point], body, points[point])

    def _into_curved(self, curved: CurvedPoles, bodies: np.ndarray, others: np.ndarray) -> None:
        """Looks for a point just within each body's surface that lies in the other, which is curved."""
        items = np.searchsorted(curved.owners, others)
        close = ~self._separated(curved, bodies, items)
        bodies, items = bodies[close], items[close]
        for poles in self.assembly.surfaces:
            first, last = (
                np.searchsorted(poles.owners[np.sort(poles.patch_items)], bodies, side) for side in ("left", "right")
            )
            pair, position = expand_runs(last - first)
            patches = np.argsort(poles.patch_items, kind="stable")[first[pair] + position]
            ours, theirs = poles.spheres[poles.patch_items[patches]], curved.spheres[items[pair]]
            reach = length(ours[:, :3] - theirs[:, :3]) < ours[:, 3] + theirs[:, 3]
            pair, patches = pair[reach], patches[reach]
            for part in chunks(len(pair), 2**12):
                body, item = bodies[pair[part]], items[pair[part]]
                nodes, width = np.full((2, len(body), 1), 0.5), 1.0
                for halving in range(HALVINGS):
                    width /= 2
                    nodes = nodes[..., None] + width / 2 * np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])[:, None, None]
                    nodes = nodes.reshape(2, len(body), -1)
                    at = poles.surface(patches[part], *nodes)
                    slack = np.minimum(self.slack[body], self.slack[curved.owners[item]])[:, None]
                    heights = np.empty(nodes.shape[1:])
                    for shape, own in curved.alike(item):
                        inner = at.places[own] - 2 * slack[own, None] * at.normals[own] * (poles is curved)
                        heights[own] = shape.height(curved.own(item[own, None], inner)) * curved.units[item[own], None]
                    for row, node in np.argwhere(heights < -slack - self.uncertainties[body, None])[:1]:
                        self._refuse(body[row], curved.owners[item[row]], at.places[row, node])
                    if halving >= 2:
                        nodes = np.take_along_axis(nodes, np.argpartition(heights, BEAM, axis=1)[None, :, :BEAM], 2)

    def _separated(self, curved: CurvedPoles, bodies: np.ndarray, items: np.ndarray) -> np.ndarray:
        """Whether two curved bodies are parted by a plane across an axis of theirs, or the line between them."""
        own = np.minimum(np.searchsorted(curved.owners, bodies), len(curved) - 1)
        step = curved.centres[items] - curved.centres[own]
        axes = np.concatenate([curved.axes[own], curved.axes[items], normalised(step)[:, :, None]], axis=2).swapaxes(
            1, 2
        )
        along = dot(axes, step[:, None])
        gaps, axes = np.abs(along), axes * np.where(along < 0, -1, 1)[..., None]
        for item, sense in ((own, 1), (items, -1)):
            for shape, alike in curved.alike(item):
                gaps[alike] -= (
                    shape.support(sense * axes[alike] @ curved.axes[item[alike]]) * curved.units[item[alike], None]
                )
        return (curved.owners[own] == bodies) & (gaps.max(axis=1) > -self.slack[bodies]) & step.any(axis=1)
