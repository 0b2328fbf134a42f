"""The fields of an assembly on a grid, and projected along z. Lengths are local."""

from functools import partial
from typing import Any

import numpy as np

from ..backends.formulas import H_FIELD
from ..backends.protocol import Backend, PointGrid
from ..operators.choice import plan
from ..operators.interface import sample_of
from ..operators.multipole.projected import ProjectedCurvedBodies, ProjectedFaces, ProjectedSum
from ..operators.source_field import SourceField, absolute_error
from ..tools.arrays import length
from ..tools.progress import Advance, share
from .assembly import Assembly
from .material import magnetization_at

# The projected potential is about this share of what charges of one sign would give, as a first guess.
TYPICAL_SHARE_OF_PHASE = 0.1


def H_on_grid(
    assembly: Assembly,
    grid: PointGrid,
    backend: Backend,
    tol: float,
    method: str,
    dtype: np.dtype,
    on_device: bool,
    advance: Advance,
) -> tuple[Any, str]:
    """Return H, (3, nx, ny, nz), and the names of the methods that ran: one for flat faces and one for curved."""
    distributions = assembly.charged
    if not distributions:
        return (backend.xp if on_device else np).zeros((3, *grid.shape), dtype), "direct"
    field = SourceField(distributions, H_FIELD, backend, tol)
    # B is derived from this H. It may be the smaller of the two, and is held to `tol` as well.
    allowed_for_H = field.allowed_error_at(grid)
    allowed_for_B = field.allowed_error_at(grid, addend=partial(magnetization_at, assembly))
    allowed_error = min(allowed_for_H, allowed_for_B)
    H = None
    methods = []
    for distribution in distributions:
        request = field.request(
            distribution, grid, allowed_error / len(distributions), dtype=dtype, on_device=on_device
        )
        # The allowed error is already relative to the field, so `plan_for_digits` would add nothing.
        operator = plan(request, method)
        with backend.working(operator.needed_bytes(), f"the field by the {operator.method} method"):
            values = field.apply(operator, distribution, share(advance, 1 / len(distributions)))
            H = values if H is None else H + values
        methods.append(operator.method)
    assert H is not None
    return H.reshape(3, *grid.shape), " and ".join(dict.fromkeys(methods))


def projected_potential(
    assembly: Assembly, columns: np.ndarray, backend: Backend, tol: float, advance: Advance
) -> np.ndarray:
    """Return the sum over the surfaces of (M × n)_z ln(distance within the plane), at points (n, 2).

    This is the projected vector potential, -(2π / µ0) ∫ A_z dz. It errs by `tol` times its largest magnitude, which is
    found on a sample of the points.

    The current (M × n)_z is the "charge" of this plane problem, and `total_charge` adds up its magnitudes.
    """
    sums: list[ProjectedSum] = []
    if assembly.flat and assembly.flat.strengths is not None:
        sums.append(ProjectedFaces(assembly.flat.sources, assembly.flat.strengths, backend, tol))
    if assembly.curved and assembly.curved.strengths is not None:
        sums.append(ProjectedCurvedBodies(assembly.curved.sources, assembly.curved.strengths, backend, tol))
    sums = [projected for projected in sums if projected.total_charge > 0]
    if not sums or not len(columns):
        return np.zeros(len(columns))

    points = np.pad(columns, ((0, 0), (0, 1)))
    # The clusters of a tree are numbered from 1.
    root_sphere = sums[0].tree.spheres[1]
    sample = sample_of(points, root_sphere[:3])
    # The currents add up to zero, so the potential falls as one over the distance.
    distance_in_radii = max(float(length(sample - root_sphere[:3]).min()) / root_sphere[3], 1)
    size_without_cancellation = sum(projected.total_charge for projected in sums) / distance_in_radii
    allowed_error = absolute_error(
        lambda error: np.sum([projected.at(sample, error) for projected in sums], axis=0),
        tol,
        bound=size_without_cancellation,
        guess=TYPICAL_SHARE_OF_PHASE * size_without_cancellation,
    )
    return np.sum(
        [projected.at(points, allowed_error / len(sums), share(advance, 1 / len(sums))) for projected in sums], axis=0
    )
