"""Bodies that are close: the others' potentials, integrated over each body's edges and faces.

The potentials φ and A are continuous, so bodies may touch. By Stokes' theorem the force on a flat face with the
density σ needs only its edges: σ (n A·t - φ ν) along each, for the tangent t and the outward normal ν in the face.
Its torque adds σ times the tangential part of A over the face, and a curved face adds terms in its bending.
"""

from collections.abc import Callable, Iterator
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ...backends.formulas import BOTH_POTENTIALS, SCALAR_POTENTIAL, Quantity
from ...backends.protocol import Backend
from ...geometry.frame import EPSILON
from ...magnets.assembly import Assembly
from ...numerics.adaptive import Integrals
from ...operators.listed import ListedSum
from ...operators.multipole.expansions import order_for
from ...operators.multipole.multipole_sum import FastSum
from ...sources.curved_surfaces import CurvedPoles
from ...sources.flat_faces import FlatPoles
from ...sources.interface import Poles
from ...tools.arrays import dot, equal_runs, expand_runs, group_sums, length, normalised

# In rows of the closed form: a body that gets a fast sum of its own, and neighbours that together do.
HEAVY_BODY, HEAVY_NEIGHBOURS = 3000, 30_000
# Kronrod's sum is at least this much better than the Gauss rule whose error is known.
KRONROD_GAIN = 10
# On a body of more patches the potentials vary little over each, and a rule of low order starts.
MANY_PATCHES = 300
FEW_EDGES, HIGH_ORDER = 64, 31


class Load(Enum):
    """What is summed over a body's surface, in the units of its poles and without µ0."""

    FIELD = "the volume integral of H, which is that of -φ n"
    ENERGY = "σ φ"
    FORCE = "σ H"
    TORQUE = "r × σ H, about the centroid"

    @property
    def width(self) -> int:
        return 1 if self is Load.ENERGY else 3

    @property
    def quantity(self) -> Quantity:
        return BOTH_POTENTIALS if self in (Load.FORCE, Load.TORQUE) else SCALAR_POTENTIAL


class Neighbours:
    """The potentials at points of each of `count` targets, from the bodies `sources` that are listed for it."""

    def __init__(
        self,
        surfaces: list[Poles],
        quantity: Quantity,
        engine: Backend,
        pairs: tuple[np.ndarray, np.ndarray],
        count: int,
        allowed: float,
    ) -> None:
        self.quantity, self.engine, self.allowed, self.listed = quantity, engine, allowed, []
        # Poles, the bodies among them that are summed together, and the targets that see those.
        self.fast: list[tuple[Poles, np.ndarray, np.ndarray]] = []
        for poles in surfaces:
            targets, sources = pairs
            rows = np.bincount(poles.owners, poles.costs, sources.max() + 1)[sources]
            heavy = (rows > HEAVY_BODY) & (poles.mesh is not None)
            crowded = ~heavy & (np.bincount(targets, rows * ~heavy)[targets] > HEAVY_NEIGHBOURS)
            by_source = np.flatnonzero(heavy)[np.argsort(sources[heavy], kind="stable")]
            self.fast += [
                (poles, sources[by_source[run]][:1], targets[by_source[run]]) for run in equal_runs(sources[by_source])
            ]
            self.fast += [
                (poles, sources[crowded][run], targets[crowded][run][:1]) for run in equal_runs(targets[crowded])
            ]
            if (light := ~heavy & ~crowded & (rows > 0)).any():
                self.listed.append(ListedSum(poles, quantity, engine, targets[light], sources[light], count))

    def __call__(self, targets: np.ndarray, points: np.ndarray) -> np.ndarray:
        """At (rows, nodes, 3) points, each row of one target: (rows, nodes, width)."""
        values = sum(
            (listed(targets, points) for listed in self.listed), np.zeros((*points.shape[:2], self.quantity.width))
        )
        for poles, bodies, seeing in self.fast:
            if (rows := np.isin(targets, seeing)).any():
                found = self._fast_sum(poles, bodies)(points[rows].reshape(-1, 3), self.allowed)
                values[rows] += found.T.reshape(-1, *values.shape[1:])
        return values

    def _fast_sum(self, poles: Poles, bodies: np.ndarray) -> FastSum:
        compact = poles.giving(self.quantity).compact
        members = np.flatnonzero(np.isin(compact.owners, bodies))
        order = order_for(
            self.allowed / max(compact.strongest * np.ptp(compact.spheres[members, :3], axis=0).max(), 1e-300)
        )
        return self.engine.cached(
            bodies, order, lambda: FastSum(compact, self.quantity, self.engine, order, compact.leaf, members)
        )


