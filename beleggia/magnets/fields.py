"""The fields of an assembly at local points, on a grid, and projected along z."""

from functools import partial
from typing import Any

import numpy as np

from ..backends.formulas import H_FIELD
from ..backends.protocol import Backend, PointGrid
from ..fields.requests import TIGHTEST_TOL
from ..geometry.frame import EPSILON
from ..operators import choice as grids
from ..operators.evaluator import PointSum, sample_of, settled
from ..operators.fourier.fourier_sum import FourierRoute
from ..operators.multipole.projected import CurvedShadows, FlatShadows, Shadows
from ..tools.arrays import length
from ..tools.errors import InputError
from ..tools.progress import Advance, share
from .assembly import Assembly
from .material import magnetization_at

LOOSEST_FOURIER_TOL = 1e-3


def on_grid(
    assembly: Assembly,
    lattice: PointGrid,
    engine: Backend,
    tol: float,
    method: str,
    dtype: np.dtype,
    on_device: bool,
    advance: Advance,
) -> tuple[Any, str]:
    """H, as (3, nx, ny, nz), and the methods that ran. B may be the smaller, and is held to `tol` too."""
    whole, sources = PointSum(assembly.sources, H_FIELD, engine, tol, len(lattice)), assembly.sources
    allowed = min(whole.allowed_for(lattice), whole.allowed_for(lattice, partial(magnetization_at, assembly)))
    total, methods = None, {}
    for poles in sources:
        own, part = allowed / len(sources), share(advance, 1 / len(sources))
        # Few distinct tolerances, since each has its window fitted.
        relative = min(2 ** np.floor(np.log2(own / poles.strongest)), LOOSEST_FOURIER_TOL)
        precision = dtype if relative >= TIGHTEST_TOL[dtype.name] / 2 else np.dtype(np.float64)
        route = FourierRoute(poles, lattice, engine, max(relative, 1e-11), precision)
        reachable, alone = (
            relative >= TIGHTEST_TOL["float64"] / 4,
            PointSum([poles], H_FIELD, engine, tol, len(lattice)),
        )
        chosen = grids.cheapest_method(route, on_device, reachable) if method == "auto" else method
        if chosen == "fourier" and not reachable:
            raise InputError(
                f'tol must be at least {tol * 1e-10 / relative:.0e} with method="fourier", '
                "since this field is so much weaker than M"
            )
        if chosen == "direct" and alone.is_noisy(poles, sample_of(lattice, poles.bounds.mean(axis=0)), own):
            chosen = "multipole"
        with engine.working(
            route.needed_bytes(on_device) if chosen == "fourier" else 0, f"the field by the {chosen} method"
        ):
            if chosen == "fourier":
                values = route.run(on_device, part)
            elif chosen == "direct":
                values = engine.evaluate([poles.table(engine, H_FIELD)], lattice, precision, on_device, part)
            else:
                values = alone.on_lattice(lattice, own, dtype, part)
                values = engine.upload(values) if on_device else values
            values = values.reshape(3, *lattice.shape).astype(dtype, copy=False)
            values *= -1
            total, methods[chosen] = values if total is None else total + values, True
    if total is None:
        total = (engine.xp if on_device else np).zeros((3, *lattice.shape), dtype)
    return total, " and ".join(methods) or "direct"


def projected(assembly: Assembly, columns: np.ndarray, engine: Backend, tol: float, advance: Advance) -> np.ndarray:
    """The sum over the surfaces of (M × n)_z ln |distance within the plane|, at local points (n, 2)."""
    shadows: list[Shadows] = [FlatShadows(assembly.flat, engine, tol)] if assembly.flat else []
    shadows += [CurvedShadows(assembly.curved, engine, tol)] if assembly.curved else []
    shadows, points = [own for own in shadows if own.strengths[1] > 0], np.pad(columns, ((0, 0), (0, 1)))
    if not shadows or not len(points):
        return np.zeros(len(points))
    root = shadows[0].tree.spheres[1]
    sample = sample_of(points, root[:3])
    natural = sum(own.strengths[1] for own in shadows) / max(float(length(sample - root[:3]).min()) / root[3], 1)
    floor = 8 * EPSILON * natural
    found = settled(lambda allowed: np.sum([own(sample, allowed) for own in shadows], axis=0), 0.1, natural / 10, floor)
    allowed = max(0.9 * tol * float(np.abs(found).max()), floor) / len(shadows)
    return np.sum([own(points, allowed, share(advance, 1 / len(shadows))) for own in shadows], axis=0)
