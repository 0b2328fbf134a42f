"""`beleggia check --speed`: a table for a report, from this machine."""

from collections.abc import Callable, Iterator
from functools import partial
from timeit import timeit
from typing import Any

import numpy as np

from ..backends.protocol import Backend
from ..bodies.polyhedron import Polyhedron
from ..bodies.shapes import hull, tetrahedron
from ..fields.on_grid import tensor_field
from ..grid import Grid

# The side of the grid and the mesh's vertices. The numpy back end would take minutes for the others' sizes.
SIZES = {"cuda": (128, 2562), "cpu": (128, 2562), "numpy": (32, 42)}
TOLS = {"float32": 1e-5, "float64": 1e-6}


def _ellipsoid_mesh(vertices: int, length: float) -> Polyhedron:
    """On Fibonacci's spiral."""
    z, angle = np.linspace(-1, 1, vertices), np.pi * (3 - np.sqrt(5)) * np.arange(vertices)
    across = np.sqrt(1 - z * z) * np.exp(1j * angle)
    return hull(np.stack([across.real, across.imag, z], axis=1) * length * [0.5, 0.38, 0.3])


def _best_seconds(work: Callable[[], Any]) -> float:
    """The first run compiles and plans."""
    return min(timeit(work, number=1) for _ in range(3))


def table(engines: list[Backend]) -> Iterator[str]:
    yield "| Back end | Precision | Grid | Body | Seconds | Six bare FFTs | Ratio |"
    yield "| --- " * 7 + "|"
    for engine in engines:
        side, vertices = SIZES[engine.name]
        mesh = _ellipsoid_mesh(vertices, 0.78 * side)
        for precision, tol in TOLS.items():
            with engine.working(0, "six FFTs"):
                bare = _best_seconds(partial(engine.bare_transforms, side, np.dtype(precision)))
            for name, body in (("tetrahedron", tetrahedron(0.28 * side)), (f"{len(mesh.triangles):,} faces", mesh)):
                settings: dict[str, Any] = {"tol": tol, "dtype": precision, "method": "fourier", "backend": engine.name}
                seconds = _best_seconds(partial(tensor_field, body, Grid(side), **settings))
                times = f"{seconds:.4f} | {bare:.4f} | {seconds / bare:.1f}"
                yield f"| {engine.name} | {precision} | {side}³ | {name} | {times} |"
