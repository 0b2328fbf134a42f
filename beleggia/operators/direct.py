"""A body's field at local points: its closed form nearby, and a cloud of sources far away."""

from typing import Any

import numpy as np

from ..backends import tables
from ..backends.formulas import Quantity
from ..backends.protocol import Backend, PointGrid, Table
from ..bodies.body import CUBATURE_ACCURACY, Body
from ..numerics.quadrature import interpolation_order, tensor_nodes
from ..tools.progress import Advance, no_progress

MOST_SOURCES = 20_000


def closed_form(
    body: Body,
    quantity: Quantity,
    engine: Backend,
    places: Any,
    dtype: Any = np.float64,
    on_device: bool = False,
    advance: Advance = no_progress,
) -> Any:
    """The tensor (6, n) or the vector g (3, n), at local points or on a PointGrid."""
    extent = float(abs(places.bounds if isinstance(places, PointGrid) else places).max()) if len(places) else 0.0
    return engine.evaluate(field_tables(body, quantity, engine, extent, dtype), places, dtype, on_device, advance)


def field_tables(
    body: Body, quantity: Quantity, engine: Backend, extent: float, dtype: Any = np.float64
) -> list[Table]:
    """The tables for points whose local coordinates do not exceed `extent`."""
    far = _far_distance(body, dtype)
    corners = tensor_nodes([np.array([-extent, extent])] * 3)
    if body.local_box.distance(corners).max() <= far:
        return [body.poles.table(engine, quantity)]
    head, cloud = tables.field_head(body.local_box, far), quantity.cloud
    assert cloud
    from_afar = engine.cached(body, (cloud, far), lambda: tables.cloud_table(cloud, head, *body.local_cubature(far)))
    return [body.poles.table(engine, quantity, head), from_afar]


def needed_numbers(body: Body) -> int:
    """At most this many are in the closed form's table. The cloud's is small."""
    return 24 * int(body.poles.costs.sum())


def _far_distance(body: Body, dtype: Any) -> float:
    """Where terms of `term_size` / r, which cancel to V / r³, have lost too many digits."""
    if body.term_size == 0:
        return np.inf
    digits_to_spare = 1e5 if dtype == np.float64 else 1e3
    far = max(float(np.sqrt(digits_to_spare * body.local_volume / body.term_size)), body.local_box.radius / 2)
    while interpolation_order(body.local_box.half, far, CUBATURE_ACCURACY).prod() > MOST_SOURCES:
        far *= 1.3
    return far
