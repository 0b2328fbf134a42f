"""The closed forms at given points: the shape amplitude, the tensor and the vector potential."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import arguments, backends
from .arrays import as_matrices, chunks, is_device_array, to_host
from .backends import tables
from .backends.protocol import WIDTHS, Backend, Lattice, Table
from .bodies.adapters import as_body
from .bodies.base import CUBATURE_ACCURACY, Body
from .bodies.curved import CurvedBody
from .bodies.polyhedron import Polyhedron
from .constants import MU_0
from .errors import InputError
from .memory import require_memory
from .progress import Advance, no_progress
from .quadrature import interpolation_order, tensor_nodes
from .threads import in_threads

# Beyond these, in local units, the field and the amplitude are zero to float64's range and accuracy.
FARTHEST = 1e120
HIGHEST_K = 1e14
MOST_SOURCES = 20_000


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


def closed_form(
    body: Body,
    quantity: str,
    engine: Backend,
    places: Any,
    dtype: Any = np.float64,
    on_device: bool = False,
    advance: Advance = no_progress,
) -> Any:
    """The quantity "Tensor" (6, n) or "Attraction" (3, n), at local points or on a Lattice."""
    extent = float(abs(places.bounds if isinstance(places, Lattice) else places).max()) if len(places) else 0.0
    if isinstance(body, CurvedBody):
        values = _curved(body, quantity, engine, places, dtype, extent, advance)
        return engine.upload(values) if on_device else values
    assert isinstance(body, Polyhedron)
    return engine.evaluate(field_tables(body, quantity, extent, dtype), places, dtype, on_device, advance)


def field_tables(body: Polyhedron, quantity: str, extent: float, dtype: Any = np.float64) -> list[Table]:
    """The tables for points whose local coordinates do not exceed `extent`."""
    rows = tables.facet_rows(body.mesh.facets)
    far = _far_distance(body, dtype)
    if not _reaches(body, extent, far):
        return [tables.table_of(f"Facet{quantity}", tables.field_head(body), rows, grouped=True)]
    head = tables.field_head(body, far)
    return [tables.table_of(f"Facet{quantity}", head, rows, grouped=True), _cloud(body, quantity, head, far)]


def _far_distance(body: Body, dtype: Any) -> float:
    """Where terms of `term_size` / r, which cancel to V / r³, have lost too many digits."""
    if body.term_size == 0:
        return np.inf
    digits_to_spare = 1e5 if dtype == np.float64 else 1e3
    far = max(float(np.sqrt(digits_to_spare * body.local_volume / body.term_size)), body.local_box.radius / 2)
    while interpolation_order(body.local_box.half, far, CUBATURE_ACCURACY).prod() > MOST_SOURCES:
        far *= 1.3
    return far


def _reaches(body: Body, extent: float, far: float) -> bool:
    corners = tensor_nodes([np.array([-extent, extent])] * 3)
    return bool(body.local_box.distance(corners).max() > far)


def _cloud(body: Body, quantity: str, head: np.ndarray, far: float) -> Table:
    return tables.table_of(f"Cloud{quantity}", head, tables.source_rows(*body.local_cubature(far)))


def _curved(
    body: CurvedBody, quantity: str, engine: Backend, places: Any, dtype: Any, extent: float, advance: Advance
) -> np.ndarray:
    formula = body.local_tensor if quantity == "Tensor" else body.local_attraction
    far = _far_distance(body, np.float64)
    if _reaches(body, extent, far):
        from_afar = partial(
            backends.on_host(engine).evaluate, [_cloud(body, quantity, tables.field_head(body, -1.0), far)]
        )
    require_memory(48.0 * len(places), f"the field at {len(places):,} points")
    values = np.empty((WIDTHS[f"Cloud{quantity}"], len(places)), dtype)

    def work(part: slice) -> None:
        points = places.points(part) if isinstance(places, Lattice) else places[part]
        near = body.local_box.distance(points) <= far
        values[:, part][:, near] = formula(points[near])
        if not near.all():
            values[:, part][:, ~near] = from_afar(points[~near])

    in_threads(work, chunks(len(places), 2**14), advance)
    return values
