"""Integrals over the bodies of an assembly: mean fields, energy, forces and torques.

Each is the sum of what a body makes alone and of what it feels of the others. The results are in the user's units of
length, without µ0. `tol` is relative to the largest magnitude in the result, and is refused if it cannot be met.

A *load* is an integral over one body of the others' field: ∫ H dV, the energy -∫ M·H dV, the force or the torque
(`integrals/pairs/`). A *gain* is how much a result changes for a unit error in what it is computed from.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..backends.protocol import Backend
from ..integrals.pairs.load_domains import Load
from ..integrals.pairs.loads import Loads
from ..numerics.estimate import Estimate, to_relative_accuracy
from ..tools.arrays import length
from ..tools.errors import InputError
from ..tools.tolerances import LOOSEST_FIELD_TOL, TIGHTEST_FIELD_TOL, require_met
from .assembly import Assembly
from .cell_sample import sample_cells
from .operator.to_means import MapToMeans
from .parts.cell_set import CellSet
from .parts.part import Part
from .parts.tetrahedra import Tetrahedra

# A result this much smaller than its largest terms is round-off, and no more accuracy is asked for.
ROUND_OFF_SHARE = 1e-13
# Terms of both signs make a force or an energy about this much smaller than they are, as a first guess.
TYPICAL_SHARE_OF_TERMS = 0.1
# A body with no charge still gets this share of the largest error, so that none is asked for an error of zero.
LEAST_ERROR_SHARE = 1e-30


def _within_tol(
    compute: Callable[[float], Estimate], tol: float, guess: float, least_error: float, measured: float = 0.0
) -> np.ndarray:
    """Return the value of `compute(allowed_error)` to a relative accuracy, or to round-off where its terms cancel.

    `guess` is a rough size of it. A size that was `measured` on a sample replaces that, and spares a rough pass.
    """
    estimate = to_relative_accuracy(compute, tol, measured or guess, least_error, is_measured=measured > 0)
    # Refinement ends where a quadrature's differences are lost in round-off, so that much of its error is excused.
    error = float(np.max(estimate.error - estimate.rounding))
    if error > least_error:
        cause = "the limit on quadrature nodes where they touch"
        require_met(tol, error / max(estimate.magnitude, least_error), cause, "these bodies")
    return estimate.value


def _loads_from_others(assembly: Assembly, load: Load, backend: Backend, tol: float) -> Loads | None:
    if assembly.group.body_count < 2 or not assembly.charged:
        return None
    return Loads(assembly.group, assembly.distributions, load, backend, tol)


def forces(assembly: Assembly, backend: Backend, tol: float) -> np.ndarray:
    return _mechanical_loads(assembly, Load.FORCE, backend, tol) * assembly.frame.unit**2


def torques(assembly: Assembly, backend: Backend, tol: float) -> np.ndarray:
    return _mechanical_loads(assembly, Load.TORQUE, backend, tol) * assembly.frame.unit**3


def _mechanical_loads(assembly: Assembly, load: Load, backend: Backend, tol: float) -> np.ndarray:
    count = assembly.group.body_count
    loads = _loads_from_others(assembly, load, backend, tol)
    terms = float(loads.typical_sizes().max()) if loads else 0.0
    if not loads or not terms:
        return np.zeros((count, 3))
    guess = TYPICAL_SHARE_OF_TERMS * terms
    return _within_tol(lambda allowed_error: loads(np.full(count, allowed_error)), tol, guess, ROUND_OFF_SHARE * terms)


def _energy_between_bodies(loads: Loads, unit: float, allowed_error: float) -> Estimate:
    """Return half the sum of each body's energy in the others' field, which counts every pair from both sides."""
    load_to_energy = unit**3 / 2
    gains = np.maximum(loads.gains, LEAST_ERROR_SHARE * loads.gains.max())
    allowed_per_body = allowed_error / load_to_energy * gains / gains.sum()
    total = loads(allowed_per_body).summed().times(load_to_energy)
    return total.with_value(float(total.value[0]))


def energy(assembly: Assembly, backend: Backend, tol: float) -> float:
    """Return -∫ M·H dV / 2, as the energy between the bodies plus that of each alone."""
    # The energy of a part is at most half of its Σ V M², so that sum sets its share of the allowed error.
    scales = np.array([part.volumes @ (part.M.reshape(-1, 3) ** 2).sum(axis=1) for part in assembly.parts])
    if not scales.any():
        return 0.0
    loads = _loads_from_others(assembly, Load.ENERGY, backend, tol)

    def compute(allowed_error: float) -> Estimate:
        total = Estimate(0.0)
        if loads:
            allowed_error /= 2
            total = _energy_between_bodies(loads, assembly.frame.unit, allowed_error)
        for part, scale in zip(assembly.parts, scales, strict=True):
            if scale:
                total += part.energy_alone(backend, allowed_error * scale / scales.sum())
        return total

    guess = TYPICAL_SHARE_OF_TERMS * float(scales.sum())
    measured = sample_cells(assembly, backend).least_energy
    return float(_within_tol(compute, tol, guess, ROUND_OFF_SHARE * guess, measured))


def _mean_H_alone(part: Part, backend: Backend, allowed_error: float) -> Estimate:
    """Tetrahedra take the operator's plan, unless the error is beyond its reach or it would not fit."""
    largest_M = float(length(part.M).max())
    if isinstance(part, Tetrahedra) and 0 < TIGHTEST_FIELD_TOL["float64"] * largest_M <= allowed_error:
        tol = min(allowed_error / largest_M, LOOSEST_FIELD_TOL)
        # Round-off in a very thin cell may refuse the operator's tolerance, which is for any M, and yet allow this M's.
        with suppress(MemoryError, InputError):
            operator = MapToMeans([part], part.frame, backend, tol, np.dtype(np.float64))
            operator.fill()
            return Estimate(backend.download(operator.product(backend.upload(part.M))), tol * largest_M)
    return part.mean_H_alone(backend, allowed_error)


