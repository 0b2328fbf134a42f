"""Energy, forces, torques and interactions."""

import numpy as np
import pytest
from oracles.scenes import Boxes
from scipy.spatial.transform import Rotation
from support.answers import MU_0, box_mean
from support.bodies import lumpy_ellipsoid, rotation
from support.magnets import akoun_and_yonnet, of_every_kind, relative_error, turned_cubes

import beleggia as bg


def stacked(body, gap, first, second):
    return bg.Magnets(
        [body, body.translated((0, 0, np.ptp(body.bounds[:, 2]) + gap))], np.array([first, second]) / MU_0
    )


def test_akoun_and_yonnets_boxes(backend):
    expected = np.outer([-1, 1], [0.58835582, 0.58835582, -1.77364039])
    assert np.abs(akoun_and_yonnet().forces(tol=1e-9, backend=backend) - expected).max() < 1e-8


def test_touching_boxes_feel_the_limit_of_no_gap(backend):
    forces = stacked(bg.box(5e-3, 2.5e-3, 1e-3), 0, (0, 0, 1.33), (0, 0, 1.33)).forces(tol=1e-9, backend=backend)
    assert np.abs(forces - np.outer([1, -1], [0, 0, 3.70918898])).max() < 1e-8


def test_robertsons_cylinders(backend):
    forces = stacked(bg.Cylinder(0.02, 0.04), 0.01, (0, 0, 1.3), (0, 0, -1.3)).forces(tol=1e-8, backend=backend)
    assert np.abs(forces - np.outer([-1, 1], [0, 0, 265.537])).max() < 5e-4


@pytest.mark.parametrize("distance", [3, 3.01, 6, 1e2, 1e5])
def test_spheres_act_as_dipoles_also_when_they_touch(distance):
    direction, M = rotation(2)[0], np.array([[1e5, 2e5, -1e5], [3e5, -1e5, 2e5]])
    magnets = bg.Magnets([bg.sphere(1), bg.sphere(2).translated(distance * direction)], M)
    a, b = M * magnets.volumes[:, None]
    H = (3 * direction * (a @ direction) - a) / (4 * np.pi * distance**3)
    pull = (a @ direction) * b + (b @ direction) * a + (a @ b - 5 * (a @ direction) * (b @ direction)) * direction
    assert relative_error(magnets.forces(tol=1e-9)[1], 3 * MU_0 * pull / (4 * np.pi * distance**4)) < 2e-9
    assert (
        np.abs(magnets.torques(tol=1e-9)[1] - MU_0 * np.cross(b, H)).max() < 1e-8 * MU_0 * np.abs(np.cross(b, H)).max()
    )
    assert relative_error(magnets.mean_H(tol=1e-9)[1], H - M[1] / 3) < 1e-9


@pytest.mark.parametrize("spacing", [2.4, 7])
def test_forces_and_torques_are_the_derivatives_of_the_energy(fast_backend, spacing):
    bodies, M = of_every_kind(spacing)
    magnets, step, axis = bg.Magnets(bodies, M), 0.01, rotation(7)[0]
    forces, torques = magnets.forces(tol=1e-8, backend=fast_backend), magnets.torques(tol=1e-8, backend=fast_backend)
    assert np.abs(forces.sum(axis=0)).max() < 1e-8 * np.abs(forces).max()
    assert np.abs((torques + np.cross(magnets.centroids, forces)).sum(axis=0)).max() < 1e-7 * np.abs(torques).max()

    for number, centre in enumerate(magnets.centroids[:4]):
        one, rest = (
            bg.Magnets(bodies[number], M[number]),
            bg.Magnets(np.delete(bodies, number), np.delete(M, number, 0)),
        )

        def slope(move, rest=rest):
            rule = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}
            return sum(weight * (rest + move(n * step)).energy(tol=1e-10) for n, weight in rule.items()) / step

        def turned(angle, one=one, centre=centre):
            return one.translated(-centre).rotated(Rotation.from_rotvec(angle * axis)).translated(centre)

        assert (
            abs(slope(lambda by, one=one: one.translated(by * axis)) + forces[number] @ axis)
            < 2e-6 * np.abs(forces).max()
        )
        assert abs(slope(turned) + torques[number] @ axis) < 2e-6 * np.abs(torques).max()


@pytest.mark.parametrize(
    "bodies",
    [
        [bg.box(2, 2, 1), bg.box(1, 3, 1).rotated(Rotation.from_rotvec((0, 0, 0.4))).translated((0.7, 0.2, 1))],
        [bg.Cylinder(1, 1), bg.Cylinder(0.7, 1).translated((0.6, 0, 1))],
        [bg.Cylinder(1, 2), bg.Cylinder(0.5, 1).translated((1.5, 0, 0.2))],
        [bg.box(4, 4, 1), bg.cone(0.5, 1).rotated(np.diag([1, -1, -1])).translated((0.3, 0.1, 1))],
        [bg.tube(0.5, 1, 1), bg.Cylinder(0.5, 2).translated((0, 0, 0.3))],
    ],
    ids=["boxes askew", "discs off centre", "cylinders side by side", "a cone on its tip", "a rod in its tube"],
)
def test_action_equals_reaction_between_bodies_that_touch(compiled, bodies):
    magnets = bg.Magnets(bodies, [(1e5, 2e5, 3e5), (-2e5, 1e5, 2e5)])
    forces, torques = magnets.forces(tol=1e-7), magnets.torques(tol=1e-7)
    assert np.abs(forces.sum(axis=0)).max() < 2e-7 * np.abs(forces).max()
    assert np.abs((torques + np.cross(magnets.centroids, forces)).sum(axis=0)).max() < 1e-6 * np.abs(torques).max()