class Domains(NamedTuple):
    """Edges or patches. `at(domain, *parameters)` gives their points, and what turns potentials there into a load."""

    bodies: np.ndarray  # ascending
    sizes: np.ndarray  # how much the load changes with the potentials
    dimensions: int
    at: Callable[..., tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]]


def _about(load: Load, places: np.ndarray, centres: np.ndarray, forces: np.ndarray) -> np.ndarray:
    return forces if load is Load.FORCE else np.cross(places - centres[:, None], forces)


def _flat_edges(poles: FlatPoles, load: Load, centroids: np.ndarray) -> Domains:
    facets, (lengths, tangents, outward) = poles.facets, poles.facets.edge_frames()
    (edge, first), charge = facets.edges, (poles.strengths[facets.face, 0] * lengths)[:, None]
    sense = np.where(facets.start == facets.start[first[edge]], 1, -1)[:, None]
    inward, upward = (
        group_sums(edge, charge * own, len(first)) for own in (-outward, sense * facets.normals[facets.face])
    )
    order = np.argsort(first)
    first, inward, upward = first[order], inward[order], upward[order]
    weights = np.concatenate([inward[:, None], tangents[first, :, None] * upward[:, None, :]], axis=1)
    start, sides, bodies = facets.points[facets.start[first]], facets.sides[first], poles.owners[facets.face[first]]

    def at(own: np.ndarray, along: np.ndarray) -> Any:
        places = start[own, None] + along[..., None] * sides[own, None]
        return places, lambda potentials: _about(load, places, centroids[bodies[own]], potentials @ weights[own])

    return Domains(bodies, length(inward) + length(upward), 1, at)


def _rims(poles: CurvedPoles, load: Load, centroids: np.ndarray) -> Domains:
    """The two ends of each patch of a body of revolution."""
    patches = np.repeat(np.flatnonzero(poles.each(lambda shape: len(shape.sides))[poles.patch_items]), 2)
    items = poles.patch_items[patches]

    def at(own: np.ndarray, around: np.ndarray) -> Any:
        end = np.broadcast_to(own[:, None] % 2, around.shape)
        here, there = (poles.surface(patches[own], u, around) for u in (end, 1 - end))
        side = here.places - there.places
        charge = poles.densities(here.normals, items[own, None]) * (here.areas / length(side))[..., None]
        outward = normalised(side)

        def forces(potentials: np.ndarray) -> np.ndarray:
            circulating = dot(potentials[..., 1:], np.cross(here.normals, outward))[..., None]
            pulls = charge * (here.normals * circulating - potentials[..., :1] * outward)
            return _about(load, here.places, centroids[poles.owners[items[own]]], pulls)

        return here.places, forces

    return Domains(poles.owners[items], poles.charges[items] / poles.spheres[items, 3], 1, at)


def patches_of(poles: Poles, load: Load, centroids: np.ndarray) -> Domains:
    patches = np.argsort(poles.patch_items, kind="stable")
    items = poles.patch_items[patches]

    def at(own: np.ndarray, u: np.ndarray, v: np.ndarray) -> Any:
        places, normals, areas, bending = poles.surface(patches[own], u, v)
        areas = areas[..., None]

        def of_potentials(potentials: np.ndarray) -> np.ndarray:
            if load is Load.FIELD:
                return ((-areas * potentials)[..., None] * normals[..., None, :]).reshape(*u.shape, -1)
            density, scalar, vector = (
                poles.densities(normals, items[own, None]),
                potentials[..., :1],
                potentials[..., 1:],
            )
            if load is Load.ENERGY:
                return areas * density * scalar
            total = density * (vector - normals * dot(vector, normals)[..., None]) if load is Load.TORQUE else 0.0
            if bending is not None and poles.M is not None:
                growth, turned = dot(bending, poles.M[items[own], None, None]), np.cross(vector, normals)
                pulls = scalar * (growth - np.einsum("...ii", bending)[..., None] * density * normals)
                pulls -= normals * dot(growth, turned)[..., None] + density * dot(bending, turned[..., None, :])
                total = total + _about(load, places, centroids[poles.owners[items[own]]], pulls)
            return areas * total

        return places, of_potentials

    charges = (poles.without_magnetization if load is Load.FIELD else poles).charges * 4 * np.pi
    sizes = charges[items] / np.bincount(items)[items]
    is_pull = load in (Load.FORCE, Load.TORQUE)
    return Domains(poles.owners[items], sizes / poles.spheres[items, 3] if is_pull else sizes, 2, at)


