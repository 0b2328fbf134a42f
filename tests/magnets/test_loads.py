"""Energies, forces, torques, mean fields and interactions of magnets, and the refusal of bodies that overlap.

The answers are published figures, the closed forms for spheres and boxes, and laws that must hold: action equals
reaction, and a force is a derivative of the energy.
"""

import numpy as np
import pytest
from oracles.scenes import Boxes
from scipy.spatial.transform import Rotation
from support.answers import MU_0, box_mean
from support.bodies import lumpy_ellipsoid, rotation
from support.magnets import akoun_and_yonnet, derivative_at_zero, of_every_kind, relative_error, turned_cubes
from support.slow_cases import slow_except

import beleggia as bg


def stacked(body, gap, lower_polarization, upper_polarization):
    """Return the body and a copy above it. The polarizations μ0 M are in tesla."""
    height = np.ptp(body.bounds[:, 2])
    M = np.array([lower_polarization, upper_polarization]) / MU_0
    return bg.Magnets([body, body.translated((0, 0, height + gap))], M)


def assert_action_equals_reaction(magnets, forces, torques, force_tol, torque_tol):
    """The forces must sum to zero, and so must the torques about the origin."""
    about_origin = torques + np.cross(magnets.centroids, forces)
    assert np.abs(forces.sum(axis=0)).max() < force_tol * np.abs(forces).max()
    assert np.abs(about_origin.sum(axis=0)).max() < torque_tol * np.abs(torques).max()


def test_akoun_and_yonnets_boxes(backend):
    """The arrangement and its closed form are from IEEE Trans. Magn. 20 (1984). The forces are in newtons."""
    expected = np.outer([-1, 1], [0.58835582, 0.58835582, -1.77364039])
    assert np.abs(akoun_and_yonnet().forces(tol=1e-9, backend=backend) - expected).max() < 1e-8


def test_touching_boxes_feel_the_limit_of_no_gap(backend):
    """The force, in newtons, is the derivative as the gap opens of the many-digit energy in oracles/hard_cases.py."""
    forces = stacked(bg.box(5e-3, 2.5e-3, 1e-3), 0, (0, 0, 1.33), (0, 0, 1.33)).forces(tol=1e-9, backend=backend)
    assert np.abs(forces - np.outer([1, -1], [0, 0, 3.70918898])).max() < 1e-8


def test_robertsons_cylinders(backend):
    """The force in newtons is π μ0 M² R² ∫ J1(qR)² (1 - exp(-qL))² exp(-q gap) dq / q, for coaxial cylinders."""
    forces = stacked(bg.Cylinder(0.02, 0.04), 0.01, (0, 0, 1.3), (0, 0, -1.3)).forces(tol=1e-8, backend=backend)
    assert np.abs(forces - np.outer([-1, 1], [0, 0, 265.537])).max() < 5e-4


@pytest.mark.parametrize("distance", [3, 3.01, 6, 1e2, 1e5])
def test_spheres_act_as_dipoles_also_when_they_touch(distance):
    """The answers are the textbook's field of the dipole m1, and its force and torque on the dipole m2."""
    n = rotation(2)[0]
    M = np.array([[1e5, 2e5, -1e5], [3e5, -1e5, 2e5]])
    magnets = bg.Magnets([bg.sphere(1), bg.sphere(2).translated(distance * n)], M)
    m1, m2 = M * magnets.volumes[:, None]
    H = (3 * n * (m1 @ n) - m1) / (4 * np.pi * distance**3)
    angular_part = (m1 @ n) * m2 + (m2 @ n) * m1 + (m1 @ m2 - 5 * (m1 @ n) * (m2 @ n)) * n
    force = 3 * MU_0 * angular_part / (4 * np.pi * distance**4)
    assert relative_error(magnets.forces(tol=1e-9)[1], force) < 2e-9
    assert relative_error(magnets.torques(tol=1e-9)[1], MU_0 * np.cross(m2, H)) < 1e-8
    assert relative_error(magnets.mean_H(tol=1e-9)[1], H - M[1] / 3) < 1e-9


def energy_derivatives(bodies, M, number, axis):
    """Return the derivatives of the energy as one body moves along an axis, and as it turns about its centroid."""
    moving = bg.Magnets(bodies[number], M[number])
    fixed = bg.Magnets(np.delete(bodies, number), np.delete(M, number, axis=0))
    centre = bodies[number].centroid

    def energy_when_moved(distance):
        return (fixed + moving.translated(distance * axis)).energy(tol=1e-10)

    def energy_when_turned(angle):
        turned = moving.translated(-centre).rotated(Rotation.from_rotvec(angle * axis)).translated(centre)
        return (fixed + turned).energy(tol=1e-10)

    return derivative_at_zero(energy_when_moved, step=0.01), derivative_at_zero(energy_when_turned, step=0.01)


