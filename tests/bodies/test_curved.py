"""Spheres, ellipsoids and cylinders, against closed forms and against polyhedra that approach them."""

import numpy as np
import pytest
from support.answers import MU_0, relative_errors
from support.bodies import icosphere, rotation

import beleggia as bg


def scattered(seed, count=200):
    """Return points in all directions, at distances from about 0.1 to 1e7."""
    random = np.random.default_rng(seed)
    return random.normal(size=(count, 3)) * 10 ** random.uniform(-1, 7, (count, 1))


def prism_like(radius, height, sides=3000):
    """Return the prism that has the volume of this cylinder."""
    angle = 2 * np.pi / sides
    return bg.prism(sides, radius * np.sqrt(angle / np.sin(angle)), height)


def test_a_sphere_has_a_third_inside_and_a_dipoles_field_outside():
    """The tensor and the energy are equations 18 and 21 of Beleggia and De Graef (2003)."""
    points = scattered(0)
    radius = 0.7
    r = np.linalg.norm(points, axis=1)[:, None, None]
    dipole = -(radius**3) / (3 * r**5) * (3 * points[:, :, None] * points[:, None, :] - r**2 * np.eye(3))
    expected = np.where(r < radius, np.eye(3) / 3, dipole)
    assert relative_errors(bg.tensor_at(bg.sphere(radius), points), expected).max() < 1e-13

    energy = bg.magnetometric(bg.sphere(5e-9)).energy((0, 3e5, 4e5))
    assert energy == pytest.approx(2 * np.pi * MU_0 / 9 * 5e5**2 * 5e-9**3, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("radius", "height"),
    [(1, 1.5), (10, 1), pytest.param(0.01, 20, marks=pytest.mark.slow)],
    ids=["squat", "Huang's disc", "wire"],
)
def test_a_cylinder_is_the_limit_of_prisms(radius, height):
    cylinder = bg.Cylinder(radius, height)
    prism = prism_like(radius, height)
    # These lie on or near the axis, on the wall's extension and in the top's plane, where the formulas change.
    special_points = [(0, 0, 0), (1e-9, 0, 0.2), (radius, 0, height), (2 * radius, 0, height / 2)]
    points = np.concatenate([scattered(1), special_points])
    assert relative_errors(bg.tensor_at(cylinder, points), bg.tensor_at(prism, points)).max() < 1e-7

    k = scattered(2)[:60] % 5 / (radius, radius, height)
    assert np.abs(bg.shape_amplitude(cylinder, k) - bg.shape_amplitude(prism, k)).max() < 1e-11 * prism.volume


def test_an_ellipsoid_is_the_limit_of_meshes():
    """Halving a mesh's edges must nearly quarter its error, in the field and in the shape amplitude."""
    semi_axes = np.array([1, 2, 0.5])
    turn = rotation(3)
    ellipsoid = bg.Ellipsoid(*semi_axes).rotated(turn)
    k = scattered(5, 60) % 3 * np.geomspace(1e-4, 1, 60)[:, None]
    points = scattered(4, 60)
    is_clear_of_surface = np.abs(np.linalg.norm(points @ turn / semi_axes, axis=1) - 1) > 0.2
    points = points[is_clear_of_surface]

    def errors(subdivisions):
        mesh = bg.Polyhedron(*icosphere(subdivisions)).scaled(semi_axes).rotated(turn)
        in_field = relative_errors(bg.tensor_at(mesh, points), bg.tensor_at(ellipsoid, points)).max()
        in_amplitude = np.abs(bg.shape_amplitude(mesh, k) - bg.shape_amplitude(ellipsoid, k)).max() / ellipsoid.volume
        return np.array([in_field, in_amplitude])

    coarse = errors(2)
    fine = errors(3)
    assert fine.max() < 0.012
    assert (coarse / fine > 3.5).all()


@pytest.mark.parametrize(
    ("body", "point", "normal"),
    [
        (bg.Ellipsoid(1, 2, 3), (0.6, 1.6, 0), (0.6, 0.4, 0)),
        (bg.Cylinder(1, 2), (0.6, 0.8, 0.3), (0.6, 0.8, 0)),
        (bg.Cylinder(1, 2), (0.2, 0.1, 1), (0, 0, 1)),
    ],
)
def test_on_a_curved_face_the_tensor_is_the_mean_of_both_sides(body, point, normal):
    """Across a surface with the normal n, the tensor jumps by n nᵀ."""
    normal = normal / np.linalg.norm(normal)
    inner, on, outer = bg.tensor_at(body, point + np.outer([-1e-9, 0, 1e-9], normal))
    np.testing.assert_allclose(inner - outer, np.outer(normal, normal), atol=1e-7)
    np.testing.assert_allclose(on, (inner + outer) / 2, atol=1e-7)
    assert body.contains(point)


def test_a_cylinders_rim_is_finite():
    """A quarter of the space around the rim is solid. The logarithm that diverges there stops at the edge floor."""
    tensor = bg.tensor_at(bg.Cylinder(1, 2), (0.6, 0.8, 1))
    assert np.trace(tensor) == pytest.approx(0.25)
    assert 3 < np.abs(tensor).max() < 5
