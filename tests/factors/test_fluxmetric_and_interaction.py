import numpy as np
import pytest
from oracles.hard_cases import box_interaction
from support import answers
from support.answers import HARD_CASES, six
from support.bodies import cube, hollow_box, l_shape, random_hull, rotation, together

import beleggia as bg


def test_fluxmetric_of_a_turned_box_along_each_axis(backend):
    turn, sides = rotation(0), (1, 2, 5)
    for axis in range(3):
        found = bg.fluxmetric(bg.box(*sides).rotated(turn).translated((9, 0, 0)), turn[:, axis], backend=backend)
        assert found == pytest.approx(answers.prism_fluxmetric(*np.roll(sides, 2 - axis)), rel=1e-11)


@pytest.mark.parametrize(
    "body", [l_shape(), hollow_box(), bg.solid("octahedron", 5), bg.Ellipsoid(2, 3, 4).rotated(rotation(1))], ids=repr
)
def test_fluxmetric_is_the_mean_over_the_section(body):
    points = bg.Grid((1, 320, 320), 0.025, body.centroid * (1, 0, 0)).points()
    tensors = bg.tensor_at(body, points[body.contains(points)])
    assert bg.fluxmetric(body, "x") == pytest.approx(tensors[:, 0, 0].mean(), rel=3e-3)


@pytest.mark.parametrize("axis", ["z", (1, 0, 3), (2, 1, 1), (0.6, 0.8, 0)])
def test_fluxmetric_of_a_cylinder_along_any_axis(axis):
    prism = bg.prism(400, np.sqrt(np.pi / 200 / np.sin(np.pi / 200)), 2)
    assert bg.fluxmetric(bg.Cylinder(1, 2), axis) == pytest.approx(bg.fluxmetric(prism, axis), rel=1e-4)
    assert 0.2 < bg.fluxmetric(prism, axis) < 0.4  # Zero kernels would give 1 for both.


def test_a_face_in_the_section_counts_half():
    body = bg.Polyhedron(*together(cube(1, (0, 0, 0)), cube(1, (3, 0, -1))))
    x = (np.arange(300) + 0.5) / 300
    inside = np.stack(np.meshgrid(x, x, 1e-9), axis=-1)
    assert bg.fluxmetric(body) == pytest.approx(bg.tensor_at(body, inside)[..., 2, 2].mean(), rel=1e-4)


def test_bad_sections():
    with pytest.raises(bg.InputError, match="misses"):
        bg.fluxmetric(bg.Polyhedron(*together(cube(), cube(1, (0, 0, 3)))))
    with pytest.raises(bg.InputError, match="axis"):
        bg.fluxmetric(bg.box(1, 1, 1), (0, 0, 0))


def test_hard_pairs_of_boxes(backend):
    for case in HARD_CASES["interaction_of_equal_boxes"]:
        box = bg.box(*case["size"])
        found = six(bg.interaction(box, box.translated(case["offset"]), backend=backend))
        assert np.abs(found - case["tensor"]).max() < 1e-10 * np.abs(case["tensor"]).max(), case


def test_energy_adds_up_over_unequal_touching_parts():
    turn = rotation(2)
    a, b = (
        part.rotated(turn)
        for part in (bg.box(8, 3, 4).translated((0, -1.5, 0)), bg.box(3, 4, 4).translated((-2.5, 2, 0)))
    )
    # Zero kernels would keep the sum below, so one of its terms is checked too.
    mutual = box_interaction((8, 3, 4), (3, 4, 4), (-2.5, 3.5, 0))
    np.testing.assert_allclose(six(turn.T @ bg.interaction(a, b) @ turn), mutual, rtol=0, atol=1e-10)
    total = sum(target.volume * bg.interaction(source, target) for source in (a, b) for target in (a, b))
    np.testing.assert_allclose(
        total / (a.volume + b.volume), bg.magnetometric(l_shape().rotated(turn)).tensor, atol=1e-10
    )


@pytest.mark.parametrize("distance", [12, 25, 60, 1e6])
def test_interaction_is_the_mean_of_the_field(distance):
    source, target = random_hull(3), bg.box(2, 3, 1).translated((distance, 1, -2))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    points = target.centroid + np.stack(np.meshgrid(nodes, 1.5 * nodes, nodes / 2, indexing="ij"), axis=-1)
    expected = np.einsum("i,j,k,ijkab->ab", weights, weights, weights, bg.tensor_at(source, points)) / 8
    for found in (bg.interaction(source, target), bg.interaction(target, source) * source.volume / 6):
        assert np.abs(found - expected).max() < 1e-9 * np.abs(expected).max()


def test_nested_and_curved_bodies():
    outer, cell = bg.box(4, 5, 6), bg.box(1e-3, 1e-3, 1e-3).translated((1, 0.5, 2))
    np.testing.assert_allclose(bg.interaction(outer, cell), bg.tensor_at(outer, cell.centroid), atol=1e-9)
    far = bg.sphere(1).translated((30, 4, 5))
    np.testing.assert_allclose(bg.interaction(outer, far), bg.tensor_at(outer, far.centroid), rtol=1e-10)
    for other in (outer.translated((1, 0, 0)), outer.translated((1, 1, 1))):
        with pytest.raises(bg.InputError, match="source and target must"):
            bg.interaction(outer, other)


@pytest.mark.parametrize("other", [bg.box(4, 5, 2), bg.Cylinder(2, 2), bg.tube(1, 2, 2), bg.cone(2, 2, 1.5)], ids=repr)
@pytest.mark.parametrize("height", [0, 1.5, 1.51, 4])
def test_a_sphere_feels_the_field_at_its_centre(backend, other, height):
    ball = bg.sphere(0.5).translated((1.5 if height else 0, 0, height))
    expected = bg.tensor_at(other, ball.centroid)
    assert np.abs(bg.interaction(other, ball, backend=backend) - expected).max() < 1e-9
    assert np.abs(expected).max() > 0.01  # Zero kernels would agree too.


def test_two_stacked_discs_make_a_cylinder(backend):
    disc, factors = bg.Cylinder(1, 0.5), bg.analytic.cylinder_magnetometric
    mutual = bg.interaction(disc, disc.translated((0, 0, 0.5)), backend=backend)
    assert mutual[2, 2] == pytest.approx(factors(0.5) - factors(0.25), abs=1e-10) and abs(mutual.trace()) < 1e-10
