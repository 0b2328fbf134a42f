"""The shape amplitude, the tensor and the vector potential at a user's points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import arguments, backends
from .arrays import as_matrices, is_device_array, to_host
from .backends import tables
from .backends.protocol import Backend
from .bodies.adapters import as_body
from .bodies.base import Body
from .bodies.curved import CurvedBody
from .bodies.polyhedron import Polyhedron
from .closed_form import closed_form
from .constants import MU_0
from .errors import InputError

# Beyond these, in local units, the field and the amplitude are zero to float64's range and accuracy.
FARTHEST = 1e120
HIGHEST_K = 1e14


def shape_amplitude(body: Body, k: Any, *, backend: str = "auto") -> Any:
    """D(k), the integral of exp(-i k.r) over the body, for k of shape (..., 3)."""
    body, engine = as_body(body), backends.select(backend)
    waves, xp, restore = _received("k", k, body, engine)
    flat = waves.reshape(-1, 3)
    with engine.working(64.0 * len(flat), f"D(k) at {len(flat):,} wave vectors"):
        if isinstance(body, Polyhedron):
            table = tables.amplitude_table(body.mesh, HIGHEST_K, body.frame)
            values = engine.evaluate([table], flat, on_device=xp is not np)
        else:
            assert isinstance(body, CurvedBody)
            unit, flat = body.frame.unit, np.clip(flat, -HIGHEST_K / body.frame.unit, HIGHEST_K / body.frame.unit)
            values = unit**3 * body.local_amplitude(flat * unit) * np.exp(-1j * (flat @ body.frame.origin))
        return restore(values.reshape(waves.shape[:-1]))


def tensor_at(body: Body, points: Any, *, backend: str = "auto") -> Any:
    """The tensor N at points (..., 3), as (..., 3, 3), from the closed form."""
    body, engine = as_body(body), backends.select(backend)
    points, xp, restore = _received("points", points, body, engine)
    with engine.working(64.0 * points.size, f"the tensor at {points.size // 3:,} points"):
        values = closed_form(body, "Tensor", engine, _localised(body, points, xp), on_device=xp is not np)
        return restore(as_matrices(values, xp).reshape(*points.shape[:-1], 3, 3))


def vector_potential(body: Body, M: Any, points: Any, *, backend: str = "auto") -> Any:
    """The vector potential in T m at points (..., 3) in metres, for a uniform magnetization M in A/m."""
    body, engine = as_body(body), backends.select(backend)
    cross_with_m = np.cross(arguments.vector("M", M), np.eye(3)) * (MU_0 * body.frame.unit)
    points, xp, restore = _received("points", points, body, engine)
    with engine.working(32.0 * points.size, f"the vector potential at {points.size // 3:,} points"):
        values = closed_form(body, "Attraction", engine, _localised(body, points, xp), on_device=xp is not np)
        return restore((values.T @ xp.asarray(cross_with_m)).reshape(points.shape))


def _received(name: str, value: Any, body: Body, engine: Backend) -> tuple[Any, Any, Callable[[Any], Any]]:
    """Checked vectors, their array module, and what returns a result to where they came from."""
    if not is_device_array(value):
        return arguments.vectors(name, value), np, lambda result: result[()]
    cuda = backends.select("cuda")
    value = cuda.xp.asarray(value)
    if engine is not cuda or not isinstance(body, Polyhedron):
        return arguments.vectors(name, to_host(value)), np, cuda.upload
    if value.shape[-1:] != (3,) or value.dtype.kind not in "iuf" or not cuda.xp.isfinite(value).all().item():
        raise InputError(f"{name} must be finite real numbers of shape (..., 3); got {value.dtype} {value.shape}")
    return value.astype(np.float64), cuda.xp, lambda result: result


def _localised(body: Body, points: Any, xp: Any) -> Any:
    limit = FARTHEST * body.frame.unit
    return xp.clip(points.reshape(-1, 3) - xp.asarray(body.frame.origin), -limit, limit) / body.frame.unit
