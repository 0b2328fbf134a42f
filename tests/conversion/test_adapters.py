"""Objects of trimesh, PyVista and Magpylib are taken as bodies."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.bodies import CUBE_TRIANGLES, CUBE_VERTICES, hollow_box

import beleggia as bg


def test_trimesh_keeps_a_nanometre_cavity():
    """The hollow box has the volume 8³ - 4³ = 448."""
    trimesh = pytest.importorskip("trimesh")
    body = hollow_box().scaled(1e-10)
    mesh = trimesh.Trimesh(body.vertices, body.triangles, process=False)
    assert bg.as_body(mesh).volume == pytest.approx(448e-30, rel=1e-12, abs=0)


@pytest.mark.filterwarnings("ignore::beleggia.RepairWarning")
def test_pyvista_surfaces_and_volumes():
    pyvista = pytest.importorskip("pyvista")
    assert bg.read_body(pyvista.Box((0, 1, 0, 2, 0, 3)), scale=2).volume == pytest.approx(48)
    cube = pyvista.ImageData(dimensions=(3, 3, 3))
    np.testing.assert_allclose(bg.magnetometric(cube).factors, 1 / 3)


def test_magpylib_magnets_give_magpylibs_field():
    magnets = pytest.importorskip("magpylib").magnet
    M = np.array([1e5, 2e5, 3e5])
    turn = Rotation.from_rotvec((0.3, -0.5, 0.8))
    points = np.random.default_rng(0).normal(size=(30, 3))
    placement = {"magnetization": M, "position": (0.1, 0.2, 0.3), "orientation": turn}
    for magnet in (
        magnets.Cuboid(dimension=(1, 2, 3), **placement),
        magnets.Cylinder(dimension=(1, 2), **placement),
        magnets.Sphere(diameter=2, **placement),
        magnets.Tetrahedron(vertices=bg.tetrahedron(3).vertices, **placement),
        magnets.TriangularMesh(vertices=CUBE_VERTICES, faces=CUBE_TRIANGLES, **placement),
    ):
        H = -bg.tensor_at(magnet, points) @ turn.apply(M)
        np.testing.assert_allclose(H, magnet.getH(points), rtol=1e-7, atol=1e-3)


def test_a_quarter_of_a_ring_keeps_its_volume_and_warns_of_its_facets():
    segment = pytest.importorskip("magpylib").magnet.CylinderSegment(dimension=(1, 2, 1, 0, 90))
    with pytest.warns(bg.AccuracyWarning, match="CylinderSegment"):
        assert bg.as_body(segment).volume == pytest.approx(np.pi * (2**2 - 1**2) / 4)
