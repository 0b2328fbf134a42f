"""The Fourier route against the closed form at every grid point."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.answers import six
from support.bodies import hollow_box, icosphere, l_shape, lumpy_ellipsoid, random_hull, rotation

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


def exact(body, grid):
    return six(bg.tensor_at(body, grid.points()))


@cache
def exact_case(name):
    return exact(*CASES[name])


@pytest.mark.parametrize("name", CASES)
def test_tolerance_sweep(backend, name):
    sweeps = [("float64", 10.0**-digits) for digits in range(3, 11)] + [("float32", tol) for tol in (1e-3, 1e-4, 1e-5)]
    for dtype, tol in sweeps:
        field = bg.tensor_field(*CASES[name], tol=tol, dtype=dtype, method="fourier", backend=backend)
        assert (field.method, field.backend, field.components.dtype, field.blur) == ("fourier", backend, dtype, 0)
        assert np.abs(field.components - exact_case(name)).max() <= tol, (dtype, tol)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize(("dtype", "tol"), [("float64", 1e-10), ("float32", 1e-5)])
def test_direct_method(backend, name, dtype, tol):
    field = bg.tensor_field(*CASES[name], tol=tol, dtype=dtype, method="direct", backend=backend)
    assert field.method == "direct" and np.abs(field.components - exact_case(name)).max() <= tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-10])
def test_layers_that_resonate_with_the_cutoff(tol):
    body, grid = bg.voxels(np.indices((15, 16, 16))[0] % 2 == 0), bg.Grid((17, 16, 16))
    assert (
        np.abs(bg.tensor_field(body, grid, tol=tol, method="fourier").components - exact(body, grid)).max() <= tol / 2
    )


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_size_and_place_change_nothing(backend, scale):
    body, grid = CASES["L, points on faces and edges"]
    expected = bg.tensor_field(body, grid, method="fourier", backend=backend).components
    for shift, allowed in ((0, 1e-10), (1e7, 1e-6)):
        moved = bg.Grid(grid.shape, scale, np.full(3, shift * scale))
        found = bg.tensor_field(body.translated([shift] * 3).scaled(scale), moved, method="fourier", backend=backend)
        assert np.abs(found.components - expected).max() < allowed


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
    assert (
        np.abs(bg.tensor_field(body, grid, method=method, backend=backend).components - exact(body, grid)).max() < 1e-6
    )


def test_thin_disc_and_zoomed_corner_with_the_defaults(compiled):
    disc, corner = bg.prism(6, 200, 4), bg.tetrahedron(36)
    for body, grid in ((disc, bg.Grid((512, 512, 8))), (corner, bg.Grid(32, 1e-5, corner.vertices[0]))):
        field = bg.tensor_field(body, grid)
        assert np.abs(field.components - exact(body, grid)).max() < 1e-6
    assert field.method == "direct"


def test_the_papers_case_takes_the_fourier_route():
    body = bg.tetrahedron(36)
    field = bg.tensor_field(body, bg.Grid(128))
    assert field.method == "fourier"
    assert np.abs(field.trace() - body.contains(field.grid.points())).max() < 1e-6
    assert (
        np.abs(field.components[:, ::3, ::3, ::3] - six(bg.tensor_at(body, field.grid.points()[::3, ::3, ::3]))).max()
        < 1e-6
    )


@pytest.mark.parametrize(
    ("tol", "dtype"), [(1e-3, "f4"), (1e-5, "f4"), (1e-6, "f8"), pytest.param(1e-10, "f8", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("kind", ["small faces", "slivers and huge faces", "sphere"])
def test_many_faces_go_through_the_nufft(fast_backend, monkeypatch, kind, tol, dtype):
    body = {
        "small faces": lambda: bg.Polyhedron(*lumpy_ellipsoid(4, 12)),
        "slivers and huge faces": lambda: bg.prism(400, 8, 9).rotated(rotation(3)),
        "sphere": lambda: bg.Polyhedron(*icosphere(3)).scaled(9),
    }[kind]()
    engine, calls = type(backends.select(fast_backend)), []
    transform, prices = engine.surface_transform, engine.costs
    monkeypatch.setattr(engine, "surface_transform", lambda *args: calls.append(1) or transform(*args))
    monkeypatch.setattr(engine, "costs", lambda *args: replace(prices(*args), wave_term=1.0))
    monkeypatch.setattr(host_nufft, "POINTS_AT_ONCE", 50_000)
    monkeypatch.setattr(host_nufft, "MODES_AT_ONCE", 20_000)
    if fast_backend == "cuda":
        monkeypatch.setattr("beleggia.backends.cuda.transforms.USUAL_CELLS", 100_000)
    grid = bg.Grid((21, 19, 23))
    field = bg.tensor_field(body, grid, tol=tol, method="fourier", dtype=dtype, backend=fast_backend)
    assert calls and np.abs(field.components - exact(body, grid)).max() <= tol


def test_tiny_faces_on_every_back_end(backend):
    body, grid = bg.Polyhedron(*lumpy_ellipsoid(2, 2)), bg.Grid((10, 9, 8))
    field = bg.tensor_field(body, grid, tol=1e-5, dtype="float32", method="fourier", backend=backend)
    assert np.abs(field.components - exact(body, grid)).max() <= 1e-5


def random_case(seed):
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
    body = body.rotated(rotation(seed)) if random.random() < 0.5 else body
    shape = random.integers(8, 20, 3) * 2 + 1 if seed % 14 else (96, 80, 101)
    return body, bg.Grid(shape, 1, random.normal(size=3) * (random.random() < 0.5)), 10.0 ** -random.integers(3, 11)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 140, 20))
def test_random_cases_keep_a_margin_of_two(compiled, first):
    for body, grid, tol in map(random_case, range(first, first + 20)):
        field = bg.tensor_field(body, grid, tol=tol, method="fourier")
        assert np.abs(field.components - exact(body, grid)).max() <= tol / 2, (body, grid, tol)
