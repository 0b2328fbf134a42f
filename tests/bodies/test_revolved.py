"""Tubes, cones and other bodies of revolution, against independent integrals, cylinders and polyhedra."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy.special import j1
from support.answers import relative_errors, six
from support.bodies import rotation

import beleggia as bg

# These lie along one skew line, from 10 to 1e9 away.
FAR_POINTS = 10.0 ** np.arange(1, 10)[:, None] * rotation(1)[0]
VASE = [(0, -1), (1, -1), (1.4, 0), (0.6, 0.8), (0.9, 1.5), (0.5, 1.5), (0.3, 0.2), (0, -0.3)]
BODIES = {
    "cone": bg.cone(1, 2),
    "frustum": bg.cone(1, 0.5, 1.5),
    "tube": bg.tube(0.5, 1, 2),
    "vase": bg.revolve(VASE),
    "ring of three sides": bg.revolve([(2, 5), (3, 5), (2.2, 6)]),
}


def many_sided(body, sides):
    """Return the polyhedron of the same volume, in which each circle of the body is a regular polygon."""
    profile = body.local_profile
    angles = 2 * np.pi * np.arange(sides) / sides
    polygon = np.sqrt(angles[1] / np.sin(angles[1])) * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    vertices = np.array([(r * x, r * y, z) for r, z in profile for x, y in polygon])
    # The vertices are indexed by the profile's corner and the polygon's. A corner on the axis has only one.
    index = np.arange(len(vertices)).reshape(-1, sides)
    index = np.where(profile[:, :1] > 0, index, index[:, :1])
    quads = np.stack([index, np.roll(index, -1, 1), np.roll(index, (-1, -1), (0, 1)), np.roll(index, -1, 0)], axis=-1)
    without_repeats = [list(dict.fromkeys(quad)) for quad in quads.reshape(-1, 4).tolist()]
    faces = [face for face in without_repeats if len(face) > 2]
    return bg.Polyhedron(body.frame.world(vertices), faces)


def axial_factor_of_tube(inner, height):
    """Integrate (J1(k) - a J1(k a))² (1 - exp(-k h)) / k² over k, for a tube with the radii a and 1."""
    k_limit = 20_000
    nodes, weights = np.polynomial.legendre.leggauss(12)
    k = np.arange(k_limit)[:, None] + (nodes + 1) / 2
    integrand = (j1(k) - inner * j1(k * inner)) ** 2 * -np.expm1(-k * height) / k**2
    # Both terms are twice their share of the integral, the second being the tail beyond the limit.
    doubled_integral = (integrand @ weights).sum() + (1 + inner) / (np.pi * k_limit**2)
    return doubled_integral / (height * (1 - inner**2))


@pytest.mark.parametrize(
    ("inner", "height", "factor"), [(0.5, 2, 0.2312703), (0.5, 0.5, 0.5082846), (0.8, 2, 0.1230933)]
)
def test_the_tubes_factors(backend, inner, height, factor):
    mean = bg.magnetometric(bg.tube(inner, 1, height), backend=backend)
    assert abs(mean.tensor[2, 2] - axial_factor_of_tube(inner, height)) < 1e-10
    assert abs(mean.tensor[2, 2] - factor) < 1e-7
    assert abs(mean.tensor.trace() - 1) <= 3 * mean.error < 1e-9


@pytest.mark.parametrize("inner", [0.5, 1 - 1e-4])
def test_a_tube_is_the_difference_of_two_cylinders(backend, inner):
    tube = bg.tube(inner, 1, 2)
    outer_cylinder = bg.Cylinder(1, 2)
    core = bg.Cylinder(inner, 2)
    random = np.random.default_rng(17)
    near_rims = [(r, 0, z) for r in (0, inner, (1 + inner) / 2, 1, 1 + 1e-6) for z in (0, 1 - 1e-6, 1, 1.5)]
    points = np.vstack([random.normal(size=(30, 3)), near_rims, 1e3 * random.normal(size=(3, 3))])
    is_off_end_planes = np.abs(points[:, 2]) != 1
    for function in (bg.tensor_at, bg.shape_amplitude):
        difference = function(outer_cylinder, points) - function(core, points)
        errors = np.abs(function(tube, points, backend=backend) - difference)
        assert errors[is_off_end_planes].max() < 1e-12

    far_difference = bg.tensor_at(outer_cylinder, FAR_POINTS) - bg.tensor_at(core, FAR_POINTS)
    assert relative_errors(bg.tensor_at(tube, FAR_POINTS, backend=backend), far_difference).max() < 1e-8


def test_slanted_sides_agree_with_upright_ones(backend):
    """A corner that is off the straight line by next to nothing makes a cylinder take the formula for cones."""
    slanted = bg.revolve([(0, -1), (1, -1), (1 + 1e-13, 0.3), (1, 1), (0, 1)])
    near = [(r, 0, z) for r in (0, 1e-9, 0.5, 1 - 1e-4, 1 + 1e-4, 3) for z in (0, 1 - 1e-4, 1 + 1e-4, -2)]
    points = np.vstack([near, FAR_POINTS])
    expected = bg.tensor_at(bg.Cylinder(1, 2), points)
    assert relative_errors(bg.tensor_at(slanted, points, backend=backend), expected).max() < 1e-8


@pytest.mark.parametrize(
    "name", [name if name == "cone" else pytest.param(name, marks=pytest.mark.slow) for name in BODIES]
)
def test_many_sided_polyhedra_converge(compiled, name):
    """With 8 times the sides, every result must come at least 20 times closer to the curved body's."""
    curved = BODIES[name]
    random = np.random.default_rng(17)
    k = random.normal(size=(20, 3)) * 2
    points = curved.centroid + random.normal(size=(60, 3))
    is_clear_of_surface = np.abs(curved.shape.height(curved.frame.local(points))) > 0.05
    points = points[is_clear_of_surface]

    def results(body):
        return {
            "tensor": bg.tensor_at(body, points),
            "amplitude": bg.shape_amplitude(body, k),
            "vector potential": bg.vector_potential(body, (1e6, 0, 1e6), points),
            "magnetometric": bg.magnetometric(body, tol=1e-7).tensor,
            "fluxmetric": np.array([bg.fluxmetric(body, (1, 2, 1)), bg.fluxmetric(body, "x")]),
            "centroid": body.centroid,
            "volume": body.volume,
        }

    coarse = results(many_sided(curved, 24))
    fine = results(many_sided(curved, 192))
    for quantity, exact in results(curved).items():
        coarse_error = np.abs(coarse[quantity] - exact).max()
        fine_error = np.abs(fine[quantity] - exact).max()
        assert fine_error < 1e-4, quantity
        assert fine_error < coarse_error / 20 + 1e-7, quantity


