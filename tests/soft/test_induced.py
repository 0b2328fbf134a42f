"""`induced`: the moments, fields, forces and torques of soft bodies in a uniform field or beside magnets.

The answers are the closed forms for ellipsoids and spheres, the method of images, and laws that must hold. A warning
that a result is uncertain fails the test.
"""

import pickle

import numpy as np
import pytest
from support.bodies import hollow_box, rotation
from support.magnets import relative_error
from support.slow_cases import slow_except

import beleggia as bg
from beleggia.soft.discretization import Discretization
from beleggia.tools.constants import MU_0

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.filterwarnings("error::beleggia.AccuracyWarning")]
APPLIED = np.array([1.0, 2, 3])


@pytest.mark.parametrize("chi", slow_except([-1, -0.7, 0.01, 30, np.inf], -1, 30, np.inf))
def test_an_ellipsoid_is_a_uniform_magnet(chi):
    """Its M solves (1 / χ + N) M = applied. The first point lies on its surface."""
    body = bg.Ellipsoid(1, 2, 3).rotated(rotation(1)).translated((50, 0, 0)).scaled(1e-6)
    magnet = bg.Magnets(body, np.linalg.solve(np.eye(3) / chi + bg.magnetometric(body).tensor, APPLIED))
    soft = bg.induced(body, chi, APPLIED)
    points = body.centroid + 2e-6 * np.random.default_rng(0).normal(size=(60, 3))
    points[0] = body.centroid + 2e-6 * rotation(1)[:, 1]
    assert relative_error(soft.moments, magnet.moment) <= soft.error < 1e-5
    assert relative_error(soft.H(points), magnet.H(points) + APPLIED) < 1e-4
    assert relative_error(soft.B(points), magnet.B(points) + MU_0 * APPLIED) < 1e-4
    assert relative_error(soft.M(body.centroid), magnet.M[0]) < 1e-5
    assert relative_error(soft.torques(), MU_0 * np.cross(magnet.moment, APPLIED)) < 1e-5
    assert not soft.forces().any()


def sphere_beside_dipole(chi, distance, moment, heights):
    """Return the force on a unit sphere from a dipole that points at it from below, and the sphere's H_z above it.

    Both are series of Legendre polynomials, whose term n the sphere reflects by the factor nχ / (n (χ + 2) + 1).
    """
    n = np.arange(1, 400)[:, None]
    terms = moment / (4 * np.pi) * n * chi / (n * (chi + 2) + 1) * (n + 1) ** 2 * distance ** -(n + 2.0)
    force = -MU_0 * moment * (terms * (n + 2) * distance ** -(n + 3.0)).sum()
    H_z = -(terms * (-1.0) ** n * heights ** -(n + 2.0)).sum(axis=0)
    return force, H_z


@pytest.mark.parametrize(
    ("chi", "distance"),
    [pytest.param(1000, 4, marks=pytest.mark.slow), pytest.param(-1, 1.6, marks=pytest.mark.slow), (5, 1.2)],
)
def test_a_sphere_beside_a_magnet(chi, distance):
    turn = rotation(2)
    heights = np.array([1.1, 2, 5])
    magnet = bg.Magnets(bg.sphere(0.1).translated((0, 0, -distance)), (0, 0, 1e6))
    force, field = sphere_beside_dipole(chi, distance, magnet.moment[2], heights)
    magnet = magnet.rotated(turn)
    soft = bg.induced(bg.sphere(1), chi, magnet)
    points = np.outer(heights, turn[:, 2])
    assert relative_error(soft.forces()[0], force * turn[:, 2]) <= soft.error < 1e-4
    assert relative_error(soft.H(points) - magnet.H(points), np.outer(field, turn[:, 2])) < 1e-4
    assert np.abs(soft.torques()).max() < 1e-4 * abs(force)


def test_every_back_end(backend, monkeypatch):
    """At χ = 3 a sphere has half the applied field inside. Only coarse levels are allowed, to keep NumPy quick."""
    monkeypatch.setattr(Discretization, "all_levels", (1, 2, 3))
    with pytest.warns(bg.AccuracyWarning, match="uncertain by"):
        soft = bg.induced(bg.sphere(1), 3, APPLIED, backend=backend)
    assert relative_error(soft.H([(0, 0.1, 0.2), (0.5, 0, -0.8)], backend=backend), APPLIED / 2) < 1e-2
    assert relative_error(soft.moments, 2 * np.pi * APPLIED) < min(soft.error, 1e-3)


@pytest.mark.slow
def test_a_hollow_sphere_shields():
    """The answer is the textbook's uniform field in a spherical shield, whose radii here have the ratio 0.9."""
    mu = 1e4 + 1
    arc = np.exp(1j * np.linspace(0, np.pi, 121))
    profile = [(z.imag, z.real) for z in (*arc, *0.9 * arc[::-1])]
    shield = bg.revolve(profile).rotated(rotation(3)).translated((9, 0, 0))
    inside = bg.induced(shield, mu - 1, APPLIED).H([(9, 0, 0), (9.3, 0.2, 0.4)])
    expected = 9 * mu / ((2 * mu + 1) * (mu + 2) - 2 * 0.9**3 * (mu - 1) ** 2) * APPLIED
    assert relative_error(inside, expected) < 1e-4


@pytest.mark.slow
def test_the_field_in_a_hollow_box_falls_as_one_over_chi():
    first, second = (bg.induced(hollow_box(), chi, APPLIED).H([(0, 1, 0), (1, 2, -1)]) for chi in (1e6, 1e9))
    assert relative_error(1e3 * second, first) < 1e-4
    assert 1 < 1e6 * np.abs(first).max() < 100


