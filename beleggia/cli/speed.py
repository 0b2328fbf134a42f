"""`beleggia check --speed` times the Fourier method on this machine, and prints a Markdown table for a report.

Each time is set against that of six inverse FFTs of the same grid, one for each of the tensor's components. The ratio
can be compared between machines.
"""

from collections.abc import Callable, Iterator
from functools import partial
from timeit import timeit
from typing import Any, NamedTuple

import numpy as np

from ..backends.protocol import Backend
from ..bodies.polyhedron import Polyhedron
from ..bodies.shapes import hull, tetrahedron
from ..fields.on_grid import tensor_field
from ..grid import Grid


class ProblemSize(NamedTuple):
    grid_side: int
    mesh_vertices: int


# The numpy backend would take minutes for the others' sizes.
SIZES = {"cuda": ProblemSize(128, 2562), "cpu": ProblemSize(128, 2562), "numpy": ProblemSize(32, 42)}
TOLS = {"float32": 1e-5, "float64": 1e-6}
# These are shares of the grid's side. The tetrahedron is about Beleggia and De Graef's, an edge of 36 in 128 points,
# and the ellipsoid fills the grid but for a margin.
TETRAHEDRON_EDGE = 0.28
ELLIPSOID_LENGTH = 0.78
# These are shares of the ellipsoid's length. They differ, so that the body has no axis of rotation.
SEMI_AXES = (0.5, 0.38, 0.3)
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
COLUMNS = ("Back end", "Precision", "Grid", "Body", "Seconds", "Six bare FFTs", "Ratio")


def table(backends: list[Backend]) -> Iterator[str]:
    """Yield the table's lines, each as soon as it is measured."""
    yield _table_line(*COLUMNS)
    yield _table_line(*["---"] * len(COLUMNS))
    for backend in backends:
        yield from _lines_of(backend)


def _lines_of(backend: Backend) -> Iterator[str]:
    side, vertices = SIZES[backend.name]
    mesh = _ellipsoid_mesh(vertices, ELLIPSOID_LENGTH * side)
    for precision, tol in TOLS.items():
        with backend.working(0, "six FFTs"):
            fft_seconds = _best_seconds(partial(backend.bare_transforms, side, np.dtype(precision)))
        settings: dict[str, Any] = {"tol": tol, "dtype": precision, "method": "fourier", "backend": backend.name}
        bodies = {"tetrahedron": tetrahedron(TETRAHEDRON_EDGE * side), f"{len(mesh.triangles):,} faces": mesh}
        for name, body in bodies.items():
            seconds = _best_seconds(partial(tensor_field, body, Grid(side), **settings))
            times = (f"{seconds:.4f}", f"{fft_seconds:.4f}", f"{seconds / fft_seconds:.1f}")
            yield _table_line(backend.name, precision, f"{side}³", name, *times)


def _table_line(*entries: str) -> str:
    return f"| {' | '.join(entries)} |"


def _ellipsoid_mesh(vertices: int, length: float) -> Polyhedron:
    """Take the hull of points on Fibonacci's spiral, which spreads any number of them evenly over a sphere."""
    z = np.linspace(-1, 1, vertices)
    radius = np.sqrt(1 - z * z)
    azimuth = GOLDEN_ANGLE * np.arange(vertices)
    on_sphere = np.stack([radius * np.cos(azimuth), radius * np.sin(azimuth), z], axis=1)
    return hull(on_sphere * length * SEMI_AXES)


def _best_seconds(work: Callable[[], Any]) -> float:
    """Take the best of three runs, since the first one also compiles kernels and plans transforms."""
    return min(timeit(work, number=1) for _ in range(3))
