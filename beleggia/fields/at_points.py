"""The shape amplitude, the tensor and the vector potential at a user's points."""

from typing import Any

import numpy as np

from .. import backends
from ..backends.formulas import TENSOR, UNIT_POTENTIALS
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..operators import evaluator as sums
from ..operators.direct import closed_form
from ..tools import arguments
from ..tools.arrays import as_matrices, is_device_array
from ..tools.constants import MU_0
from ..tools.errors import InputError
from .requests import checked_tol, received

# Beyond these, in local units, the field and the amplitude are zero to float64's range and accuracy.
FARTHEST = 1e120
HIGHEST_K = 1e14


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
    waves, backend, restore = received("k", k, backend, may_stay=True)
    flat, poles = waves.reshape(-1, 3), body.poles
    if poles.highest_k < HIGHEST_K and len(flat) and float(abs(flat).max()) * body.frame.unit > poles.highest_k:
        raise InputError(f"k must be at most {poles.highest_k / body.frame.unit:.3g} for a body with slanted sides")

    def work(engine: Backend) -> Any:
        with engine.working(64.0 * len(flat), f"D(k) at {len(flat):,} wave vectors"):
            table = engine.cached(body, "amplitude", lambda: poles.amplitude_table(HIGHEST_K, body.frame))
            assert table
            return restore(engine.evaluate([table], flat, on_device=is_device_array(flat)).reshape(waves.shape[:-1]))

    return backends.run(backend, work, poles.wave_cost * len(flat))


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
        None gives the closed form. A bound on each component's error, from 1e-3 to 1e-10, allows the fast sum.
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
    body, tol = as_body(body), None if tol is None else checked_tol(tol)
    points, backend, restore = received("points", points, backend, may_stay=tol is None)
    count, poles = points.size // 3, body.poles
    rows = sums.least_rows([poles], count, tol) if tol else sums.direct_rows(poles, count)

    def work(engine: Backend) -> Any:
        with engine.working(192.0 * count, f"the tensor at {count:,} points"):
            local, xp = _localised(body, points, engine)
            if tol and rows < sums.direct_rows(poles, count) and np.abs(local).max() < sums.FARTHEST:
                fast = sums.PointSum([poles], TENSOR, engine, tol, count)
                values = fast.within(local, min(fast.allowed_for(local), tol))
            else:
                values = closed_form(body, TENSOR, engine, local, on_device=xp is not np)
            return restore(as_matrices(values, xp).reshape(*points.shape[:-1], 3, 3))

    return backends.run(backend, work, rows)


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
    cross_with_m = np.cross(arguments.vector("M", M), np.eye(3)) * (MU_0 * body.frame.unit)
    points, backend, restore = received("points", points, backend, may_stay=True)

    def work(engine: Backend) -> Any:
        with engine.working(32.0 * points.size, f"the vector potential at {points.size // 3:,} points"):
            local, xp = _localised(body, points, engine)
            values = closed_form(body, UNIT_POTENTIALS, engine, local, on_device=xp is not np)
            return restore((values.T @ xp.asarray(cross_with_m)).reshape(points.shape))

    return backends.run(backend, work, sums.direct_rows(body.poles, points.size // 3))


def _localised(body: Body, points: Any, engine: Backend) -> tuple[Any, Any]:
    """The points, and their array module."""
    xp, limit = engine.xp if is_device_array(points) else np, FARTHEST * body.frame.unit
    return xp.clip(points.reshape(-1, 3) - xp.asarray(body.frame.origin), -limit, limit) / body.frame.unit, xp
