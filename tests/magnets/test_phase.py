"""The phase that magnets give an electron wave along z, and their thickness along the beam.

The answers are closed forms, and the phase's definition: -π / Φ0 times the integral of A_z along the beam.
"""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad_vec
from support.answers import MU_0
from support.bodies import hollow_box, l_shape, lumpy_ellipsoid, rotation
from support.magnets import of_every_kind, relative_error
from support.slow_cases import slow_except

import beleggia as bg

FLUX_QUANTUM = 2.067833848e-15
M = np.array([1e5, -2e5, 3e5])
CURVED = {
    "cylinder": bg.Cylinder(1, 3),
    "cone": bg.cone(1.5, 2),
    "tube": bg.tube(1, 1.5, 1),
    "ellipsoid": bg.Ellipsoid(1, 2, 0.5),
}
BODIES = CURVED | {"tetrahedron": bg.tetrahedron(3)}
TILTS = {"upright": np.eye(3), "sideways": np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]), "askew": rotation(6)}
UPRIGHT_PRISMS = {"box": bg.box(2, 4, 3), "L": l_shape(), "hollow box": hollow_box()}
# Many of these lie on the shadows of those prisms' walls.
POINTS_ON_SHADOWS = bg.Grid((5, 5, 1), (1, 2, 1)).points()[..., :2].reshape(-1, 2)


def along_the_beam(body, points):
    """Return the phase at points (n, 2), by adaptive quadrature of `vector_potential`."""

    def A_z(z):
        return bg.vector_potential(body, M, np.column_stack([points, np.full(len(points), z)]))[:, 2]

    integral, _ = quad_vec(A_z, -np.inf, np.inf, epsrel=1e-9, points=body.bounds[:, 2])
    return -np.pi / FLUX_QUANTUM * integral


def test_the_spheres_closed_form(backend):
    """The phase is that of a dipole with the moment that lies closer to the sphere's axis than the point does."""
    radius = 32e-9
    magnets = bg.Magnets(bg.sphere(radius), (1 / MU_0, 0, 0))
    scattered = np.random.default_rng(2).normal(size=(200, 2)) * 4e-8
    points = np.vstack([scattered, [(0, 0), (0, -radius), (0, 1e-3)]])
    # The floor only avoids 0 / 0 at the centre.
    squared_distances = np.maximum((points**2).sum(axis=1), 1e-40)
    of_dipole = -2 * np.pi * radius**3 / (3 * FLUX_QUANTUM) * points[:, 1] / squared_distances
    enclosed_share = 1 - np.maximum(1 - squared_distances / radius**2, 0) ** 1.5
    assert relative_error(magnets.phase(points, tol=1e-9, backend=backend), of_dipole * enclosed_share) < 2e-9
    assert magnets.phase((0, -radius)) == pytest.approx(1.037153, abs=1e-6)

    # The last two points are left out. On the rim, the root would magnify round-off.
    chords = 2 * np.sqrt(np.maximum(radius**2 - squared_distances[:-2], 0))
    assert np.abs(magnets.thickness(points[:-2]) - chords).max() < 1e-9 * radius


@cache
def phase_of_upright_prism(name):
    return along_the_beam(UPRIGHT_PRISMS[name], POINTS_ON_SHADOWS)


@pytest.mark.parametrize("name", slow_except(UPRIGHT_PRISMS, "L"))
def test_faces_along_the_beam_and_points_on_their_shadows(backend, name):
    phase = bg.Magnets(UPRIGHT_PRISMS[name], M).phase(POINTS_ON_SHADOWS, tol=1e-9, backend=backend)
    assert relative_error(phase, phase_of_upright_prism(name)) < 3e-9


QUICK_POSES = ["upright tube", "askew cone", "sideways cylinder", "askew ellipsoid", "upright tetrahedron"]
POSES = [f"{tilt} {name}" for tilt, name in itertools.product(TILTS, BODIES)]


