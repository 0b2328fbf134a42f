import numpy as np
import pytest
from support.answers import MU_0, relative_errors
from support.bodies import icosphere, rotation

import beleggia as bg


def scattered(seed, count=200):
    random = np.random.default_rng(seed)
    return random.normal(size=(count, 3)) * 10 ** random.uniform(-1, 7, (count, 1))


def prism_like(radius, height, sides=3000):
    angle = 2 * np.pi / sides
    return bg.prism(sides, radius * np.sqrt(angle / np.sin(angle)), height)


def test_the_sphere_is_beleggias_18_and_21():
    points, radius = scattered(0), 0.7
    r = np.linalg.norm(points, axis=1)[:, None, None]
    dipole = -(radius**3) / (3 * r**5) * (3 * points[:, :, None] * points[:, None, :] - r**2 * np.eye(3))
    expected = np.where(r < radius, np.eye(3) / 3, dipole)
    assert relative_errors(bg.tensor_at(bg.sphere(radius), points), expected).max() < 1e-13
    energy = bg.magnetometric(bg.sphere(5e-9)).energy((0, 3e5, 4e5))
    assert energy == pytest.approx(2 * np.pi * MU_0 / 9 * 5e5**2 * 5e-9**3, rel=1e-13, abs=0)


@pytest.mark.parametrize(("radius", "height"), [(1, 1.5), (10, 1), (0.01, 20)], ids=["squat", "Huang's disc", "wire"])
def test_a_cylinder_is_the_limit_of_prisms(radius, height):
    points = np.concatenate(
        [scattered(1), [(0, 0, 0), (1e-9, 0, 0.2), (radius, 0, height), (2 * radius, 0, height / 2)]]
    )
    cylinder, prism = bg.Cylinder(radius, height), prism_like(radius, height)
    assert relative_errors(bg.tensor_at(cylinder, points), bg.tensor_at(prism, points)).max() < 1e-7
    k = scattered(2)[:60] % 5 / (radius, radius, height)
    assert np.abs(bg.shape_amplitude(cylinder, k) - bg.shape_amplitude(prism, k)).max() < 1e-11 * prism.volume


def test_an_ellipsoid_is_the_limit_of_meshes():
    axes, turn = np.array([1, 2, 0.5]), rotation(3)
    body, points, k = (
        bg.Ellipsoid(*axes).rotated(turn),
        scattered(4, 60),
        scattered(5, 60) % 3 * np.geomspace(1e-4, 1, 60)[:, None],
    )
    points = points[np.abs(np.linalg.norm(points @ turn / axes, axis=1) - 1) > 0.2]
    errors = []
    for subdivisions in (2, 3):
        mesh = bg.Polyhedron(*icosphere(subdivisions)).scaled(axes).rotated(turn)
        field = relative_errors(bg.tensor_at(mesh, points), bg.tensor_at(body, points)).max()
        errors.append([field, np.abs(bg.shape_amplitude(mesh, k) - bg.shape_amplitude(body, k)).max() / body.volume])
    assert max(errors[1]) < 0.012 and (np.divide(*errors) > 3.5).all()


@pytest.mark.parametrize(
    ("body", "point", "normal"),
    [
        (bg.Ellipsoid(1, 2, 3), (0.6, 1.6, 0), (0.6, 0.4, 0)),
        (bg.Cylinder(1, 2), (0.6, 0.8, 0.3), (0.6, 0.8, 0)),
        (bg.Cylinder(1, 2), (0.2, 0.1, 1), (0, 0, 1)),
    ],
)
def test_on_a_curved_face_the_tensor_is_the_mean_of_both_sides(body, point, normal):
    normal = normal / np.linalg.norm(normal)
    inner, on, outer = bg.tensor_at(body, point + np.outer([-1e-9, 0, 1e-9], normal))
    np.testing.assert_allclose(inner - outer, np.outer(normal, normal), atol=1e-7)
    np.testing.assert_allclose(on, (inner + outer) / 2, atol=1e-7)
    assert body.contains(point)


def test_a_cylinders_rim_is_finite():
    tensor = bg.tensor_at(bg.Cylinder(1, 2), (0.6, 0.8, 1))
    assert np.trace(tensor) == pytest.approx(0.25) and 3 < np.abs(tensor).max() < 5
