"""`beleggia field` computes a body's tensor on a grid, checks its trace, and can save and draw it."""

import time
from argparse import Namespace

import numpy as np

from ..bodies.body import Body
from ..fields.at_points import tensor_at
from ..fields.on_grid import tensor_field
from ..grid import MARGIN, Grid
from ..io.field_files import field_suffix
from ..io.files import as_path
from ..tools import arguments
from . import status
from .body_option import body_of
from .destinations import check_destinations, save_picture
from .printing import matrix_text, print_facts
from .trace_check import trace_check_text

# Single precision has only about seven digits, so less is asked of it.
DEFAULT_TOLS = {"float64": 1e-6, "float32": 1e-5}


def run(options: Namespace) -> int:
    _check_outputs(options)
    body = body_of(options.body, options)
    grid = _grid(body, options)
    tol = DEFAULT_TOLS[options.dtype] if options.tol is None else options.tol
    start = time.perf_counter()
    field = tensor_field(
        body,
        grid,
        tol=tol,
        surface=options.surface,
        window=None if options.window == "none" else options.window,
        boundary=options.boundary,
        method=options.method,
        dtype=options.dtype,
        backend=options.backend,
        progress=True,
    )
    seconds = time.perf_counter() - start

    description = repr(body).removeprefix("<").removesuffix(">")
    facts = {
        "body": f"{options.body} ({description})",
        "grid": _grid_text(grid),
        "method": f"{field.method}, {options.surface}, {options.boundary} boundary, tol {tol:g}, {options.dtype}",
        "back end": field.backend,
        "time": f"{seconds:.3f} s",
        "N at the centroid": _centroid_text(body, options),
        "trace check": trace_check_text(field),
    }
    if options.output is not None:
        field.save(options.output, M=options.magnetization, unit=options.unit)
        facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.components(field, options.axis, unit=options.unit), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return status.SUCCESS


def _check_outputs(options: Namespace) -> None:
    """Refuse now what saving would refuse only after the work is done."""
    check_destinations(options.output, options.plot, [options.body])
    has_magnetization = options.magnetization is not None
    if options.output is not None:
        field_suffix(as_path(options.output), has_magnetization)
    # M only adds H to the saved file. Without one it is checked, and has no effect.
    if has_magnetization:
        arguments.vector("--magnetization", options.magnetization)


def _grid(body: Body, options: Namespace) -> Grid:
    """Make the grid. With no --spacing, its spacing is the same along all axes, and the body fits with a margin."""
    low, high = body.bounds
    center = (low + high) / 2 if options.center is None else options.center
    if options.spacing is not None:
        return Grid(options.grid, options.spacing, center)
    if np.ndim(options.grid) == 0:
        fitted = Grid.around(body, arguments.whole_number("--grid", options.grid, 1))
        return Grid(fitted.shape, fitted.spacing, center)
    # `Grid` checks the three counts, and turns them into integers.
    shape = np.array(Grid(options.grid).shape)
    needed_spacings = (high - low) * (1 + 2 * MARGIN) / shape
    # Along an axis with one point, the grid is a section, into which the body need not fit.
    # `initial` matters only if all three axes have one point.
    spacing = needed_spacings[shape > 1].max(initial=needed_spacings.min())
    return Grid(shape, spacing, center)


def _grid_text(grid: Grid) -> str:
    counts = " × ".join(str(count) for count in grid.shape)
    spacings = grid.spacing[:1] if len(set(grid.spacing)) == 1 else grid.spacing
    spacing = " × ".join(f"{step:.6g}" for step in spacings)
    return f"{counts} points, spacing {spacing}, centre {arguments.place_text(np.array(grid.center))}"


def _centroid_text(body: Body, options: Namespace) -> str:
    text = matrix_text(tensor_at(body, body.centroid, backend=options.backend), decimals=9)
    if options.boundary == "periodic":
        text += "\n(the closed form, for the body alone)"
    return text
