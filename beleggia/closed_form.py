"""A body's field at local points: its closed form nearby, and a cloud of sources far away."""

from dataclasses import replace
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from . import backends
from .arrays import chunks
from .backends import tables
from .backends.protocol import WIDTHS, Backend, Lattice, Table
from .bodies.base import CUBATURE_ACCURACY, Body
from .bodies.curved import CurvedBody
from .bodies.polyhedron import Polyhedron
from .memory import require_memory
from .progress import Advance, no_progress
from .quadrature import interpolation_order, tensor_nodes
from .threads import in_threads

MOST_SOURCES = 20_000

# Each body's latest tables, so that a loop over single points does not build them again.
_latest: WeakKeyDictionary[Polyhedron, tuple[object, list[Table]]] = WeakKeyDictionary()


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
    far = _far_distance(body, dtype)
    wanted = quantity, far if _reaches(body, extent, far) else None
    if (kept := _latest.get(body)) is None or kept[0] != wanted:
        kept = _latest[body] = wanted, _new_tables(body, *wanted)
    # A GPU keeps its copy of a table for as long as the Table lives.
    return [replace(table) for table in kept[1]]


def _new_tables(body: Polyhedron, quantity: str, far: float | None) -> list[Table]:
    head = tables.field_head(body, far or tables.NEVER)
    facets = tables.table_of(f"Facet{quantity}", head, tables.facet_rows(body.mesh.facets), grouped=True)
    return [facets, _cloud(body, quantity, head, far)] if far else [facets]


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