@pytest.mark.parametrize(
    "body", [pytest.param(bg.box(1, 2, 0.5), marks=pytest.mark.slow), bg.tube(0.8, 1, 3)], ids=repr
)
def test_moments_follow_from_the_factors_and_fields_obey_the_surface(body):
    """Across the top face, the normal part of B and the tangential part of H are continuous."""
    turn = rotation(4)
    x_max, _, z_max = body.bounds[1]
    on_top = turn @ (0.9 * x_max, 0.2, z_max)
    normal = turn[:, 2]
    body = body.rotated(turn)
    soft = bg.induced(body, 50, APPLIED)

    N = bg.magnetometric(body, chi=50).tensor
    assert relative_error(soft.moments[0], body.volume * np.linalg.solve(np.eye(3) / 50 + N, APPLIED)) < 1e-5

    across_top = on_top + np.outer([-1e-6, 0, 1e-6], normal)
    H_in, H_on, H_out = soft.H(across_top)
    B_in, _, B_out = soft.B(across_top)
    assert abs((B_in - B_out) @ normal) < 1e-3 * np.abs(B_in).max()
    assert np.abs(np.cross(H_in - H_out, normal)).max() < 1e-2 * np.abs(APPLIED).max()
    assert relative_error(H_on, (H_in + H_out) / 2) < 1e-3


@pytest.mark.slow
def test_a_wide_iron_block_pulls_as_the_magnets_image_does():
    """In a half-space the image has χ / (χ + 2) of the magnet's strength, which is 0.99 here."""
    M = (0, 0, 1e6)
    magnet = bg.box(1, 1, 1).translated((0, 0, 0.7))
    force_on_full_image = bg.Magnets([magnet, magnet.translated((0, 0, -1.4))], M).forces()[1]
    block = bg.box(30, 30, 15).translated((0, 0, -7.5))
    force = bg.induced(block, 198, bg.Magnets(magnet, M)).forces()[0]
    assert relative_error(force, 0.99 * force_on_full_image) < 1e-3


SECOND_BODIES = {"sphere": bg.sphere(0.7), "cylinder": bg.Cylinder(1, 1)}


@pytest.mark.parametrize("name", slow_except(SECOND_BODIES, "sphere"))
def test_two_bodies_pull_on_each_other_alike(name):
    """The uniform field exerts no force on the pair, and the torque μ0 m × H."""
    bodies = [bg.sphere(1).translated((0, 0, -1.5)), SECOND_BODIES[name].rotated(rotation(5)).translated((0.3, 0, 1.2))]
    soft = bg.induced(bodies, [100, -1], APPLIED)
    forces = soft.forces()
    assert relative_error(-forces[0], forces[1]) < 1e-4
    arms = np.array([body.centroid for body in bodies])
    total_torque = (soft.torques() + np.cross(arms, forces)).sum(axis=0)
    assert relative_error(total_torque, MU_0 * np.cross(soft.moments.sum(axis=0), APPLIED)) < 1e-4


@pytest.mark.slow
def test_a_body_split_in_two():
    halves = bg.induced([bg.box(1, 1, 1).translated((0, 0, z)) for z in (-0.5, 0.5)], 100, APPLIED, tol=3e-3)
    uncut = bg.induced(bg.box(1, 1, 2), 100, APPLIED)
    points = [(0.1, 0.2, 0.3), (1, 1, 1), (0.1, 0.2, 0)]
    assert relative_error(halves.moments.sum(axis=0), uncut.moments[0]) < 1e-5
    assert relative_error(halves.B(points), uncut.B(points)) < 1e-3


def test_its_field_saves_plots_and_pickles(tmp_path):
    """The grid point (4, 0, 8) is the sphere's centre, where B = (1 + χ) μ0 H, and (4, 0, 14) is the magnet's."""
    magnet = bg.Magnets(bg.box(1, 1, 1).translated((0, 0, 3)), (0, 0, 1e6))
    soft = bg.induced(bg.sphere(1), 20, magnet)
    soft = pickle.loads(pickle.dumps(soft))
    grid = bg.Grid((9, 1, 17), 0.5)
    soft.field(grid).save(tmp_path / "soft.npz")
    field = bg.load(tmp_path / "soft.npz")
    assert relative_error(field.B, soft.B(grid.points())) < 1e-9
    assert relative_error(field.H, soft.H(grid.points())) < 1e-9
    assert relative_error(field.B[4, 0, 8], 21 * MU_0 * field.H[4, 0, 8]) < 1e-9
    assert field.B[4, 0, 14, 2] > 0.8
    assert bg.plot.section(field, "B").axes
    assert bg.plot.assembly(field).axes
    assert "Bz" in field.to_xarray()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((bg.sphere(1), -2, APPLIED), "chi must be from -1"),
        ((bg.sphere(1), [1, 2], APPLIED), "one for each of the 1 bodies"),
        ((bg.sphere(1), np.nan, APPLIED), "chi"),
        ((bg.sphere(1), 1, (1, 2)), "applied"),
        (([], 1, APPLIED), "one body or more"),
        ((bg.sphere(1), 1, bg.Magnets(bg.box(1, 1, 3), (0, 0, 1))), "overlap"),
        (([bg.box(1, 1, 1), bg.box(1, 1, 1).translated((1, 0, 0))], -1, APPLIED), "must not touch"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(bg.InputError, match=message):
        bg.induced(*arguments)


def test_no_field_or_no_susceptibility():
    assert not bg.induced(bg.sphere(1), 5, (0, 0, 0)).H((0, 0, 2)).any()
    assert relative_error(bg.induced(bg.sphere(1), 0, APPLIED).H([(0, 0, 0), (0, 0, 2)]), APPLIED) < 1e-14
