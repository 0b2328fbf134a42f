"""`interactions`: the mean of every body's N over every other."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import backends
from ..backends.formulas import MULTIPOLE_TO_LOCAL, UNIT_POTENTIALS
from ..backends.layouts import harmonic_count
from ..backends.protocol import Backend
from ..backends.reference.trees import orders_needed
from ..bodies.overlap import refuse_overlaps
from ..fields.requests import checked_tol
from ..integrals.many_bodies import mean_tensors
from ..integrals.pairs import far, near
from ..integrals.pairs.loads import require_converged
from ..magnets.assembly import Assembly
from ..magnets.parts.uniform import Uniform, checked_bodies
from ..operators.multipole.expansions import HIGHEST_ORDER, order_for
from ..tools.arrays import chunks, length
from ..tools.memory import require_memory

PAIRS_AT_ONCE = 2**12
ROWS_PER_PAIR = 5000


def interactions(bodies: Iterable[Any], *, tol: float = 1e-6, backend: str = "auto") -> np.ndarray:
    """The mean of each body's tensor N over each body.

    Parameters
    ----------
    bodies : sequence of Body
        They may touch, but not overlap.
    tol : float
        From 1e-3 to 1e-10, relative to the largest magnitude in the result.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    ndarray, (n, n, 3, 3)
        [i, j] is the mean over body i of the N of body j.

    Examples
    --------
    >>> chain = [bg.sphere(1).translated((0, 0, z)) for z in (0, 2)]
    >>> print(bg.interactions(chain)[:, 0, 2, 2].round(5))
    [ 0.33333 -0.08333]
    """
    bodies, tol = checked_bodies(bodies), checked_tol(tol)
    require_memory(72.0 * len(bodies) ** 2, f"the interactions of {len(bodies):,} bodies")
    assembly = Assembly([Uniform(bodies, np.ones((len(bodies), 3)))])
    refuse_overlaps(assembly)

    def work(engine: Backend) -> np.ndarray:
        with engine.working(0, "the bodies' interactions"):
            return _interactions(assembly, engine, tol)

    return backends.run(backend, work, ROWS_PER_PAIR * len(bodies) ** 2)


def _interactions(assembly: Assembly, engine: Backend, tol: float) -> np.ndarray:
    (part,), count, spheres = assembly.parts, assembly.count, assembly.spheres
    assert isinstance(part, Uniform)
    surfaces, top = [poles.without_magnetization for poles in assembly.surfaces], min(order_for(tol) + 6, HIGHEST_ORDER)
    moments, volumes = far.body_moments(assembly, surfaces, engine, top), part.volumes / assembly.frame.unit**3
    charges = np.sum([np.bincount(poles.owners, poles.charges, count) for poles in surfaces], axis=0)
    result, close = np.zeros((count * count, 3, 3)), [np.zeros(0, int)]
    result[:: count + 1] = mean_tensors(part.bodies, engine, np.full(count, tol / 3))

    def far_pairs(some: slice) -> None:
        pairs = np.arange(some.start, some.stop)
        pairs = pairs[pairs % (count + 1) > 0]
        target, source = np.divmod(pairs, count)
        distances, reach = length(spheres[target, :3] - spheres[source, :3]), spheres[target, 3] + spheres[source, 3]
        # Each entry is held to tol of its own size, which is about that of a dipole's field.
        dipoles = volumes[source] / (4 * np.pi * np.maximum(distances, reach) ** 3)
        orders = orders_needed(charges[source] / dipoles, reach, distances, far.pair_share(tol) * tol, top, 1, 2, 1)
        close.append(pairs[orders < 0])
        for order in np.unique(orders[orders >= 0]).tolist():
            own, order = orders == order, max(order, 2)
            given, rows = (
                np.ascontiguousarray(moments[source[own], :, : 2 * harmonic_count(order)]),
                np.arange(own.sum()),
            )
            inner, bounds = engine.xp.zeros(given.shape), np.append(rows[:: engine.entries_at_once], len(rows))
            entries = np.column_stack([rows, rows, np.full(len(rows), order)])
            moving = bounds, entries, spheres[source[own]], given, spheres[target[own]]
            engine.run(MULTIPOLE_TO_LOCAL, len(bounds) - 1, 4 * (order + 1) ** 2 + 2, *moving, order, 3, inner)
            ours = moments[target[own], :, : given.shape[2]], spheres[target[own], 3], order, far.VALUE
            sums = [far.sums_over_poles(series, *ours) for series in engine.download(inner).swapaxes(0, 1)]
            result[pairs[own]] = np.concatenate(sums, axis=2) / volumes[target[own], None, None]

    engine.map(far_pairs, chunks(count * count, PAIRS_AT_ONCE))
    if len(pairs := np.sort(np.concatenate(close))):
        target, source = np.divmod(pairs, count)
        reach = length(spheres[target, :3] - spheres[source, :3]) + spheres[target, 3] + spheres[source, 3]
        allowed = tol * volumes[target] * volumes[source] / (4 * np.pi * reach**3)
        pointwise = float((allowed / (4 * np.pi * charges[target])).min())
        targets = near.targets_of(
            assembly, surfaces, UNIT_POTENTIALS, engine, target, (np.arange(len(pairs)), source), pointwise
        )
        for poles in surfaces:
            loads, excess = near.integrated(
                near.patches_of(poles, near.Load.FIELD, assembly.centroids), targets, allowed, 9
            )
            require_converged(excess)
            result[pairs] -= loads.reshape(-1, 3, 3) / volumes[target, None, None]
    return result.reshape(count, count, 3, 3)
