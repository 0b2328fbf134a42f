"""Panels and rings against geometry: areas, volumes, and the solid angles of closed surfaces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.bodies import hollow_box, l_shape, rotation

import beleggia as bg
from beleggia.soft.double_layer import DenseDoubleLayer
from beleggia.soft.panels.bands import Bands
from beleggia.soft.panels.close_pairs import ClosePairs
from beleggia.soft.panels.currents import rim_currents, surface_currents
from beleggia.soft.panels.layout import layout_of
from beleggia.soft.panels.ring_kernel import ring_solid_angles
from beleggia.soft.panels.rings import Rings
from beleggia.soft.panels.section_plane import SectionPlane
from beleggia.soft.panels.section_step import step_across
from beleggia.tools.arrays import dot, length

# Each has a body, its area and its volume. Among them they have every kind of piece and of band.
BODIES = {
    "plate": (lambda: bg.box(8, 4, 0.1), 66.4, 3.2),
    "kites": (lambda: bg.hull([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]), 8 * np.sqrt(3), 8 / 3),
    "obtuse": (lambda: bg.hull([(x, y, z) for x, y in [(-12, 0), (12, 0), (0, 3.5)] for z in (0, 1)]), 133, 42),
    "fans": (lambda: bg.prism(6, 1, 2), 12 + 3 * np.sqrt(3), 3 * np.sqrt(3)),
    "concave": (l_shape, 192, 144),
    "hollow": (hollow_box, 480, 448),
    "cone": (lambda: bg.cone(3, 4), 24 * np.pi, 12 * np.pi),
    "tube": (lambda: bg.tube(1, 2, 3), 24 * np.pi, 9 * np.pi),
    "sphere": (lambda: bg.sphere(2), 16 * np.pi, 32 * np.pi / 3),
}


def rings_of(body, level, plane=None):
    return Rings(Bands.of(body, plane), level, body.orientation)


def volume_of(surface):
    """By the divergence theorem. It comes out right only if every area vector points outward."""
    return dot(surface.points, surface.areas).sum() / 3


@pytest.mark.parametrize("name", BODIES)
def test_the_panels_have_the_area_and_the_volume_of_the_body(name):
    build, area, volume = BODIES[name]
    body = build().rotated(rotation(1))
    panels = layout_of(body).panels(8)
    assert length(panels.areas).sum() * body.frame.unit**2 == pytest.approx(area, rel=1e-10)
    assert volume_of(panels) * body.frame.unit**3 == pytest.approx(volume, rel=1e-10)


def test_halving_gives_equal_lengths_in_spite_of_the_grading():
    layout = layout_of(bg.box(8, 4, 0.1))
    halves = layout.halved(np.ones(len(layout.rows), bool), axis=0)
    expected = np.repeat(layout.panels(1).sides * [0.5, 1], 2, axis=0)
    assert_allclose(halves.panels(1).sides, expected, rtol=1e-12)


def test_each_closed_surface_has_its_number():
    """The cavities are a cube of an eighth of the outer volume, and a cylinder of a twelfth. Both are negative."""
    can = bg.revolve([(2, 0), (2, 3), (0, 3), (0, 2), (1, 2), (1, 1), (0, 1), (0, 0)])
    for body, share in [(hollow_box(), 1 / 8), (can, 1 / 12)]:
        panels = layout_of(body).panels(6)
        inner, outer = np.sort(np.bincount(panels.shells, dot(panels.points, panels.areas)))
        assert inner / outer == pytest.approx(-share, rel=1e-8)


@pytest.mark.usefixtures("compiled")
@pytest.mark.parametrize("name", ["kites", "tube", "cone", "sphere"])
def test_a_closed_surface_subtends_half_the_full_solid_angle_at_its_nodes(name):
    panels = layout_of(BODIES[name][0]()).panels(2)
    close_pairs = ClosePairs(panels, error_per_pair=1e-8, thickness=1.0, surface_tol=1e-13)
    K = DenseDoubleLayer.of_panels(close_pairs, bg.backends.select("cpu"))
    assert_allclose(K(np.ones((panels.node_count, 1))), 0.5, atol=1e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("compiled")
def test_a_cone_beside_another_body_has_the_moment_that_its_rings_give():
    """Only a lone cone is solved on rings. On panels, a wrong solid angle at its tip would be taken for a contact."""
    cone = bg.cone(3, 4)
    distant_speck = bg.sphere(0.01).translated((0, 0, 300))
    on_panels = bg.induced([cone, distant_speck], 100, (1, 0, 2), tol=0.1)
    on_rings = bg.induced(cone, 100, (1, 0, 2))
    assert length(on_panels.moments[0] - on_rings.moments[0]) < 1e-4 * length(on_rings.moments[0])


@pytest.mark.parametrize("r", [1.1, 0.02, 0.0], ids=["elliptic", "midpoint rule", "on the axis"])
def test_the_ring_kernel_against_a_sum_round_the_ring(r):
    """The ring has the radius 1 and the height 0.3, and the target the height 0."""
    azimuths = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    offsets = np.column_stack([np.cos(azimuths) - r, np.sin(azimuths), np.full(400, 0.3)])
    normals = np.column_stack([0.6 * np.cos(azimuths), 0.6 * np.sin(azimuths), np.full(400, 0.8)])
    angles = dot(offsets, normals) / length(offsets) ** 3 / (2 * 400)
    actual = ring_solid_angles(np.array([r]), np.array([[1 - r, 0.3]]), np.array([[0.6, 0.8]]))
    assert_allclose(actual[:, 0], [angles.sum(), angles @ np.cos(azimuths)], atol=1e-14)


def test_rings_have_the_volume_and_the_solid_angle_of_a_cone():
    body = bg.cone(3, 4)
    rings = rings_of(body, level=6)
    assert volume_of(rings) * body.frame.unit**3 == pytest.approx(12 * np.pi, rel=1e-10)
    assert_allclose(rings.matrices()[0].sum(axis=1), 0.5, atol=1e-6)


def test_the_currents_of_a_double_layer_have_its_moment():
    """A layer of density μ has the moment ∫ μ dA, and currents have ½ Σ place × element. The two are opposite.

    One panel is taken, so that its rim matters.
    """
    layout = layout_of(bg.cone(3, 4))
    panels = layout.panels(6)
    density = np.where(panels.panel_of == len(panels) - 1, 1 + panels.points @ [1, 2, 3], 0)
    counts = np.tile([2, 3], (len(panels), 1))
    parts, currents = surface_currents(panels, density, counts, orders=np.full_like(counts, 8))
    rims = rim_currents(panels, density, 10 * counts)
    moment = (np.cross(parts.points, currents).sum(axis=0) + np.cross(rims.places, rims.currents).sum(axis=0)) / 2
    assert_allclose(moment, -density @ panels.areas, rtol=1e-8)


def section_area(surface, plane, body):
    """The surface beyond the plane and the section together are closed, so they have the same vector area."""
    return step_across(surface, plane, body.surface_tol) @ surface.areas @ plane.normal * body.frame.unit**2


def test_the_step_across_panels_that_the_plane_crosses():
    """Across its diagonal, a unit cube has a regular hexagon of the side 1 / sqrt(2)."""
    body = bg.box(1, 1, 1)
    plane = SectionPlane(body.local_centroid, np.ones(3) / np.sqrt(3))
    panels = layout_of(body).panels(4)
    assert panels.crossed_by(plane, body.surface_tol).any()
    assert section_area(panels, plane, body) == pytest.approx(3 * np.sqrt(3) / 4, rel=1e-6)


def test_a_layout_for_a_section_has_no_panel_across_it():
    body = bg.box(1, 1, 1)
    plane = SectionPlane(body.local_centroid, np.ones(3) / np.sqrt(3))
    panels = layout_of(body, plane).panels(4)
    assert not panels.crossed_by(plane, body.surface_tol).any()
    assert section_area(panels, plane, body) == pytest.approx(3 * np.sqrt(3) / 4, rel=1e-10)


def test_the_step_across_rings():
    """A slanted section of a long cylinder is an ellipse."""
    body = bg.Cylinder(1, 6)
    plane = SectionPlane(body.local_centroid, np.array([0.36, 0.48, 0.8]))
    assert section_area(rings_of(body, 4, plane), plane, body) == pytest.approx(np.pi / 0.8, rel=1e-10)
