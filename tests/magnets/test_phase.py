"""The electron's phase and the thickness."""

import numpy as np
import pytest
from scipy.integrate import quad_vec
from support.answers import MU_0
from support.bodies import hollow_box, l_shape, lumpy_ellipsoid, rotation
from support.magnets import of_every_kind, relative_error

import beleggia as bg

FLUX_QUANTUM = 2.067833848e-15
M, RANDOM = np.array([1e5, -2e5, 3e5]), np.random.default_rng(2)
TILTED = [bg.Cylinder(1, 3), bg.cone(1.5, 2), bg.tube(1, 1.5, 1), bg.Ellipsoid(1, 2, 0.5), bg.tetrahedron(3)]
SIDEWAYS = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


def along_the_beam(body, points):
    def integrand(z):
        return bg.vector_potential(body, M, np.column_stack([points, np.full(len(points), z)]))[:, 2]

    return -np.pi / FLUX_QUANTUM * quad_vec(integrand, -np.inf, np.inf, epsrel=1e-9, points=body.bounds[:, 2])[0]


def test_the_spheres_closed_form(backend):
    radius, points = 32e-9, np.vstack([RANDOM.normal(size=(200, 2)) * 4e-8, [(0, 0), (0, -32e-9), (0, 1e-3)]])
    squared = np.maximum((points**2).sum(axis=1), 1e-40)
    expected = -2 * np.pi * radius**3 / (3 * FLUX_QUANTUM) * points[:, 1] / squared
    expected *= 1 - np.maximum(1 - squared / radius**2, 0) ** 1.5
    magnets = bg.Magnets(bg.sphere(radius), (1 / MU_0, 0, 0))
    assert relative_error(magnets.phase(points, tol=1e-9, backend=backend), expected) < 2e-9
    assert magnets.phase((0, -radius)) == pytest.approx(1.037153, abs=1e-6)
    assert (
        np.abs(magnets.thickness(points[:-2]) - 2 * np.sqrt(np.maximum(radius**2 - squared[:-2], 0))).max()
        < 1e-9 * radius
    )


@pytest.mark.parametrize("body", [bg.box(2, 4, 3), l_shape(), hollow_box()], ids=repr)
def test_faces_along_the_beam_and_points_on_their_shadows(backend, body):
    points = bg.Grid((5, 5, 1), (1, 2, 1)).points()[..., :2].reshape(-1, 2)
    assert (
        relative_error(bg.Magnets(body, M).phase(points, tol=1e-9, backend=backend), along_the_beam(body, points))
        < 3e-9
    )


@pytest.mark.parametrize("body", TILTED, ids=repr)
@pytest.mark.parametrize("turn", [np.eye(3), SIDEWAYS, rotation(6)], ids=["upright", "sideways", "askew"])
def test_every_kind_of_body_at_any_tilt(body, turn):
    body, points = body.rotated(turn), np.vstack([RANDOM.normal(size=(3, 2)), [(0, 0), (1, 0), (9, 7)]])
    magnets, pixels = bg.Magnets(body, M), bg.Grid((400, 400, 1), 0.0113).points()[..., 0, :2]
    # Turned, so that no wall runs along a row.
    pixels = pixels @ [[0.8, 0.6], [-0.6, 0.8]]
    assert relative_error(magnets.phase(points, tol=1e-8), along_the_beam(body, points)) < 1e-8
    assert magnets.thickness(pixels).sum() * 0.0113**2 == pytest.approx(body.volume, rel=5e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_tol_holds_on_a_mesh_and_far_from_it(fast_backend, tol):
    magnets = bg.Magnets(bg.Polyhedron(*lumpy_ellipsoid(3)), M)
    for distance in (0, 1e7):
        points = RANDOM.uniform(-70, 70, (2000, 2)) + distance
        assert (
            relative_error(magnets.phase(points, tol=tol, backend=fast_backend), magnets.phase(points, tol=1e-10))
            <= tol
        )
    far = (points[0] - bg.Polyhedron(*lumpy_ellipsoid(3)).centroid[:2]) @ [1, 1j]
    dipole = MU_0 / (2 * FLUX_QUANTUM) * (complex(*magnets.moment[:2]) / far).imag
    assert magnets.phase(points[0]) == pytest.approx(dipole, rel=1e-6)


def test_many_bodies_add():
    (bodies, own), points = of_every_kind(), RANDOM.uniform(-2, 7, (500, 2))
    each = [bg.Magnets(*pair) for pair in zip(bodies, own, strict=True)]
    assert relative_error(sum(each).phase(points), sum(one.phase(points, tol=1e-10) for one in each)) < 1e-6
    assert relative_error(sum(each).thickness(points), sum(one.thickness(points) for one in each)) < 1e-9


def test_thickness_leaves_out_cavities_and_air():
    assert bg.Magnets(hollow_box(), M).thickness([(0, 0), (3, 3), (4, 0), (5, 0)]).tolist() == pytest.approx(
        [4, 8, 4, 0]
    )
    cells = np.array([M, 0 * M, -M]).reshape(1, 1, 3, 3)
    assert bg.Magnets.from_array(cells, 2).thickness((0, 0)) == pytest.approx(4)


@pytest.mark.parametrize("body", TILTED[:4], ids=repr)
@pytest.mark.parametrize("short", [0, 1e-16, 1e-12, 1e-9, 1e-7])
def test_a_tilt_just_short_of_edge_on(body, short):
    cosine, sine, points = short, np.sqrt(1 - short**2), np.random.default_rng(0).normal(size=(400, 2))
    found, near = (
        bg.Magnets(body.rotated([[1, 0, 0], [0, c, -s], [0, s, c]]), M).phase(points, tol=1e-9)
        for c, s in ((cosine, sine), (1e-6, np.sqrt(1 - 1e-12)))
    )
    assert relative_error(found, near) < 3e-5