@pytest.mark.parametrize("spacing", slow_except([2.4, 7], 7))
def test_forces_and_torques_are_the_derivatives_of_the_energy(fast_backend, spacing):
    bodies, M = of_every_kind(spacing)
    magnets = bg.Magnets(bodies, M)
    forces = magnets.forces(tol=1e-8, backend=fast_backend)
    torques = magnets.torques(tol=1e-8, backend=fast_backend)
    assert_action_equals_reaction(magnets, forces, torques, force_tol=1e-8, torque_tol=1e-7)

    axis = rotation(7)[0]
    for number in range(4):
        by_distance, by_angle = energy_derivatives(bodies, M, number, axis)
        assert abs(by_distance + forces[number] @ axis) < 2e-6 * np.abs(forces).max()
        assert abs(by_angle + torques[number] @ axis) < 2e-6 * np.abs(torques).max()


TOUCHING = {
    "boxes askew": [
        bg.box(2, 2, 1),
        bg.box(1, 3, 1).rotated(Rotation.from_rotvec((0, 0, 0.4))).translated((0.7, 0.2, 1)),
    ],
    "discs off centre": [bg.Cylinder(1, 1), bg.Cylinder(0.7, 1).translated((0.6, 0, 1))],
    "cylinders side by side": [bg.Cylinder(1, 2), bg.Cylinder(0.5, 1).translated((1.5, 0, 0.2))],
    "a cone on its tip": [bg.box(4, 4, 1), bg.cone(0.5, 1).rotated(np.diag([1, -1, -1])).translated((0.3, 0.1, 1))],
    "a rod in its tube": [bg.tube(0.5, 1, 1), bg.Cylinder(0.5, 2).translated((0, 0, 0.3))],
}


@pytest.mark.parametrize(
    "name", slow_except(TOUCHING, "cylinders side by side", "a cone on its tip", "a rod in its tube")
)
def test_action_equals_reaction_between_bodies_that_touch(compiled, name):
    magnets = bg.Magnets(TOUCHING[name], [(1e5, 2e5, 3e5), (-2e5, 1e5, 2e5)])
    forces = magnets.forces(tol=1e-7)
    torques = magnets.torques(tol=1e-7)
    assert_action_equals_reaction(magnets, forces, torques, force_tol=2e-7, torque_tol=1e-6)


UNCUT = {"box": bg.box(1, 2, 3), "cylinder": bg.Cylinder(1, 3), "tube": bg.tube(0.5, 1, 3)}


@pytest.mark.slow_on_numpy(unless={"name": "cylinder"})
@pytest.mark.parametrize("name", UNCUT)
def test_two_stacked_parts_have_the_energy_of_the_uncut_body(backend, name):
    """The answers follow from the uncut body's mean tensor, which for the box is Aharoni's."""
    body = UNCUT[name]
    M = (1e5, 2e5, 3e5)
    N = box_mean((1, 2, 3)) if name == "box" else bg.magnetometric(body).tensor
    lower = body.scaled((1, 1, 1 / 3)).translated((0, 0, -1))
    upper = body.scaled((1, 1, 2 / 3)).translated((0, 0, 0.5))
    magnets = bg.Magnets([lower, upper], M)
    assert magnets.energy(tol=1e-9, backend=backend) == pytest.approx(MU_0 * body.volume / 2 * (M @ N @ M), rel=1e-9)
    assert relative_error(magnets.volumes @ magnets.mean_H(tol=1e-9, backend=backend), -body.volume * N @ M) < 2e-9


@pytest.mark.parametrize("directions", slow_except(["random", "aligned"], "random"))
@pytest.mark.parametrize("quantity", slow_except(["forces", "torques", "mean_H", "energy"], "forces"))
def test_tol_holds_among_many(compiled, quantity, directions):
    """The answer is the same call at the tightest `tol`. test_tol.py has outside answers, for fewer bodies."""
    bodies, M, _ = turned_cubes(100)
    compute = getattr(bg.Magnets(bodies, M[0] if directions == "aligned" else M), quantity)
    expected = compute(tol=1e-10)
    for tol in (1e-3, 1e-5, 1e-7):
        assert relative_error(compute(tol=tol), expected) <= tol


def test_the_mean_field_keeps_its_tolerance_where_a_rim_lies_on_a_face(compiled):
    bodies = [bg.box(2, 2, 2), bg.box(1, 3, 1).translated((0.2, 0, 1.5)), bg.Cylinder(0.7, 1).translated((0, 0, -1.5))]
    M = 1e5 * np.random.default_rng(3).normal(size=(3, 3))
    # `interaction` integrates over the smaller body of each pair, so the cube's own faces are not used.
    tensors = [bg.interaction(source, bodies[0], tol=1e-9) for source in bodies]
    expected = -np.einsum("sij,sj->i", tensors, M)
    mean_H = bg.Magnets(bodies, M).mean_H()
    assert np.abs(mean_H[0] - expected).max() <= 1e-6 * np.abs(mean_H).max()


