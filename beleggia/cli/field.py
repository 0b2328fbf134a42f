"""`beleggia field`"""

import time
from argparse import Namespace

import numpy as np

from ..bodies.body import Body
from ..fields.at_points import tensor_at
from ..fields.on_grid import tensor_field
from ..fields.tensor_field import TensorField
from ..grid import MARGIN, Grid
from ..io.fields import field_suffix
from ..io.files import as_path
from ..numerics.quadrature import tensor_nodes
from ..tools import arguments
from ..tools.arrays import chunks
from ..tools.threads import in_threads
from .printing import body_of, checked_outputs, matrix_text, print_facts, save_picture


def run(options: Namespace) -> int:
    checked_outputs(options.output, options.plot, [options.body])
    if options.output is not None:
        field_suffix(as_path(options.output), options.magnetization is not None)
    if options.magnetization is not None:
        arguments.vector("--magnetization", options.magnetization)
    body = body_of(options)
    grid = _grid(body, options)
    tol = options.tol if options.tol is not None else 1e-5 if options.dtype == "float32" else 1e-6
    choices = {name: getattr(options, name) for name in ("surface", "boundary", "method", "dtype", "backend")}
    window = None if options.window == "none" else options.window
    start = time.perf_counter()
    field = tensor_field(body, grid, tol=tol, window=window, progress=True, **choices)
    seconds = time.perf_counter() - start

    steps = " × ".join(f"{step:.6g}" for step in (grid.spacing[:1] if len(set(grid.spacing)) == 1 else grid.spacing))
    centre = arguments.place_text(np.array(grid.center))
    facts = {
        "body": f"{options.body} ({repr(body)[1:-1]})",
        "grid": " × ".join(map(str, grid.shape)) + f" points, spacing {steps}, centre {centre}",
        "method": f"{field.method}, {options.surface}, {options.boundary} boundary, tol {tol:g}, {options.dtype}",
        "back end": field.backend,
        "time": f"{seconds:.3f} s",
        "N at the centroid": matrix_text(tensor_at(body, body.centroid, backend=options.backend), 9)
        + "\n(the closed form, for the body alone)" * (options.boundary == "periodic"),
        "trace check": _trace_check(field),
    }
    if options.output is not None:
        field.save(options.output, M=options.magnetization, unit=options.unit)
        facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.components(field, options.axis, unit=options.unit), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return 0


def _grid(body: Body, options: Namespace) -> Grid:
    low, high = body.bounds
    center = (low + high) / 2 if options.center is None else options.center
    if options.spacing is not None:
        return Grid(options.grid, options.spacing, center)
    if np.ndim(options.grid) == 0:
        fitted = Grid.around(body, arguments.whole_number("--grid", options.grid, 1))
        return Grid(fitted.shape, fitted.spacing, center)
    shape = np.array(Grid(options.grid).shape)
    needed = (high - low) * (1 + 2 * MARGIN) / shape
    return Grid(shape, needed[shape > 1].max(initial=needed.min()), center)


def _trace_check(field: TensorField) -> str:
    """The trace against a test of each point that knows nothing of fields: for a polyhedron, ray casting."""
    body, grid = field.body, field.grid
    low, high = body.bounds
    if (
        field.settings.boundary == "periodic"
        and (np.abs([low, high] - np.array(grid.center)) >= np.multiply(grid.shape, grid.spacing) / 2).any()
    ):
        return "not made: the body's periodic images enter the grid"
    x, y, z = grid.axes

    def compare(slab: slice) -> tuple[float, int]:
        difference = field.components[:3, slab].sum(axis=0, dtype=float)
        reach = 2 * body.surface_tol * body.frame.unit
        within = [
            np.flatnonzero((v >= a - reach) & (v <= b + reach))
            for v, a, b in zip((x[slab], y, z), low, high, strict=True)
        ]
        points = tensor_nodes([x[slab][within[0]], y[within[1]], z[within[2]]])
        inside, on_surface = (found.reshape(points.shape[:3]) for found in body.locate(points.reshape(-1, 3)))
        difference[np.ix_(*within)] = np.where(on_surface, 0, difference[np.ix_(*within)] - inside)
        return float(np.abs(difference).max()), int(on_surface.sum())

    differences, skipped = zip(*in_threads(compare, chunks(len(x), 2**20 // (len(y) * len(z)))), strict=True)
    text = f"largest difference from an inside test {max(differences):.1e}"
    if sum(skipped):
        text += f" ({sum(skipped):,} points on the surface left out)"
    return text + f"; the surface is blurred within {field.blur:.3g}" * (field.blur > 0)
