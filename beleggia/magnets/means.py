"""Integrals over the bodies: their mean fields, energy, forces and torques. All are in the user's units, without µ0."""

import numpy as np

from ..backends.formulas import SCALAR_POTENTIAL
from ..backends.protocol import Backend
from ..geometry.frame import EPSILON
from ..integrals.pairs.loads import ROUND_OFF, Loads
from ..integrals.pairs.near import Load
from ..numerics.adaptive import Integrals
from ..operators.evaluator import PointSum, settled
from ..tools.arrays import group_sums
from .assembly import Assembly
from .parts.part import Part

# On a wall, whose only kinks are at its edges, Kronrod's sum is at least this much better than the Gauss rule's.
WALL_GAIN = 60


def _from_others(assembly: Assembly, load: Load, engine: Backend, tol: float) -> Loads | None:
    return Loads(assembly, load, engine, tol) if assembly.count > 1 and assembly.sources else None


def _strongest(assembly: Assembly) -> float:
    return max(float(np.abs(part.M).max()) for part in assembly.parts)


def pulls(assembly: Assembly, load: Load, engine: Backend, tol: float) -> np.ndarray:
    """The forces or the torques."""
    loads = _from_others(assembly, load, engine, tol)
    if not loads or not (natural := float(loads.natural.max())):
        return np.zeros((assembly.count, 3))
    scales, is_cheap = (
        (natural / 10, ROUND_OFF * natural),
        not assembly.curved and sum(map(len, assembly.surfaces)) <= 40,
    )
    found = settled(lambda allowed: loads(np.full(assembly.count, allowed)), tol, *scales, is_cheap)
    return found * assembly.frame.unit ** (2 if load is Load.FORCE else 3)


def energy(assembly: Assembly, engine: Backend, tol: float) -> float:
    scales = np.array([part.volumes @ (part.M.reshape(-1, 3) ** 2).sum(axis=1) for part in assembly.parts])
    loads, natural, cubed = (
        _from_others(assembly, Load.ENERGY, engine, tol),
        float(scales.sum()),
        assembly.frame.unit**3,
    )

    def compute(allowed: float) -> np.ndarray:
        allowed /= 2 if loads else 1
        shares = allowed * scales / natural
        total = sum(part.own_energy(engine, share) for part, share in zip(assembly.parts, shares, strict=True) if share)
        if loads:
            gains = np.maximum(loads.gains, 1e-30 * loads.gains.max())
            total += loads(2 * allowed / cubed * gains / gains.sum()).sum() * cubed / 2
        return np.array(total)

    return float(settled(compute, tol, natural / 10, ROUND_OFF * natural / 10)) if natural else 0.0


def mean_fields(assembly: Assembly, engine: Backend, tol: float) -> np.ndarray:
    """A row for each body or cell."""
    parts, frame, strongest = assembly.parts, assembly.frame, _strongest(assembly)
    has_bodies = any(part.is_uniform for part in parts)
    loads = _from_others(assembly, Load.FIELD, engine, tol) if has_bodies else None

    def compute(allowed: float) -> np.ndarray:
        # The loads of sets of cells are not used.
        wanted, rows = np.full(assembly.count, np.inf), []
        for part, first in zip(parts, assembly.firsts, strict=False):
            if part.is_uniform:
                wanted[first : first + part.count] = allowed / 2 * part.volumes / frame.unit**3
        from_others = loads(wanted) if loads else np.zeros((assembly.count, 3))
        for part, first in zip(parts, assembly.firsts, strict=False):
            own = part.own_fields(engine, allowed / 2)
            if part.is_uniform:
                rows.append(own + from_others[first : first + part.count] / (part.volumes[:, None] / frame.unit**3))
                continue
            seen = parts if own is None else [other for other in parts if other is not part]
            rows.append(0.0 if own is None else own)
            if seen:
                rows[-1] = rows[-1] + _over_cells(
                    part, Assembly(seen, frame) if own is not None else assembly, engine, allowed / 2
                )
        return np.concatenate(rows)

    if not strongest:
        return np.zeros((sum(len(part.volumes) for part in parts), 3))
    return settled(compute, tol, strongest, ROUND_OFF * strongest)


def _over_cells(part: Part, seen: Assembly, engine: Backend, allowed: float) -> np.ndarray:
    """The mean of the field of `seen` over each cell, from the potential on the walls."""
    walls, volumes = part.walls(seen.frame), np.append(part.volumes / seen.frame.unit**3, np.inf)
    assert walls
    if not seen.sources:
        return np.zeros((len(volumes) - 1, 3))
    poles, facets = walls.poles, walls.poles.facets
    tols = allowed * np.minimum(volumes[walls.behind], volumes[walls.before]) / 4
    pointwise, strongest = float(np.quantile(tols / facets.areas, 0.02)), max(own.strongest for own in seen.sources)
    potential = PointSum(
        seen.sources, SCALAR_POTENTIAL, engine, min(10 * pointwise / strongest, 1e-3), 100 * len(poles)
    )

    def integrand(patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        at = poles.surface(patch, u, v)
        return (potential.within(at.places.reshape(-1, 3), pointwise).reshape(u.shape) * at.areas)[..., None]

    noise = (8 * EPSILON * strongest + pointwise / 10) * facets.areas[poles.patch_items]
    order = int(np.clip(-0.75 * np.log10(allowed / strongest), 3, 8))
    integrals = Integrals(integrand, noise, poles.patch_items, None, order, 2).to(WALL_GAIN * tols, len(poles))[0]
    outflows = [group_sums(cells % len(volumes), integrals * facets.normals, len(volumes)) for cells in walls[1:]]
    return ((outflows[1] - outflows[0]) / volumes[:, None])[:-1]