def mean_H(assembly: Assembly, backend: Backend, tol: float) -> np.ndarray:
    """Return the mean of H in each region, (regions, 3)."""
    group, frame = assembly.group, assembly.frame
    largest_M = max(float(np.abs(part.M).max()) for part in assembly.parts)
    if not largest_M:
        return np.zeros((group.first_regions[-1], 3))

    # A set of cells needs the others' field in each cell, and not its integral over the whole. An infinite volume
    # allows that load an infinite error, so that no work is spent on it.
    volumes = np.concatenate([[np.inf] if isinstance(part, CellSet) else part.volumes for part in assembly.parts])
    volumes /= frame.unit**3
    loads = _loads_from_others(assembly, Load.H_INTEGRAL, backend, tol) if np.isfinite(volumes).any() else None

    def compute(allowed_error: float) -> Estimate:
        # Half of the error goes to each body's own field, and half to that of the others.
        allowed_error /= 2
        of_bodies = loads(allowed_error * volumes) if loads else None
        means = []
        for number, part in enumerate(assembly.parts):
            mean = _mean_H_alone(part, backend, allowed_error)
            others = [*assembly.parts[:number], *assembly.parts[number + 1 :]]
            if isinstance(part, CellSet) and others:
                mean += part.mean_H_of(Assembly(others, frame).charged, frame, backend, allowed_error)
            elif of_bodies and not isinstance(part, CellSet):
                bodies = slice(*group.first_bodies[number : number + 2])
                mean += of_bodies.rows(bodies).times(1 / volumes[bodies])
            means.append(mean)
        return Estimate.stacked(means)

    return _within_tol(compute, tol, largest_M, ROUND_OFF_SHARE * largest_M, sample_cells(assembly, backend).least_H)