@pytest.mark.parametrize("whole", [bg.box(1, 2, 3), bg.Cylinder(1, 3), bg.tube(0.5, 1, 3)], ids=repr)
def test_two_stacked_halves_have_the_energy_of_the_whole(backend, whole):
    halves, M = (
        [whole.scaled((1, 1, own)).translated((0, 0, z)) for own, z in ((1 / 3, -1), (2 / 3, 0.5))],
        (1e5, 2e5, 3e5),
    )
    mean = box_mean((1, 2, 3)) if whole.mesh else bg.magnetometric(whole).tensor
    magnets = bg.Magnets(halves, M)
    assert magnets.energy(tol=1e-9, backend=backend) == pytest.approx(
        MU_0 * whole.volume / 2 * (M @ mean @ M), rel=1e-9
    )
    assert relative_error(magnets.volumes @ magnets.mean_H(tol=1e-9, backend=backend), -whole.volume * mean @ M) < 2e-9


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("name", ["forces", "torques", "mean_H", "energy"])
def test_tol_holds_among_many(compiled, name, aligned):
    bodies, M, _ = turned_cubes(100)
    result = getattr(bg.Magnets(bodies, M[0] if aligned else M), name)
    expected = result(tol=1e-10)
    assert all(relative_error(result(tol=tol), expected) <= tol for tol in (1e-3, 1e-5, 1e-7))


def test_the_mean_field_keeps_its_tolerance_where_a_rim_lies_on_a_face(compiled):
    bodies = [bg.box(2, 2, 2), bg.box(1, 3, 1).translated((0.2, 0, 1.5)), bg.Cylinder(0.7, 1).translated((0, 0, -1.5))]
    M = 1e5 * np.random.default_rng(3).normal(size=(3, 3))
    # `interaction` integrates over the smaller body of each pair, so the cube's own faces are not used.
    expected = -sum(bg.interaction(source, bodies[0], tol=1e-9) @ own for source, own in zip(bodies, M, strict=True))
    mean_H = bg.Magnets(bodies, M).mean_H()
    assert np.abs(mean_H[0] - expected).max() <= 1e-6 * np.abs(mean_H).max()


@pytest.mark.parametrize(("seed", "gap", "tol"), [(1, 0, 1e-4), (2, 0, 1e-5), (2, 0, 1e-7), (5, 2**-7, 1e-7)])
def test_a_kink_inside_a_face_costs_no_accuracy(compiled, seed, gap, tol):
    """The edges of one box lie across the other's face. There Kronrod's rule is no better than Gauss's."""
    scene = Boxes.stacked(seed, 2, gap)
    assert relative_error(scene.magnets().mean_H(tol=tol), scene.vectors(scene.mean_H())) <= tol / 2


def test_a_speck_beside_a_block_feels_its_gradient():
    block, speck, M = bg.box(1, 1, 1), bg.sphere(1e-3).translated((0.45, 0.1, 0.502)), np.array([1e5, 2e5, 3e5])
    expected = MU_0 * speck.volume * bg.Magnets(block, M).gradient(speck.centroid, tol=1e-10) @ M
    assert relative_error(bg.Magnets([block, speck], M).forces(), np.outer([-1, 1], expected)) < 1e-6


def test_a_mesh_of_many_faces_beside_a_sphere(compiled):
    grain, ball, M = bg.Polyhedron(*lumpy_ellipsoid(3)), bg.sphere(10).translated((0, 0, 45)), np.array([1e5, 2e5, 3e5])
    alone, magnets = bg.Magnets(grain, M), bg.Magnets([grain, ball], M)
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


CUBE, BALL, ROD = bg.box(2, 2, 2), bg.sphere(1), bg.Cylinder(1, 2)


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
    far = bg.box(1, 1, 1).translated((30, 0, 0))
    for turn in (np.eye(3), rotation(5)):
        with pytest.raises(bg.InputError, match="bodies 0 and 2 overlap"):
            bg.Magnets([body.rotated(turn) for body in (first, far, second)], (0, 0, 1))
    with pytest.raises(bg.InputError, match="bodies 0 and 1 overlap"):
        bg.Magnets(first, (0, 0, 1)) + bg.Magnets(second, (0, 0, 1))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_bodies_may_touch(scale):
    places = bg.Grid(3, 2.0).points().reshape(-1, 3)
    bodies = [(CUBE, BALL, ROD, CUBE)[number % 4].translated(place) for number, place in enumerate(places)]
    bodies += [bg.tube(0.5, 1, 2).translated((0, 0, 4)), bg.Cylinder(0.5, 2).translated((0, 0, 4))]
    moved = [body.rotated(rotation(1)).translated((1e6, 0, 0)).scaled(scale) for body in bodies]
    assert len(bg.Magnets(moved, (0, 0, 1))) == 29
