"""`tensor_field` by the Fourier sum, against the direct sum at every grid point.

The direct sum is itself checked against many-digit formulas in fields/test_at_points.py.
"""

from dataclasses import replace
from functools import cache
from unittest.mock import Mock

import numpy as np
import pytest
from support.answers import six
from support.bodies import hollow_box, icosphere, l_shape, lumpy_ellipsoid, random_hull, rotation
from support.slow_cases import slow_except

import beleggia as bg
from beleggia import backends
from beleggia.backends import host_nufft

CASES = {
    "tetrahedron, odd": (bg.tetrahedron(9), bg.Grid(15)),
    "turned box, even, off centre": (bg.box(4, 6, 8).rotated(rotation(0)), bg.Grid(16, 1, (3, -2, 1))),
    "L, points on faces and edges": (l_shape(), bg.Grid((13, 11, 9))),
    "hollow box touching the edge": (hollow_box(), bg.Grid((9, 12, 10))),
    "hull, unequal spacings": (random_hull(1), bg.Grid((12, 17, 9), (1, 0.6, 1.3), (0.5, 0, 0))),
    "turned cylinder": (bg.Cylinder(4, 5).rotated(rotation(1)).translated((1, 0, 0)), bg.Grid((24, 20, 21))),
    "sphere, centre on the grid": (bg.sphere(9.5), bg.Grid(21)),
}


def direct_sum(body, grid):
    return six(bg.tensor_at(body, grid.points()))


def largest_error(field, body):
    return np.abs(field.components - direct_sum(body, field.grid)).max()


@cache
def direct_sum_of_case(name):
    return direct_sum(*CASES[name])


@pytest.mark.slow_on_numpy(unless={"name": "tetrahedron, odd"})
@pytest.mark.parametrize("name", CASES)
def test_tolerance_sweep(backend, name):
    in_float64 = [("float64", 10.0**-digits) for digits in range(3, 11)]
    in_float32 = [("float32", tol) for tol in (1e-3, 1e-4, 1e-5)]
    for dtype, tol in in_float64 + in_float32:
        field = bg.tensor_field(*CASES[name], tol=tol, dtype=dtype, method="fourier", backend=backend)
        assert (field.method, field.backend, field.components.dtype, field.blur) == ("fourier", backend, dtype, 0)
        assert np.abs(field.components - direct_sum_of_case(name)).max() <= tol, (dtype, tol)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("dtype", "tol"), [("float64", 1e-10), ("float32", 1e-5)])
def test_direct_method(backend, name, dtype, tol):
    field = bg.tensor_field(*CASES[name], tol=tol, dtype=dtype, method="direct", backend=backend)
    assert field.method == "direct"
    assert np.abs(field.components - direct_sum_of_case(name)).max() <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
def test_layers_that_resonate_with_the_cutoff(tol):
    """Every second layer of voxels is filled, so D(k) peaks at the grid's highest wave number."""
    is_filled = np.indices((15, 16, 16))[0] % 2 == 0
    body = bg.voxels(is_filled)
    field = bg.tensor_field(body, bg.Grid((17, 16, 16)), tol=tol, method="fourier")
    assert largest_error(field, body) <= tol / 2


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_size_and_place_change_nothing(backend, scale):
    """A shift of 1e7 steps costs seven digits of the coordinates, so it is allowed a larger error."""
    body, grid = CASES["L, points on faces and edges"]
    expected = bg.tensor_field(body, grid, method="fourier", backend=backend).components
    for shift, allowed in ((0, 1e-10), (1e7, 1e-6)):
        moved_body = body.translated([shift] * 3).scaled(scale)
        moved_grid = bg.Grid(grid.shape, scale, np.full(3, shift * scale))
        field = bg.tensor_field(moved_body, moved_grid, method="fourier", backend=backend)
        assert np.abs(field.components - expected).max() < allowed


@pytest.mark.parametrize(
    "grid",
    [
        bg.Grid((24, 24, 1), (0.5, 0.5, 1e3)),
        bg.Grid((1, 30, 1)),
        bg.Grid(1),
        bg.Grid(9, 1, (1e5, 0, 3e4)),
        bg.Grid(6, 40.0),
    ],
    ids=["section", "line", "point", "far", "coarser than the body"],
)
@pytest.mark.parametrize("method", ["auto", "fourier"])
def test_awkward_grids(backend, grid, method):
    body = random_hull(2)
    field = bg.tensor_field(body, grid, method=method, backend=backend)
    assert largest_error(field, body) < 1e-6


@pytest.mark.slow
def test_a_thin_disc_on_a_wide_grid_with_the_defaults(compiled):
    disc = bg.prism(6, 200, 4)
    assert largest_error(bg.tensor_field(disc, bg.Grid((512, 512, 8))), disc) < 1e-6


def test_a_grid_zoomed_on_a_corner_takes_the_direct_sum(compiled):
    """A Fourier sum would have to span the whole body with the grid's tiny steps."""
    body = bg.tetrahedron(36)
    field = bg.tensor_field(body, bg.Grid(32, 1e-5, body.vertices[0]))
    assert field.method == "direct"
    assert largest_error(field, body) < 1e-6


