"""The shape amplitude, the tensor and the vector potential of one body at a user's points."""

from typing import Any

import numpy as np

from .. import backends
from ..backends.formulas import TENSOR, UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..geometry.frame import EPSILON
from ..operators import costs
from ..operators.multipole.multipole_sum import FARTHEST_TARGET
from ..operators.source_field import SourceField
from ..tools import arguments
from ..tools.arrays import as_matrices, is_device_array
from ..tools.constants import MU_0
from ..tools.errors import InputError
from ..tools.tolerances import checked_field_tol
from .requests import received

# Beyond these, in local units, the field is below the range of float64 and the amplitude below its accuracy.
VANISHING_DISTANCE = 1e120
VANISHING_K = 1e14
# The memory for each point: its local copy, the result, and for the tensor its six components as well.
AMPLITUDE_BYTES = 64.0
TENSOR_BYTES = 192.0
VECTOR_POTENTIAL_BYTES = 96.0


def shape_amplitude(body: Body, k: Any, *, backend: str = "auto") -> np.ndarray:
    """D(k), the integral of exp(-i k·r) over a body.

    Parameters
    ----------
    body : Body
        Or anything that `as_body` takes.
    k : array_like, (..., 3)
        Wave vectors, in radians for each unit of length.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    ndarray of complex, (...)
        In the unit of length cubed.

    Examples
    --------
    >>> print(bg.shape_amplitude(bg.box(2, 2, 2), [(0, 0, 0), (1, 0, 0)]).real.round(4))
    [8.     6.7318]
    """
    body = as_body(body)
    checked = received("k", k, backend, may_stay=True)
    waves = checked.vectors.reshape(-1, 3)
    sources = body.sources
    highest_k = sources.highest_k / body.frame.unit
    # A cone's slanted side needs a quadrature whose nodes grow with k. Other bodies have closed forms, and no limit.
    if sources.highest_k < VANISHING_K and len(waves) and float(abs(waves).max()) > highest_k:
        raise InputError(f"k must be at most {highest_k:.3g} for a body with slanted sides")

    def work(backend: Backend) -> Any:
        with backend.working(AMPLITUDE_BYTES * len(waves), f"D(k) at {len(waves):,} wave vectors"):
            key = "amplitude", backend.name
            table = backend.cached(body, key, lambda: sources.amplitude_table(None, VANISHING_K, body.frame))
            amplitudes = backend.evaluate([table], waves, on_device=is_device_array(waves))
            return checked.returned(amplitudes.reshape(checked.vectors.shape[:-1]))

    return backends.run(checked.backend, work, sources.amplitude_cost(TENSOR) * len(waves))


def tensor_at(body: Body, points: Any, *, tol: float | None = None, backend: str = "auto") -> np.ndarray:
    """The tensor N at any points, with H = -N M.

    On a face it is the mean of the two sides, and on an edge it stays finite.

    Parameters
    ----------
    body : Body
        Or anything that `as_body` takes.
    points : array_like, (..., 3)
        In the body's unit.
    tol : float, optional
        None gives the closed form. A bound on each component's error, from 1e-3 to 1e-10, allows the multipole sum.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    ndarray, (..., 3, 3)

    Examples
    --------
    >>> print(bg.tensor_at(bg.box(1, 1, 1), (0, 0, 0)).diagonal().round(6))
    [0.333333 0.333333 0.333333]
    """
    body = as_body(body)
    tol = None if tol is None else checked_field_tol(tol)
    checked = received("points", points, backend, may_stay=tol is None)
    count = checked.vectors.size // 3

    def work(backend: Backend) -> Any:
        with backend.working(TENSOR_BYTES * count, f"the tensor at {count:,} points"):
            xp = backend.xp if is_device_array(checked.vectors) else np
            local = _local_points(body, checked.vectors, xp)
            field = SourceField([body.distribution], TENSOR, backend, tol or EPSILON)
            if tol and count and np.abs(local).max() < FARTHEST_TARGET:
                operator = field.plan_for_digits(field.request(body.distribution, local, tol))
                components = field.apply(operator, body.distribution)
            else:
                components = field.exactly_at(local, on_device=xp is not np)
            return checked.returned(as_matrices(components, xp).reshape(*checked.vectors.shape, 3))

    cost = costs.terms_at_points([body.sources], count, TENSOR, tol) if tol else costs.direct_terms(body.sources, count)
    return backends.run(checked.backend, work, cost)


def vector_potential(body: Body, M: Any, points: Any, *, backend: str = "auto") -> np.ndarray:
    """The vector potential of a uniformly magnetized body, whose lengths are in m.

    Parameters
    ----------
    body : Body
        Or anything that `as_body` takes.
    M : array_like, (3,)
        The uniform magnetization in A/m.
    points : array_like, (..., 3)
        In m.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    ndarray, (..., 3)
        In T m.

    Examples
    --------
    >>> print(bg.vector_potential(bg.sphere(1), (0, 0, 1e6), (2, 0, 0))[1].round(6))
    0.10472
    """
    body = as_body(body)
    # A = µ0 M × g, where g holds the scalar potentials for a unit magnetization along each axis.
    g_to_A = np.cross(arguments.vector("M", M), np.eye(3)) * (MU_0 * body.frame.unit)
    checked = received("points", points, backend, may_stay=True)
    count = checked.vectors.size // 3

    def work(backend: Backend) -> Any:
        with backend.working(VECTOR_POTENTIAL_BYTES * count, f"the vector potential at {count:,} points"):
            xp = backend.xp if is_device_array(checked.vectors) else np
            field = SourceField([body.distribution], UNIT_POTENTIALS, backend, EPSILON)
            g = field.exactly_at(_local_points(body, checked.vectors, xp), on_device=xp is not np)
            return checked.returned((g.T @ xp.asarray(g_to_A)).reshape(checked.vectors.shape))

    return backends.run(checked.backend, work, costs.direct_terms(body.sources, count))


def _local_points(body: Body, points: Any, xp: Any) -> Any:
    """Return the points as local rows. Those so far that the field vanishes are brought in, lest they overflow."""
    limit = VANISHING_DISTANCE * body.frame.unit
    return xp.clip(points.reshape(-1, 3) - xp.asarray(body.frame.origin), -limit, limit) / body.frame.unit
