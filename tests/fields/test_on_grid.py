"""`Grid`, the arguments of `tensor_field`, and the quantities that a `TensorField` derives from N."""

import numpy as np
import pytest
from support.answers import MU_0
from support.bodies import random_hull

import beleggia as bg
from beleggia.tools import memory

BODY = random_hull(0)
GRID = bg.Grid((6, 5, 4), (2, 2.5, 3), (1, 0, -1))


def test_axes():
    x, y, z = bg.Grid((3, 2, 1), (1, 2, 3), (10, 20, 30)).axes
    assert (x.tolist(), y.tolist(), z.tolist()) == ([9, 10, 11], [19, 21], [30])


def test_a_grid_around_a_body_has_equal_steps_and_a_margin():
    body = bg.box(4e-9, 1e-9, 2e-9).translated((1e-6, 0, 0))
    grid = bg.Grid.around(body, 40)
    assert grid.shape[0] == 40 > grid.shape[2] > grid.shape[1]
    assert len(set(grid.spacing)) == 1
    assert (grid.points()[0, 0, 0] < body.bounds[0]).all()
    assert (grid.points()[-1, -1, -1] > body.bounds[1]).all()


@pytest.mark.parametrize("n", range(30, 36))
def test_a_grid_around_a_film_passes_through_it(n):
    film = bg.box(1, 1, 1e-4)
    assert film.contains(bg.Grid.around(film, n).points()).any()


def test_auto_turns_to_the_direct_method_when_the_transforms_would_not_fit(monkeypatch):
    """The result takes 48 bytes a point, so 50 leave no memory for the transforms."""
    monkeypatch.setattr(memory, "ALWAYS_AFFORDABLE", 0)
    monkeypatch.setattr(memory, "free_memory", lambda: 50 * 40**3)
    assert bg.tensor_field(BODY, bg.Grid(40), backend="numpy").method == "direct"


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((0,), "shape"),
        ((2.5,), "shape"),
        (((4, 4),), "shape"),
        (("8",), "shape"),
        ((True,), "shape"),
        ((4, 0), "spacing"),
        ((4, np.nan), "spacing"),
        ((4, 1, (0, 0)), "center"),
        ((4, 1e-9, (1e9, 0, 0)), "spacing"),
    ],
)
def test_bad_grids(arguments, name):
    with pytest.raises(bg.InputError, match=f"{name} must"):
        bg.Grid(*arguments)


def test_derived_quantities():
    """Each is worked out here from the direct sum, with H = applied - N M and B = μ0 (H + M)."""
    field = bg.tensor_field(BODY, GRID, tol=1e-10)
    M = np.array([1e5, 2e5, -3e5])
    applied = np.array([10, 20, 30])
    tensor = bg.tensor_at(BODY, GRID.points())
    inside = BODY.contains(GRID.points())
    assert inside.any()
    assert not inside.all()
    np.testing.assert_allclose(field.matrix(), tensor, atol=1e-10)
    np.testing.assert_allclose(field["zx"], tensor[..., 0, 2], atol=1e-10)
    np.testing.assert_allclose(field.trace(), inside, atol=1e-10)
    np.testing.assert_allclose(field.H(M, applied), applied - tensor @ M, atol=1e-4)
    np.testing.assert_allclose(field.B(M, applied), MU_0 * (applied - tensor @ M + inside[..., None] * M), atol=1e-10)
    values, vectors = field.eigen()
    assert (np.diff(values) >= 0).all()
    np.testing.assert_allclose(tensor @ vectors, vectors * values[..., None, :], atol=1e-9)
    assert "6 × 5 × 4" in repr(field)
    assert len(repr(field)) < 100


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"tol": 1e-11}, "tol must be from 1e-10 to 0.001 in float64; got 1e-11"),
        ({"tol": 1e-2}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"dtype": "float32"}, "tol must be from 1e-05"),
        ({"dtype": "float16"}, "dtype"),
        ({"surface": "rough"}, "surface"),
        ({"window": "gaussian"}, "window"),
        ({"boundary": None}, "boundary"),
        ({"method": "direct", "boundary": "periodic"}, "method"),
        ({"backend": "gpu"}, "backend"),
        ({"backend": "numpy", "on_device": True}, "backend"),
    ],
)
def test_bad_settings(settings, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.tensor_field(BODY, GRID, **settings)


def test_swapped_arguments_are_named():
    with pytest.raises(bg.InputError, match="body must"):
        bg.tensor_field(GRID, BODY)
    with pytest.raises(bg.InputError, match="grid must"):
        bg.tensor_field(BODY, 128)


@pytest.mark.parametrize("grid", [bg.Grid(20_000), bg.Grid(2**31 - 1), bg.Grid(16, 1e-5), bg.Grid(16, 1e-12)], ids=repr)
def test_too_large_a_request_is_refused_with_its_size(backend, grid):
    with pytest.raises(MemoryError, match=r"needs .* GB"):
        bg.tensor_field(BODY, grid, method="fourier", backend=backend)