def test_the_papers_case_takes_the_fourier_sum():
    """This is Beleggia and De Graef's tetrahedron. The trace of N is 1 inside a body and 0 outside."""
    body = bg.tetrahedron(36)
    field = bg.tensor_field(body, bg.Grid(128))
    points = field.grid.points()
    assert field.method == "fourier"
    assert np.abs(field.trace() - body.contains(points)).max() < 1e-6
    expected = six(bg.tensor_at(body, points[::3, ::3, ::3]))
    assert np.abs(field.components[:, ::3, ::3, ::3] - expected).max() < 1e-6


BODIES_OF_MANY_FACES = {
    "small faces": lambda: bg.Polyhedron(*lumpy_ellipsoid(4, 12)),
    "slivers and huge faces": lambda: bg.prism(400, 8, 9).rotated(rotation(3)),
    "sphere": lambda: bg.Polyhedron(*icosphere(3)).scaled(9),
}
NUFFT_GRID = bg.Grid((21, 19, 23))


@cache
def direct_sum_of_many_faces(kind):
    return direct_sum(BODIES_OF_MANY_FACES[kind](), NUFFT_GRID)


def force_the_nufft(monkeypatch, backend):
    """Make D(k) come from the non-uniform FFT, in several batches. Return a mock that records each use of it."""
    backend_type = type(backends.select(backend))
    true_costs = backend_type.costs
    true_transform = backend_type.surface_transform
    record = Mock()

    def recorded_transform(*arguments):
        record()
        return true_transform(*arguments)

    monkeypatch.setattr(backend_type, "surface_transform", recorded_transform)
    # At a second for each term, the sum over the faces is never the cheaper way.
    monkeypatch.setattr(backend_type, "costs", lambda *arguments: replace(true_costs(*arguments), wave_term=1.0))
    monkeypatch.setattr(host_nufft, "POINTS_AT_ONCE", 50_000)
    monkeypatch.setattr(host_nufft, "MODES_AT_ONCE", 20_000)
    if backend == "cuda":
        monkeypatch.setattr("beleggia.backends.cuda.transforms.USUAL_CELLS", 100_000)
    return record


@pytest.mark.parametrize(
    ("tol", "dtype"), [(1e-3, "f4"), (1e-5, "f4"), (1e-6, "f8"), pytest.param(1e-10, "f8", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("kind", slow_except(BODIES_OF_MANY_FACES, "slivers and huge faces"))
def test_many_faces_go_through_the_nufft(fast_backend, monkeypatch, kind, tol, dtype):
    body = BODIES_OF_MANY_FACES[kind]()
    nufft = force_the_nufft(monkeypatch, fast_backend)
    field = bg.tensor_field(body, NUFFT_GRID, tol=tol, method="fourier", dtype=dtype, backend=fast_backend)
    assert nufft.called
    assert np.abs(field.components - direct_sum_of_many_faces(kind)).max() <= tol


def test_tiny_faces_on_every_back_end(backend):
    body = bg.Polyhedron(*lumpy_ellipsoid(2, 2))
    grid = bg.Grid((10, 9, 8))
    field = bg.tensor_field(body, grid, tol=1e-5, dtype="float32", method="fourier", backend=backend)
    assert largest_error(field, body) <= 1e-5


def random_case(seed):
    """Return a body, a grid and a tolerance."""
    random = np.random.default_rng(seed)
    makers = [
        lambda: bg.box(*random.uniform(1, 20, 3)),
        lambda: random_hull(seed).scaled(random.uniform(0.3, 3)),
        lambda: bg.Polyhedron(*lumpy_ellipsoid(2, random.uniform(8, 30))),
        lambda: bg.Polyhedron(*icosphere(3)).scaled(random.uniform(5, 12)),
        lambda: bg.sphere(random.uniform(5, 12)),
        lambda: bg.voxels(random.random((9, 9, 9)) < 0.5, random.integers(1, 3)),
        lambda: bg.tube(random.uniform(1, 8), 9, random.uniform(1, 20)),
    ]
    body = makers[seed % len(makers)]()
    if random.random() < 0.5:
        body = body.rotated(rotation(seed))
    is_large = seed % 14 == 0
    shape = (96, 80, 101) if is_large else random.integers(8, 20, 3) * 2 + 1
    shift = random.normal(size=3)
    centre = shift if random.random() < 0.5 else (0, 0, 0)
    tol = 10.0 ** -random.integers(3, 11)
    return body, bg.Grid(shape, 1, centre), tol


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 140, 20))
def test_random_cases_keep_a_margin_of_two(compiled, first):
    for body, grid, tol in map(random_case, range(first, first + 20)):
        field = bg.tensor_field(body, grid, tol=tol, method="fourier")
        assert largest_error(field, body) <= tol / 2, (body, grid, tol)