@pytest.mark.parametrize("pose", slow_except(POSES, *QUICK_POSES))
def test_every_kind_of_body_at_any_tilt(pose):
    """The thickness, summed over the pixels, must give the volume."""
    tilt, name = pose.split()
    body = BODIES[name].rotated(TILTS[tilt])
    magnets = bg.Magnets(body, M)
    scattered = np.random.default_rng(POSES.index(pose)).normal(size=(3, 2))
    points = np.vstack([scattered, [(0, 0), (1, 0), (9, 7)]])
    assert relative_error(magnets.phase(points, tol=1e-8), along_the_beam(body, points)) < 1e-8

    pixel_size = 0.0113
    pixels = bg.Grid((400, 400, 1), pixel_size).points()[..., 0, :2]
    # The pixels are turned, so that no wall runs along a row.
    pixels = pixels @ [[0.8, 0.6], [-0.6, 0.8]]
    assert magnets.thickness(pixels).sum() * pixel_size**2 == pytest.approx(body.volume, rel=5e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_tol_holds_on_a_mesh_and_far_from_it(fast_backend, tol):
    """The answer is the same call at the tightest `tol`, and far away also the phase of a point dipole."""
    random = np.random.default_rng(2)
    body = bg.Polyhedron(*lumpy_ellipsoid(3))
    magnets = bg.Magnets(body, M)
    near = random.uniform(-70, 70, (2000, 2))
    far = random.uniform(-70, 70, (2000, 2)) + 1e7
    for points in (near, far):
        phase = magnets.phase(points, tol=tol, backend=fast_backend)
        assert relative_error(phase, magnets.phase(points, tol=1e-10)) <= tol

    x, y = far[0] - body.centroid[:2]
    m_x, m_y, _ = magnets.moment
    of_dipole = MU_0 / (2 * FLUX_QUANTUM) * (m_y * x - m_x * y) / (x**2 + y**2)
    assert magnets.phase(far[0]) == pytest.approx(of_dipole, rel=1e-6)


def test_many_bodies_add():
    bodies, M_of_bodies = of_every_kind()
    points = np.random.default_rng(2).uniform(-2, 7, (500, 2))
    singles = [bg.Magnets(body, body_M) for body, body_M in zip(bodies, M_of_bodies, strict=True)]
    assembly = sum(singles)
    assert relative_error(assembly.phase(points), sum(single.phase(points, tol=1e-10) for single in singles)) < 1e-6
    assert relative_error(assembly.thickness(points), sum(single.thickness(points) for single in singles)) < 1e-9


def test_thickness_leaves_out_cavities_and_air():
    """The beams pass through the cavity, through solid, along an outer wall, which counts half, and outside."""
    thickness = bg.Magnets(hollow_box(), M).thickness([(0, 0), (3, 3), (4, 0), (5, 0)])
    assert thickness.tolist() == pytest.approx([4, 8, 4, 0])
    column_with_a_gap = np.array([M, 0 * M, -M]).reshape(1, 1, 3, 3)
    assert bg.Magnets.from_array(column_with_a_gap, 2).thickness((0, 0)) == pytest.approx(4)


@pytest.mark.parametrize("name", CURVED)
@pytest.mark.parametrize("cosine", [0, 1e-16, 1e-12, 1e-9, 1e-7])
def test_a_tilt_just_short_of_edge_on(name, cosine):
    """A rim's shadow then shrinks to a line. The phase must stay close to that at the cosine 1e-6."""
    points = np.random.default_rng(0).normal(size=(400, 2))

    def phase_at(cosine):
        sine = np.sqrt(1 - cosine**2)
        tilted = CURVED[name].rotated([[1, 0, 0], [0, cosine, -sine], [0, sine, cosine]])
        return bg.Magnets(tilted, M).phase(points, tol=1e-9)

    assert relative_error(phase_at(cosine), phase_at(1e-6)) < 3e-5
