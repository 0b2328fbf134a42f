"""`fluxmetric`, the mean of N over a body's middle section, and `interaction`, its mean over another body.

The answers are closed forms for boxes and cylinders, and plain quadratures of `tensor_at`.
"""

import numpy as np
import pytest
from oracles.hard_cases import box_interaction
from support import answers
from support.answers import HARD_CASES, six
from support.bodies import cube, hollow_box, l_shape, random_hull, rotation, together
from support.slow_cases import slow_except

import beleggia as bg


def test_fluxmetric_of_a_turned_box_along_each_axis(backend):
    turn = rotation(0)
    sides = (1, 2, 5)
    for axis in range(3):
        actual = bg.fluxmetric(bg.box(*sides).rotated(turn).translated((9, 0, 0)), turn[:, axis], backend=backend)
        assert actual == pytest.approx(answers.prism_fluxmetric(*np.roll(sides, 2 - axis)), rel=1e-11)


@pytest.mark.parametrize(
    "body", [l_shape(), hollow_box(), bg.solid("octahedron", 5), bg.Ellipsoid(2, 3, 4).rotated(rotation(1))], ids=repr
)
def test_fluxmetric_is_the_mean_over_the_section(body):
    """The answer is the mean over 320² points in the plane through the centroid, which is good to about 1e-3."""
    points = bg.Grid((1, 320, 320), 0.025, body.centroid * (1, 0, 0)).points()
    tensors = bg.tensor_at(body, points[body.contains(points)])
    assert bg.fluxmetric(body, "x") == pytest.approx(tensors[:, 0, 0].mean(), rel=3e-3)


@pytest.mark.parametrize("axis", slow_except(["z", (1, 0, 3), (2, 1, 1), (0.6, 0.8, 0)], (2, 1, 1), (0.6, 0.8, 0)))
def test_fluxmetric_of_a_cylinder_along_any_axis(axis):
    """The prism of 400 sides has the cylinder's volume, and is computed from flat faces instead of a curved surface."""
    prism = bg.prism(400, np.sqrt(np.pi / 200 / np.sin(np.pi / 200)), 2)
    of_prism = bg.fluxmetric(prism, axis)
    assert bg.fluxmetric(bg.Cylinder(1, 2), axis) == pytest.approx(of_prism, rel=1e-4)
    assert 0.2 < of_prism < 0.4  # Zero kernels would give 1 for both.


def test_a_face_in_the_section_counts_half():
    """The plane z = 0 holds one cube's bottom and the other's top. By symmetry the mean is that just inside either."""
    body = bg.Polyhedron(*together(cube(1, (0, 0, 0)), cube(1, (3, 0, -1))))
    midpoints = (np.arange(300) + 0.5) / 300
    just_inside = np.stack(np.meshgrid(midpoints, midpoints, 1e-9), axis=-1)
    assert bg.fluxmetric(body) == pytest.approx(bg.tensor_at(body, just_inside)[..., 2, 2].mean(), rel=1e-4)


def test_bad_sections():
    with pytest.raises(bg.InputError, match="misses"):
        bg.fluxmetric(bg.Polyhedron(*together(cube(), cube(1, (0, 0, 3)))))
    with pytest.raises(bg.InputError, match="axis"):
        bg.fluxmetric(bg.box(1, 1, 1), (0, 0, 0))


def test_hard_pairs_of_boxes(backend):
    """The answers are Newell's sums in 100 digits, from oracles/hard_cases.py."""
    for case in HARD_CASES["interaction_of_equal_boxes"]:
        box = bg.box(*case["size"])
        actual = six(bg.interaction(box, box.translated(case["offset"]), backend=backend))
        assert np.abs(actual - case["tensor"]).max() < 1e-10 * np.abs(case["tensor"]).max(), case


def test_energy_adds_up_over_unequal_touching_parts():
    """The two boxes make up the L, so their four interactions, weighted by volume, give its mean tensor."""
    turn = rotation(2)
    long_arm = bg.box(8, 3, 4).translated((0, -1.5, 0)).rotated(turn)
    short_arm = bg.box(3, 4, 4).translated((-2.5, 2, 0)).rotated(turn)
    # Zero kernels would keep the sum below, so one of its terms is checked too.
    mutual = box_interaction((8, 3, 4), (3, 4, 4), (-2.5, 3.5, 0))
    np.testing.assert_allclose(six(turn.T @ bg.interaction(long_arm, short_arm) @ turn), mutual, rtol=0, atol=1e-10)

    arms = long_arm, short_arm
    total = sum(target.volume * bg.interaction(source, target) for source in arms for target in arms)
    expected = bg.magnetometric(l_shape().rotated(turn)).tensor
    np.testing.assert_allclose(total / (long_arm.volume + short_arm.volume), expected, atol=1e-10)