def axial_tensor_of_cone(z):
    """Return N_zz at this height on the axis of `BODIES["cone"]`, by summing the fields of its discs with mpmath."""

    def disc(level):
        radius_squared = (1 - level) ** 2 / 4
        return -radius_squared / (2 * (radius_squared + (mp.mpf(z) - level) ** 2) ** 1.5)

    return float(mp.quad(disc, [-1, 0, 0.99, 0.9999, 0.999999, 1]))


def test_on_the_axis_of_a_cone(backend):
    heights = [1 + 1e-6, 1.01, 3, -1.5, 1e4]
    axial = bg.tensor_at(BODIES["cone"], [(0, 0, z) for z in heights], backend=backend)[:, 2, 2]
    assert np.abs(axial / [axial_tensor_of_cone(z) for z in heights] - 1).max() < 1e-8


def test_on_a_cone_the_trace_is_the_share_of_the_solid_angle(backend):
    apex, side, rim = bg.tensor_at(BODIES["cone"], [(0, 0, 1), (0.5, 0, 0), (0, 1, -1)], backend=backend)
    assert apex.trace() == pytest.approx((1 - 2 / np.sqrt(5)) / 2, abs=1e-9)
    assert side.trace() == pytest.approx(0.5, abs=1e-9)
    assert rim.trace() == pytest.approx(np.arctan(2) / (2 * np.pi), abs=1e-9)


@pytest.mark.parametrize("name", ["cone", "tube", "vase"])
def test_the_fourier_method_agrees_with_the_direct_one(fast_backend, name):
    body = BODIES[name].rotated(rotation(2))
    grid = bg.Grid.around(body, 26)
    field = bg.tensor_field(body, grid, method="fourier", backend=fast_backend)
    assert np.abs(field.components - six(bg.tensor_at(body, grid.points()))).max() < 1e-6
    assert np.abs(field.trace() - body.contains(grid.points())).max() < 1e-6


def test_a_stretched_turned_body_is_stored_exactly(tmp_path):
    body = BODIES["vase"].scaled((2, 2, 3)).rotated(rotation(3)).translated((1, 2, 3))
    assert body.volume == pytest.approx(12 * BODIES["vase"].volume)
    bg.tensor_field(body, bg.Grid(2)).save(tmp_path / "vase.npz")
    for twin in (bg.load(tmp_path / "vase.npz").body, pickle.loads(pickle.dumps(body))):
        assert np.array_equal(bg.tensor_at(twin, (1, 2, 4)), bg.tensor_at(body, (1, 2, 4)))


def test_a_profile_may_run_either_way_and_repeat_its_points():
    """This profile repeats a corner, has a point along its side on the axis, ends where it began, and is clockwise."""
    untidy = bg.revolve([*VASE[:3], VASE[2], *VASE[3:], (0, -0.6), VASE[0]][::-1])
    vase = BODIES["vase"]
    assert np.array_equal(np.sort(untidy.local_profile, axis=0), np.sort(vase.local_profile, axis=0))
    assert untidy.volume == pytest.approx(vase.volume)


def test_a_body_of_revolution_stays_where_its_profile_is():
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


def test_a_section_must_stay_circular_however_much_it_shrinks():
    disc = bg.Cylinder(1, 1e-6)
    with pytest.raises(bg.InputError, match="circular"):
        disc.scaled((1e-7, 2e-7, 1))
    assert disc.scaled((1e-7, 1e-7, 1)).volume == pytest.approx(np.pi * 1e-20, rel=1e-12, abs=0)