@pytest.mark.parametrize(
    ("seed", "gap", "tol"),
    [
        (1, 0, 1e-4),
        pytest.param(2, 0, 1e-5, marks=pytest.mark.slow),
        pytest.param(2, 0, 1e-7, marks=pytest.mark.slow),
        (5, 2**-7, 1e-7),
    ],
)
def test_a_kink_inside_a_face_costs_no_accuracy(compiled, seed, gap, tol):
    """The edges of one box lie across the other's face. There Kronrod's rule is no better than Gauss's."""
    scene = Boxes.stacked(seed, 2, gap)
    assert relative_error(scene.magnets().mean_H(tol=tol), scene.vectors(scene.mean_H())) <= tol / 2


def test_a_speck_beside_a_block_feels_its_gradient():
    """A sphere feels the force of a point dipole at its centre, μ0 (m · ∇) H."""
    block = bg.box(1, 1, 1)
    speck = bg.sphere(1e-3).translated((0.45, 0.1, 0.502))
    M = np.array([1e5, 2e5, 3e5])
    expected = MU_0 * speck.volume * bg.Magnets(block, M).gradient(speck.centroid, tol=1e-10) @ M
    assert relative_error(bg.Magnets([block, speck], M).forces(), np.outer([-1, 1], expected)) < 1e-6


@pytest.mark.slow
def test_a_mesh_of_many_faces_beside_a_sphere(compiled):
    """The sphere's force and mean H follow from the mesh's gradient and H at its centre."""
    grain = bg.Polyhedron(*lumpy_ellipsoid(3))
    ball = bg.sphere(10).translated((0, 0, 45))
    M = np.array([1e5, 2e5, 3e5])
    alone = bg.Magnets(grain, M)
    magnets = bg.Magnets([grain, ball], M)
    expected = MU_0 * ball.volume * alone.gradient(ball.centroid, tol=1e-10) @ M
    assert relative_error(magnets.forces(), np.outer([-1, 1], expected)) < 1e-6
    assert relative_error(magnets.mean_H()[1], alone.H(ball.centroid, tol=1e-10) - M / 3) < 1e-6


@pytest.mark.parametrize("spacing", [2.4, 30])
def test_interactions_agree_with_each_pair_alone(fast_backend, spacing):
    bodies, _ = of_every_kind(spacing)
    tensors = bg.interactions(bodies, tol=1e-8, backend=fast_backend)
    for i, j in np.ndindex(6, 6):
        expected = bg.magnetometric(bodies[i]).tensor if i == j else bg.interaction(bodies[j], bodies[i])
        assert relative_error(tensors[i, j], expected) < 3e-8


CUBE = bg.box(2, 2, 2)
BALL = bg.sphere(1)
ROD = bg.Cylinder(1, 2)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (CUBE, CUBE),
        (CUBE, CUBE.translated((1, 0, 0))),
        (CUBE, CUBE.translated((1.9, 1.9, 0))),
        (CUBE, CUBE.translated((2 - 1e-6, 0.3, 0.2))),
        (CUBE, CUBE.scaled(0.1)),
        (bg.box(9, 1, 1), bg.box(1, 9, 1).translated((3, 3, 0))),
        (CUBE, BALL.scaled(0.1)),
        (BALL, CUBE.scaled(0.1)),
        (CUBE, BALL.translated((1.9999, 0.3, 0.1))),
        (BALL, BALL),
        (BALL, BALL.translated(1.99999 * rotation(0)[0])),
        (ROD, ROD.translated((1.999, 0, 0.7))),
        (ROD, ROD.translated((1.9, 0, 1.99))),
        (bg.tube(0.5, 1, 1), bg.Cylinder(0.501, 3)),
    ],
)
def test_an_overlap_is_refused_by_its_pair(first, second):
    """The cases are equal bodies, bodies in one another, bars that cross, and overlaps as thin as 1e-6."""
    far = bg.box(1, 1, 1).translated((30, 0, 0))
    for turn in (np.eye(3), rotation(5)):
        with pytest.raises(bg.InputError, match="bodies 0 and 2 overlap"):
            bg.Magnets([body.rotated(turn) for body in (first, far, second)], (0, 0, 1))
    with pytest.raises(bg.InputError, match="bodies 0 and 1 overlap"):
        bg.Magnets(first, (0, 0, 1)) + bg.Magnets(second, (0, 0, 1))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_bodies_may_touch(scale):
    """They touch in faces, lines and points. They are turned and moved far away, so round-off blurs each contact."""
    places = bg.Grid(3, 2.0).points().reshape(-1, 3)
    bodies = [(CUBE, BALL, ROD, CUBE)[number % 4].translated(place) for number, place in enumerate(places)]
    bodies += [bg.tube(0.5, 1, 2).translated((0, 0, 4)), bg.Cylinder(0.5, 2).translated((0, 0, 4))]
    moved = [body.rotated(rotation(1)).translated((1e6, 0, 0)).scaled(scale) for body in bodies]
    assert len(bg.Magnets(moved, (0, 0, 1))) == 29