@pytest.mark.parametrize("distance", [12, 25, 60, 1e6])
def test_interaction_is_the_mean_of_the_field(distance):
    """The answer is a Gauss rule of 10³ points over the box. By reciprocity, swapping the bodies only rescales it."""
    source = random_hull(3)
    target = bg.box(2, 3, 1).translated((distance, 1, -2))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    points = target.centroid + np.stack(np.meshgrid(nodes, 1.5 * nodes, nodes / 2, indexing="ij"), axis=-1)
    expected = np.einsum("i,j,k,ijkab->ab", weights, weights, weights, bg.tensor_at(source, points)) / 8
    for actual in (bg.interaction(source, target), bg.interaction(target, source) * source.volume / target.volume):
        assert np.abs(actual - expected).max() < 1e-9 * np.abs(expected).max()


def test_nested_and_curved_bodies():
    """The mean over a tiny box or over a sphere is the value at its centre. Bodies that overlap in part are refused."""
    outer = bg.box(4, 5, 6)
    speck = bg.box(1e-3, 1e-3, 1e-3).translated((1, 0.5, 2))
    np.testing.assert_allclose(bg.interaction(outer, speck), bg.tensor_at(outer, speck.centroid), atol=1e-9)
    far = bg.sphere(1).translated((30, 4, 5))
    np.testing.assert_allclose(bg.interaction(outer, far), bg.tensor_at(outer, far.centroid), rtol=1e-10)
    for other in (outer.translated((1, 0, 0)), outer.translated((1, 1, 1))):
        with pytest.raises(bg.InputError, match="source and target must"):
            bg.interaction(outer, other)


SOURCES = {"box": bg.box(4, 5, 2), "cylinder": bg.Cylinder(2, 2), "tube": bg.tube(1, 2, 2), "cone": bg.cone(2, 2, 1.5)}


@pytest.mark.slow_on_numpy(unless={"name": "cylinder"})
@pytest.mark.parametrize("name", SOURCES)
@pytest.mark.parametrize("height", [0, 1.5, 1.51, 4])
def test_a_sphere_feels_the_field_at_its_centre(backend, name, height):
    """This is the mean value theorem. The sphere lies in the body or its bore, touches it, nearly does, or is far."""
    ball = bg.sphere(0.5).translated((1.5 if height else 0, 0, height))
    expected = bg.tensor_at(SOURCES[name], ball.centroid)
    assert np.abs(bg.interaction(SOURCES[name], ball, backend=backend) - expected).max() < 1e-9
    assert np.abs(expected).max() > 0.01  # Zero kernels would agree too.


def test_two_stacked_discs_make_a_cylinder(backend):
    """So the closed form for the cylinder is that for one disc plus their interaction."""
    disc = bg.Cylinder(1, 0.5)
    factors = bg.analytic.cylinder_magnetometric
    mutual = bg.interaction(disc, disc.translated((0, 0, 0.5)), backend=backend)
    assert mutual[2, 2] == pytest.approx(factors(0.5) - factors(0.25), abs=1e-10)
    assert abs(mutual.trace()) < 1e-10


def test_a_thin_superconducting_ellipsoid_meets_its_tol_or_refuses_it():
    """At χ = -1, M_i = -n_i / (1 - N_i). With 1 - N_z written as 2 N_x, nothing cancels in the expected value."""
    disc = bg.Ellipsoid(1, 1, 1e-6)
    axis = np.array([1, 0, 1e-3])
    N_x = bg.magnetometric(disc).tensor[0, 0]
    expected = np.average([N_x, N_x, 1 - 2 * N_x], weights=axis**2 / [1 - N_x, 1 - N_x, 2 * N_x])
    assert bg.fluxmetric(disc, axis, chi=-1, tol=1e-10) == pytest.approx(expected, abs=1e-10)
    with pytest.raises(bg.InputError, match="tol must be at least"):
        bg.fluxmetric(disc, axis, chi=-1, tol=1e-13)
    assert bg.fluxmetric(disc, axis, tol=1e-14) > 0
