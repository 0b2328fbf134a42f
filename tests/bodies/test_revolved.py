"""Rings, cones and other bodies of revolution."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy.special import j1
from support.answers import relative_errors, six
from support.bodies import rotation

import beleggia as bg

RANDOM = np.random.default_rng(17)
VASE = [(0, -1), (1, -1), (1.4, 0), (0.6, 0.8), (0.9, 1.5), (0.5, 1.5), (0.3, 0.2), (0, -0.3)]
BODIES = {
    "cone": bg.cone(1, 2),
    "frustum": bg.cone(1, 0.5, 1.5),
    "tube": bg.tube(0.5, 1, 2),
    "vase": bg.revolve(VASE),
    "ring of three sides": bg.revolve([(2, 5), (3, 5), (2.2, 6)]),
}


def many_sided(body, sides):
    """The polyhedron of the same volume."""
    angles, profile = 2 * np.pi * np.arange(sides) / sides, body.local_profile
    turns = np.sqrt(angles[1] / np.sin(angles[1])) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    vertices = np.array([(*(r * turn), z) for r, z in profile for turn in turns])
    index = np.arange(len(vertices)).reshape(-1, sides)
    index = np.where(profile[:, :1] > 0, index, index[:, :1])
    quads = np.stack([index, np.roll(index, -1, 1), np.roll(index, (-1, -1), (0, 1)), np.roll(index, -1, 0)], axis=-1)
    faces = [face for quad in quads.reshape(-1, 4).tolist() if len(face := list(dict.fromkeys(quad))) > 2]
    return bg.Polyhedron(body.frame.world(vertices), faces)


@pytest.mark.parametrize(
    ("inner", "height", "factor"), [(0.5, 2, 0.2312703), (0.5, 0.5, 0.5082846), (0.8, 2, 0.1230933)]
)
def test_the_tubes_factors(backend, inner, height, factor):
    mean = bg.magnetometric(bg.tube(inner, 1, height), backend=backend)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    k = np.arange(20_000)[:, None] + (nodes + 1) / 2
    terms = (j1(k) - inner * j1(k * inner)) ** 2 * -np.expm1(-k * height) / k**2
    hankel = ((terms @ weights).sum() + (1 + inner) / (np.pi * len(k) ** 2)) / (height * (1 - inner**2))
    assert abs(mean.tensor[2, 2] - hankel) < 1e-10
    assert abs(mean.tensor[2, 2] - factor) < 1e-7 and abs(mean.tensor.trace() - 1) <= 3 * mean.error < 1e-9


@pytest.mark.parametrize("inner", [0.5, 1 - 1e-4])
def test_a_tube_is_the_difference_of_two_cylinders(backend, inner):
    tube, whole, core = bg.tube(inner, 1, 2), bg.Cylinder(1, 2), bg.Cylinder(inner, 2)
    rims = [(r, 0, z) for r in (0, inner, (1 + inner) / 2, 1, 1 + 1e-6) for z in (0, 1 - 1e-6, 1, 1.5)]
    points = np.vstack([RANDOM.normal(size=(30, 3)), rims, 1e3 * RANDOM.normal(size=(3, 3))])
    for function in (bg.tensor_at, bg.shape_amplitude):
        found, expected = function(tube, points, backend=backend), function(whole, points) - function(core, points)
        assert np.abs(found - expected)[np.abs(points[:, 2]) != 1].max() < 1e-12
    far = 10.0 ** np.arange(1, 10)[:, None] * rotation(1)[0]
    assert (
        relative_errors(
            bg.tensor_at(tube, far, backend=backend), bg.tensor_at(whole, far) - bg.tensor_at(core, far)
        ).max()
        < 1e-8
    )


def test_slanted_sides_agree_with_upright_ones(backend):
    # A corner that is off the straight line by next to nothing sends the cylinder down the other route.
    slanted, cylinder = bg.revolve([(0, -1), (1, -1), (1 + 1e-13, 0.3), (1, 1), (0, 1)]), bg.Cylinder(1, 2)
    near = [(r, 0, z) for r in (0, 1e-9, 0.5, 1 - 1e-4, 1 + 1e-4, 3) for z in (0, 1 - 1e-4, 1 + 1e-4, -2)]
    points = np.vstack([near, 10.0 ** np.arange(1, 10)[:, None] * rotation(1)[0]])
    assert relative_errors(bg.tensor_at(slanted, points, backend=backend), bg.tensor_at(cylinder, points)).max() < 1e-8


@pytest.mark.parametrize("name", BODIES)
def test_many_sided_polyhedra_converge(compiled, name):
    body, k = BODIES[name], RANDOM.normal(size=(20, 3)) * 2
    points = body.centroid + RANDOM.normal(size=(60, 3))
    points = points[np.abs(body.shape.height(body.frame.local(points))) > 0.05]

    def measures(own):
        fields = bg.tensor_at(own, points), bg.shape_amplitude(own, k), bg.vector_potential(own, (1e6, 0, 1e6), points)
        factors = bg.magnetometric(own, tol=1e-7).tensor, [bg.fluxmetric(own, (1, 2, 1)), bg.fluxmetric(own, "x")]
        return [*fields, *map(np.array, factors), own.centroid, own.volume]

    errors = [
        [np.abs(a - b).max() for a, b in zip(measures(many_sided(body, n)), measures(body), strict=True)]
        for n in (24, 192)
    ]
    assert max(errors[1]) < 1e-4 and all(fine < coarse / 20 + 1e-7 for coarse, fine in zip(*errors, strict=True))


def test_on_the_axis_of_a_cone_and_at_its_apex(backend):
    """On the axis each disc of the stack has a closed form."""

    def axial(z):
        return float(
            mp.quad(
                lambda s: -((1 - s) ** 2 / 4) / (2 * ((1 - s) ** 2 / 4 + (z - s) ** 2) ** 1.5),
                [-1, 0, 0.99, 0.9999, 0.999999, 1],
            )
        )

    heights = [1 + 1e-6, 1.01, 3, -1.5, 1e4]
    found = bg.tensor_at(BODIES["cone"], [(0, 0, z) for z in heights], backend=backend)[:, 2, 2]
    assert np.abs(found / [axial(mp.mpf(z)) for z in heights] - 1).max() < 1e-8
    apex, side, rim = bg.tensor_at(BODIES["cone"], [(0, 0, 1), (0.5, 0, 0), (0, 1, -1)], backend=backend)
    expected = [(1 - 2 / np.sqrt(5)) / 2, 0.5, np.arctan(2) / (2 * np.pi)]
    assert [apex.trace(), side.trace(), rim.trace()] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", ["cone", "tube", "vase"])
def test_both_routes_to_the_field(fast_backend, name):
    body = BODIES[name].rotated(rotation(2))
    grid = bg.Grid.around(body, 26)
    field = bg.tensor_field(body, grid, method="fourier", backend=fast_backend)
    assert np.abs(field.components - six(bg.tensor_at(body, grid.points()))).max() < 1e-6
    assert np.abs(field.trace() - body.contains(grid.points())).max() < 1e-6


def test_a_stretched_turned_body_is_stored_whole(tmp_path):
    body = BODIES["vase"].scaled((2, 2, 3)).rotated(rotation(3)).translated((1, 2, 3))
    assert body.volume == pytest.approx(12 * BODIES["vase"].volume)
    bg.tensor_field(body, bg.Grid(2)).save(tmp_path / "vase.npz")
    for twin in (bg.load(tmp_path / "vase.npz").body, pickle.loads(pickle.dumps(body))):
        assert np.array_equal(bg.tensor_at(twin, (1, 2, 4)), bg.tensor_at(body, (1, 2, 4)))


def test_a_profile_may_run_either_way_and_repeat_its_points():
    loose = [*VASE[:3], VASE[2], *VASE[3:], (0, -0.6), VASE[0]][::-1]
    assert np.array_equal(
        np.sort(bg.revolve(loose).local_profile, axis=0), np.sort(BODIES["vase"].local_profile, axis=0)
    )
    assert bg.revolve(loose).volume == pytest.approx(BODIES["vase"].volume)
    np.testing.assert_allclose(BODIES["ring of three sides"].bounds, [(-3, -3, 5), (3, 3, 6)])
    assert BODIES["cone"].centroid.tolist() == pytest.approx([0, 0, -0.5])


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: bg.revolve([(0, 0), (1, 1), (1, 0), (0, 1)]), "must not cross or touch itself"),
        (lambda: bg.revolve([(1, 0), (3, 0), (3, 2), (2, 0), (1, 2)]), "must not cross or touch itself"),
        (lambda: bg.revolve([(-0.1, 0), (1, 0), (1, 1)]), "must not cross the axis"),
        (lambda: bg.revolve([(1, 0), (2, 1), (3, 2)]), "must enclose an area"),
        (lambda: bg.revolve([(1, 1)] * 4), "must enclose an area"),
        (lambda: bg.revolve([(1, 0), (2, 1)]), "from 3 to"),
        (lambda: bg.tube(1, 1, 1), "inner_radius must be"),
        (lambda: bg.cone(1, 1, -1), "top_radius must be"),
        (lambda: bg.cone(1, 1).scaled((1, 2, 1)), "circular"),
        (lambda: bg.shape_amplitude(bg.cone(1, 1), (1e9, 0, 0)), "k must be at most"),
    ],
)
def test_bad_bodies(make, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        make()
