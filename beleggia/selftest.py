"""Every kernel of a back end against the NumPy reference, and the reference against the closed form."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from . import backends
from .arrays import normalised, plane_basis, upper_triangle
from .backends import tables
from .backends.protocol import Backend, Lattice, Table
from .bodies.polyhedron import Polyhedron
from .bodies.shapes import hull
from .closed_form import field_tables
from .direct import tensor_at
from .fourier.window import Window
from .grid import Grid
from .solve import tensor_field

# Of the largest value; the pipelines' tolerance too.
ALLOWED = {"float64": 1e-10, "float32": 1e-5}
GRID = Grid((14, 13, 9), (0.3, 0.25, 0.3), (0.1, 0.0, -0.2))

Case = Callable[[Backend, str], Any]


@dataclass(frozen=True)
class Comparison:
    kernel: str
    precision: str
    difference: float
    allowed: float
    seconds: float
    failure: str = ""

    @property
    def passed(self) -> bool:
        return self.difference <= self.allowed


@cache
def _body() -> Polyhedron:
    """Large faces and a cluster of tiny ones, so that every branch of the kernels is taken."""
    random = np.random.default_rng(2003)
    tip = normalised(np.array([1.0, 2, 3]))
    spread = 0.02 * random.normal(size=(8, 2))
    cap = 1.3 * tip + spread @ plane_basis(tip) - 8 * (spread**2).sum(axis=1, keepdims=True) * tip
    return hull(np.concatenate([normalised(random.normal(size=(9, 3))), cap]))


def _field(engine: Backend, precision: str, **settings: Any) -> np.ndarray:
    return tensor_field(
        _body(), GRID, tol=ALLOWED[precision], dtype=precision, backend=engine.name, **settings
    ).components


@cache
def _cases() -> dict[str, Case]:
    body, random = _body(), np.random.default_rng(1987)
    mesh, window = body.mesh, Window.kaiser(1e-8, 20.0)
    directions = random.normal(size=(200, 3))
    waves = np.concatenate([directions * np.geomspace(1e-6, 20, 200)[:, None], 3 * mesh.normals])
    near = np.concatenate([directions, mesh.corners.mean(axis=1), mesh.points, mesh.points * (1 + 1e-5)])
    far = normalised(directions) * 4000
    modes = Lattice.of_modes((6, 5, 7), np.array([2.0, 3.0, 2.5]))

    def sum_of(formulas: list[Table], places: Any) -> Case:
        return lambda engine, precision: engine.evaluate(formulas, places, precision)

    triangles = mesh.grouped(np.arange(len(mesh.triangles)))
    faces = tables.table_of("SolidAngles", tables.field_head(body), tables.facet_rows(triangles, None), grouped=True)
    charges = tables.table_of("PatchAttraction", np.empty(0), tables.source_rows(mesh.corners[:, 0], mesh.normals))
    amplitude = [tables.amplitude_table(mesh, tables.NEVER)]
    return {
        "D(k) at points": sum_of(amplitude, waves),
        "D(k) on a grid": sum_of(amplitude, modes),
        "window": sum_of([window.table(), window.with_reach(3.0).table(-1.0, kernel_range=2.0)], modes),
        "tensor": sum_of(field_tables(body, "Tensor", 0), near),
        "tensor, far": sum_of(field_tables(body, "Tensor", 4000), far),
        "potential": sum_of(field_tables(body, "Attraction", 0), near),
        "potential, far": sum_of(field_tables(body, "Attraction", 4000), far),
        "multipoles": sum_of([charges], 5 + directions),
        "solid angles": lambda engine, precision: engine.solid_angles(faces, len(triangles), near, precision),
        "field, direct": partial(_field, method="direct"),
        "field, periodic": partial(_field, surface="smooth", boundary="periodic"),
        "field, Fourier": partial(_field, method="fourier"),
    }


@cache
def _expected(kernel: str, precision: str) -> np.ndarray:
    if kernel in ("field, Fourier", "field, direct"):
        return upper_triangle(tensor_at(_body(), GRID.points(), backend="numpy"))
    # The window's width follows the tolerance, so the periodic field is compared at its own precision.
    return _cases()[kernel](backends.select("numpy"), precision if kernel.startswith("field") else "float64")


def comparisons(engine: Backend) -> Iterator[Comparison]:
    for kernel, case in _cases().items():
        for precision, allowed in ALLOWED.items() if engine.name != "numpy" or kernel == "field, Fourier" else ():
            expected = _expected(kernel, precision)
            try:
                # The first run compiles and loads.
                case(engine, precision)
                start = time.perf_counter()
                found = case(engine, precision)
                seconds = time.perf_counter() - start
            except Exception as error:
                yield Comparison(kernel, precision, np.inf, allowed, 0.0, " ".join(str(error).split())[:300])
                continue
            yield Comparison(
                kernel, precision, float(np.abs(found - expected).max() / np.abs(expected).max()), allowed, seconds
            )