def domains_of(assembly: Assembly, load: Load) -> Iterator[Domains]:
    is_pull, centroids = load in (Load.FORCE, Load.TORQUE), assembly.centroids
    if flat := assembly.flat:
        if is_pull:
            yield _flat_edges(flat, load, centroids)
        if load is not Load.FORCE:
            yield patches_of(flat, load, centroids)
    if curved := assembly.curved:
        if is_pull:
            yield _rims(curved, load, centroids)
        yield patches_of(curved, load, centroids)


class Targets(NamedTuple):
    """Bodies, of which one may come several times, with their neighbours."""

    bodies: np.ndarray
    neighbours: Neighbours
    noise: np.ndarray  # of the potentials, times any lever
    may_touch: np.ndarray


def integrated(domains: Domains, targets: Targets, allowed: np.ndarray, width: int) -> tuple[np.ndarray, float]:
    """Each target's load; and the most by which an error exceeds both `allowed` and round-off, as a ratio."""
    first, last = (np.searchsorted(domains.bodies, targets.bodies, side) for side in ("left", "right"))
    loads, excess = np.zeros((len(first), width)), 0.0
    # For a few edges, a round of refinement costs more than its nodes.
    usual = HIGH_ORDER if domains.dimensions == 1 and (last - first).sum() <= FEW_EDGES else 7
    for order, chosen in ((usual, last - first <= MANY_PATCHES), (2, last - first > MANY_PATCHES)):
        target, position = expand_runs((last - first) * chosen)
        domain = first[target] + position
        target, domain = target[domains.sizes[domain] > 0], domain[domains.sizes[domain] > 0]
        if not len(domain):
            continue

        def integrand(
            own: np.ndarray, *parameters: np.ndarray, target: Any = target, domain: Any = domain
        ) -> np.ndarray:
            places, of_potentials = domains.at(domain[own], *parameters)
            return of_potentials(targets.neighbours(target[own], places))

        noise, graded = targets.noise[target] * domains.sizes[domain], targets.may_touch[target] & (order > 2)
        integrals = Integrals(integrand, noise, target, None, order, domains.dimensions, graded)
        sums, errors = integrals.to(KRONROD_GAIN * allowed, len(first))
        loads += sums
        excess = max(
            excess, float((errors / (KRONROD_GAIN * (allowed + np.bincount(target, noise, len(first))))).max())
        )
    return loads, excess


def targets_of(
    assembly: Assembly,
    surfaces: list[Poles],
    quantity: Quantity,
    engine: Backend,
    bodies: np.ndarray,
    pairs: Any,
    allowed: float,
) -> Targets:
    """`pairs` are the numbers among `bodies`, ascending, and the bodies that those see within `allowed`."""
    targets, sources = pairs
    ours, theirs = assembly.spheres[bodies[targets]], assembly.spheres[sources]
    terms = np.sum(
        [np.bincount(own.owners, own.term_sizes + own.charges / own.spheres[:, 3], assembly.count) for own in surfaces],
        axis=0,
    )
    neighbours = Neighbours(surfaces, quantity, engine, pairs, len(bodies), allowed)
    noise = np.bincount(targets, EPSILON * terms[sources], len(bodies))
    close = length(ours[:, :3] - theirs[:, :3]) < 0.9 * (ours[:, 3] + theirs[:, 3])
    return Targets(
        bodies, neighbours, noise + 0.1 * allowed * bool(neighbours.fast), np.bincount(targets, close, len(bodies)) > 0
    )
