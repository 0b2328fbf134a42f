"""`interaction` and `interactions`: the mean of one body's tensor over another, for two bodies and for many."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import backends
from ..backends.formulas import UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..bodies.body_list import BodyList
from ..bodies.group import BodyGroup
from ..bodies.overlap import refuse_overlaps
from ..conversion.adapters import as_bodies, as_body
from ..integrals.many_bodies import mean_tensors
from ..integrals.own_tensor import default_tol
from ..integrals.pairs.tensors import PairTensors
from ..integrals.two_bodies import BodyPair
from ..numerics.estimate import AIM
from ..operators import costs
from ..tools.memory import require_memory
from ..tools.tolerances import TIGHTEST_FIELD_TOL, checked_field_tol, checked_optional_tol, require_met
from .requests import require_met_or_warn

# These two only choose the back end. The integral takes about this many points on each face of the smaller body.
POINTS_PER_FACE = 100
# Each pair among many bodies costs about this many terms.
TERMS_PER_PAIR = 5000
# N just outside a body is about min(1, COMPACTNESS × volume / size³), which is small for a thin one.
COMPACTNESS = 10
# A body's own tensor has an entry of at least this, since its trace is 1.
LEAST_OWN_ENTRY = 1 / 3
# A tensor is nine numbers of eight bytes.
BYTES_PER_TENSOR = 72.0


def interaction(source: Body, target: Body, *, tol: float | None = None, backend: str = "auto") -> np.ndarray:
    """The mean over one body of the tensor N of another.

    Parameters
    ----------
    source, target : Body
        They may be apart, touch, or lie one within the other.
    tol : float, optional
        The most that each entry's estimated absolute error may be. One that cannot be met is refused. By default
        the looser of the two bodies' defaults in `magnetometric` is taken relative to the expected size of the
        result, and an absolute error above both that default and 1e-6 gets a warning.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    ndarray, (3, 3)

    Examples
    --------
    >>> cube = bg.box(1, 1, 1)
    >>> print(bg.interaction(cube, cube.translated((0, 0, 1))).diagonal().round(5))
    [ 0.06751  0.06751 -0.13502]
    """
    source = as_body(source, "source")
    target = as_body(target, "target")
    tol = checked_optional_tol(tol)
    pair = BodyPair(target, source)
    # This turns an integral in the smaller body's local units into a mean over the target.
    to_mean = (pair.small.frame.unit / target.frame.unit) ** 3 / target.local_volume
    usual_tol = max(default_tol(source), default_tol(target))
    allowed_error = AIM * tol / to_mean if tol else usual_tol * _typical_integral(pair)

    def compute(chosen: Backend) -> np.ndarray:
        with chosen.working(0, "the interaction of two bodies"):
            mean = pair.integral(chosen, allowed_error).times(to_mean)
        require_met_or_warn(tol, mean.total_error, usual_tol, "these bodies")
        return mean.value

    points = POINTS_PER_FACE * len(pair.small.sources)
    terms = costs.terms_at_points([pair.large.sources], points, UNIT_POTENTIALS, TIGHTEST_FIELD_TOL["float64"])
    return backends.run(backend, compute, terms)


def _typical_integral(pair: BodyPair) -> float:
    """Guess the integral of the large body's N over the small one, to which the default error is relative."""
    volume_over_size_cubed = pair.large.local_volume / pair.large.local_size**3
    typical_N = min(1.0, COMPACTNESS * volume_over_size_cubed)
    return pair.small.local_volume * typical_N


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
    members = BodyList(as_bodies(bodies))
    tol = checked_field_tol(tol)
    count = members.body_count
    require_memory(BYTES_PER_TENSOR * count**2, f"the interactions of {count:,} bodies")
    group = BodyGroup([members])
    refuse_overlaps(group)

    def compute(chosen: Backend) -> np.ndarray:
        with chosen.working(0, "the bodies' interactions"):
            over_themselves = mean_tensors(members.bodies, chosen, np.full(count, LEAST_OWN_ENTRY * tol))
            mutual = PairTensors(group, members.volumes / group.frame.unit**3, chosen, tol).between_bodies()
        relative_error = max(over_themselves.total_error, mutual.total_error) / over_themselves.magnitude
        require_met(tol, relative_error, "round-off or the limit on refinement", "these bodies")
        tensors = mutual.value.reshape(count, count, 3, 3)
        tensors[np.diag_indices(count)] = over_themselves.value
        return tensors

    return backends.run(backend, compute, TERMS_PER_PAIR * count**2)
