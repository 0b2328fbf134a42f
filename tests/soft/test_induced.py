import pickle

import numpy as np
import pytest
from support.bodies import hollow_box, rotation

import beleggia as bg
from beleggia.soft.discretization import Discretization
from beleggia.tools.constants import MU_0

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.filterwarnings("error::beleggia.AccuracyWarning")]
APPLIED = np.array([1.0, 2, 3])


def miss(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


@pytest.mark.parametrize("chi", [-1, -0.7, 0.01, 30, np.inf])
def test_an_ellipsoid_is_a_uniform_magnet(chi):
    body = bg.Ellipsoid(1, 2, 3).rotated(rotation(1)).translated((50, 0, 0)).scaled(1e-6)
    magnet = bg.Magnets(body, np.linalg.solve(np.eye(3) / chi + bg.magnetometric(body).tensor, APPLIED))
    soft, points = bg.induced(body, chi, APPLIED), body.centroid + 2e-6 * np.random.default_rng(0).normal(size=(60, 3))
    points[0] = body.centroid + 2e-6 * rotation(1)[:, 1]
    assert miss(soft.moments, magnet.moment) <= soft.error < 1e-5
    assert miss(soft.H(points), magnet.H(points) + APPLIED) < 1e-4
    assert miss(soft.B(points), magnet.B(points) + MU_0 * APPLIED) < 1e-4
    assert miss(soft.M(body.centroid), magnet.M[0]) < 1e-5
    assert miss(soft.torques(), MU_0 * np.cross(magnet.moment, APPLIED)) < 1e-5 and not soft.forces().any()


def sphere_beside_dipole(chi, distance, moment, heights):
    """A unit sphere and a dipole that points at it from below: the force, and the sphere's own field above it."""
    n = np.arange(1, 400)[:, None]
    terms = moment / (4 * np.pi) * n * chi / (n * (chi + 2) + 1) * (n + 1) ** 2 * distance ** -(n + 2.0)
    force = -MU_0 * moment * (terms * (n + 2) * distance ** -(n + 3.0)).sum()
    return force, -(terms * (-1.0) ** n * heights ** -(n + 2.0)).sum(axis=0)


@pytest.mark.parametrize(("chi", "distance"), [(1000, 4), (-1, 1.6), (5, 1.2)])
def test_a_sphere_beside_a_magnet(chi, distance):
    turn, heights = rotation(2), np.array([1.1, 2, 5])
    magnet = bg.Magnets(bg.sphere(0.1).translated((0, 0, -distance)), (0, 0, 1e6))
    force, field = sphere_beside_dipole(chi, distance, magnet.moment[2], heights)
    soft, points = bg.induced(bg.sphere(1), chi, magnet := magnet.rotated(turn)), np.outer(heights, turn[:, 2])
    assert miss(soft.forces()[0], force * turn[:, 2]) <= soft.error < 1e-4
    assert miss(soft.H(points) - magnet.H(points), np.outer(field, turn[:, 2])) < 1e-4
    assert np.abs(soft.torques()).max() < 1e-4 * abs(force)


def test_every_back_end(backend, monkeypatch):
    monkeypatch.setattr(Discretization, "all_levels", (1, 2, 3))
    with pytest.warns(bg.AccuracyWarning, match="uncertain by"):
        soft = bg.induced(bg.sphere(1), 3, APPLIED, backend=backend)
    assert miss(soft.H([(0, 0.1, 0.2), (0.5, 0, -0.8)], backend=backend), APPLIED / 2) < 1e-2
    assert miss(soft.moments, 2 * np.pi * APPLIED) < min(soft.error, 1e-3)


@pytest.mark.slow
def test_a_hollow_sphere_shields():
    arc, mu = np.exp(1j * np.linspace(0, np.pi, 121)), 1e4 + 1
    shell = bg.revolve([(z.imag, z.real) for z in (*arc, *0.9 * arc[::-1])]).rotated(rotation(3)).translated((9, 0, 0))
    inside = bg.induced(shell, mu - 1, APPLIED).H([(9, 0, 0), (9.3, 0.2, 0.4)])
    assert miss(inside, 9 * mu / ((2 * mu + 1) * (mu + 2) - 2 * 0.9**3 * (mu - 1) ** 2) * APPLIED) < 1e-4


@pytest.mark.slow
def test_the_field_in_a_hollow_box_falls_as_one_over_chi():
    first, second = (bg.induced(hollow_box(), chi, APPLIED).H([(0, 1, 0), (1, 2, -1)]) for chi in (1e6, 1e9))
    assert miss(1e3 * second, first) < 1e-4 and 1 < 1e6 * np.abs(first).max() < 100


@pytest.mark.parametrize("body", [bg.box(1, 2, 0.5), bg.tube(0.8, 1, 3)], ids=repr)
def test_moments_follow_from_the_factors_and_fields_obey_the_surface(body):
    body, normal, point = (
        body.rotated(turn := rotation(4)),
        turn[:, 2],
        turn @ (0.9 * body.bounds[1, 0], 0.2, body.bounds[1, 2]),
    )
    soft, tensor = bg.induced(body, 50, APPLIED), bg.magnetometric(body, chi=50).tensor
    assert miss(soft.moments[0], body.volume * np.linalg.solve(np.eye(3) / 50 + tensor, APPLIED)) < 1e-5
    (H_in, H_on, H_out), (B_in, _, B_out) = (of(point + np.outer([-1e-6, 0, 1e-6], normal)) for of in (soft.H, soft.B))
    assert abs((B_in - B_out) @ normal) < 1e-3 * np.abs(B_in).max()
    assert np.abs(np.cross(H_in - H_out, normal)).max() < 1e-2 * np.abs(APPLIED).max()
    assert miss(H_on, (H_in + H_out) / 2) < 1e-3


def test_a_wide_iron_block_pulls_as_the_magnets_image_does():
    magnet = bg.box(1, 1, 1).translated((0, 0, 0.7))
    image = bg.Magnets([magnet, magnet.translated((0, 0, -1.4))], (0, 0, 1e6)).forces()[1]
    block = bg.box(30, 30, 15).translated((0, 0, -7.5))
    assert miss(bg.induced(block, 198, bg.Magnets(magnet, (0, 0, 1e6))).forces()[0], 0.99 * image) < 1e-3


def test_two_bodies_pull_on_each_other_alike():
    bodies = [bg.sphere(1).translated((0, 0, -1.5)), bg.Cylinder(1, 1).rotated(rotation(5)).translated((0.3, 0, 1.2))]
    soft = bg.induced(bodies, [100, -1], APPLIED)
    forces, arms = soft.forces(), np.array([body.centroid for body in bodies])
    assert miss(-forces[0], forces[1]) < 1e-4
    turning = (soft.torques() + np.cross(arms, forces)).sum(axis=0)
    assert miss(turning, MU_0 * np.cross(soft.moments.sum(axis=0), APPLIED)) < 1e-4


@pytest.mark.slow
def test_a_body_split_in_two():
    halves = bg.induced([bg.box(1, 1, 1).translated((0, 0, z)) for z in (-0.5, 0.5)], 100, APPLIED, tol=3e-3)
    whole, points = bg.induced(bg.box(1, 1, 2), 100, APPLIED), [(0.1, 0.2, 0.3), (1, 1, 1), (0.1, 0.2, 0)]
    assert miss(halves.moments.sum(axis=0), whole.moments[0]) < 1e-5 and miss(halves.B(points), whole.B(points)) < 1e-3


def test_its_field_saves_plots_and_pickles(tmp_path):
    magnet = bg.Magnets(bg.box(1, 1, 1).translated((0, 0, 3)), (0, 0, 1e6))
    soft, grid = pickle.loads(pickle.dumps(bg.induced(bg.sphere(1), 20, magnet))), bg.Grid((9, 1, 17), 0.5)
    soft.field(grid).save(tmp_path / "soft.npz")
    field = bg.load(tmp_path / "soft.npz")
    assert miss(field.B, soft.B(grid.points())) < 1e-9 and miss(field.H, soft.H(grid.points())) < 1e-9
    assert miss(field.B[4, 0, 8], 21 * MU_0 * field.H[4, 0, 8]) < 1e-9 and field.B[4, 0, 14, 2] > 0.8
    assert bg.plot.section(field, "B").axes and bg.plot.assembly(field).axes and "Bz" in field.to_xarray()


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
    assert miss(bg.induced(bg.sphere(1), 0, APPLIED).H([(0, 0, 0), (0, 0, 2)]), APPLIED) < 1e-14
