"""`Polyhedron` mends the common faults of a list of faces and says so, and refuses the rest with a reason.

The expected volumes are sums of boxes. The trace of N is 1 in the solid and 0 outside, and on the surface it is the
share of the solid angle that is solid.
"""

import numpy as np
import pytest
from support.bodies import (
    CUBE_QUADS,
    CUBE_TRIANGLES,
    CUBE_VERTICES,
    INSIDE_OUT,
    OTHER_DIAGONALS,
    cube,
    extruded,
    icosphere,
    rotation,
    together,
)

import beleggia as bg


def trace(body, point):
    return np.trace(bg.tensor_at(body, point))


def mended(mesh, report):
    """Return the body of a mesh, which must warn with a text that matches `report`."""
    with pytest.warns(bg.RepairWarning, match=report):
        return bg.Polyhedron(*mesh)


def assert_is_unit_cube(body):
    points = np.random.default_rng(0).normal(size=(30, 3))
    np.testing.assert_allclose(bg.tensor_at(body, points + 0.5), bg.tensor_at(bg.box(1, 1, 1), points), atol=2e-5)


def test_wrong_windings():
    one_face_reversed = [INSIDE_OUT[0], *CUBE_TRIANGLES[1:]]
    assert_is_unit_cube(mended((CUBE_VERTICES, one_face_reversed), "winding of 1 face$"))
    assert_is_unit_cube(mended((CUBE_VERTICES, INSIDE_OUT), "winding of 12 faces"))


@pytest.mark.parametrize("seed", range(6))
def test_nested_shells_in_any_winding(seed):
    """The shells are a cube, its cavity, a core in that, and a cube beside them."""
    vertices, faces = together(cube(5, (-2, -2, -2)), cube(3, (-1, -1, -1)), cube(1), cube(1, (7, 0, 0)))
    random = np.random.default_rng(seed)
    scrambled = [face[:: random.choice([1, -1])] for face in random.permutation(faces)]
    body = mended((vertices @ rotation(seed), scrambled), "winding")
    assert body.volume == pytest.approx(125 - 27 + 1 + 1)


def test_a_cavity_wound_either_way():
    wound_rightly = together(cube(2), cube(1, (0.5, 0.5, 0.5), INSIDE_OUT))
    assert bg.Polyhedron(*wound_rightly).volume == pytest.approx(7)
    wound_as_a_solid = together(cube(2), cube(1, (0.5, 0.5, 0.5)))
    assert mended(wound_as_a_solid, "winding").volume == pytest.approx(7)


def test_a_wall_as_thin_as_float32s_rounding_is_still_a_wall():
    thickness = 2**-23
    vertices, faces = together(cube(1), cube(1 - 2 * thickness, [thickness] * 3, INSIDE_OUT))
    body = bg.Polyhedron(vertices.astype(np.float32), faces)
    assert body.volume == pytest.approx(6 * thickness, rel=1e-6)


@pytest.mark.filterwarnings("ignore::beleggia.RepairWarning")
@pytest.mark.parametrize(
    "faces",
    [CUBE_TRIANGLES, OTHER_DIAGONALS, INSIDE_OUT, CUBE_QUADS],
    ids=["triangles", "other diagonals", "inside out", "quads"],
)
@pytest.mark.parametrize(
    ("side", "corner", "contact", "solid_share"),
    [
        (1, (1, 0, 0), (1, 0.3, 0.6), 1),
        (1, (1, 1, 0), (1, 1, 0.5), 0.5),
        (1, (1, 1, 1), (1, 1, 1), 0.25),
        (0.5, (1, 0.25, 0.25), (1, 0.4, 0.6), 1),
        (0.5, (1, 0, 0), (1, 0.2, 0.3), 1),
        (1, (1, 0.5, 0.5), (1, 0.7, 0.8), 1),
    ],
    ids=["face", "edge", "vertex", "within a face", "corner of a face", "staggered"],
)
@pytest.mark.parametrize("turn", [np.eye(3), rotation(1)], ids=["upright", "turned"])
def test_parts_that_touch(faces, side, corner, contact, solid_share, turn):
    """A second cube touches the unit cube at `contact`. Around there, both methods must give the same field."""
    vertices, faces = together(cube(), cube(side, corner, faces))
    body = bg.Polyhedron(vertices @ turn, faces)
    assert body.volume == pytest.approx(1 + side**3)
    assert trace(body, contact @ turn) == pytest.approx(solid_share)

    grid = bg.Grid(5, 0.25, contact @ turn)
    by_fourier = bg.tensor_field(body, grid, method="fourier").matrix()
    np.testing.assert_allclose(by_fourier, bg.tensor_at(body, grid.points()), atol=1e-6)


def test_a_block_of_separate_cubes_becomes_one_cube():
    cubes = [cube(1, corner) for corner in np.ndindex(3, 3, 3)]
    body = mended(together(*cubes), "shared faces")
    assert body.volume == pytest.approx(27)
    assert len(body.faces) == 6


@pytest.mark.parametrize(
    "extra",
    [CUBE_TRIANGLES[:1], INSIDE_OUT[3:5], CUBE_TRIANGLES, INSIDE_OUT],
    ids=["one", "two reversed", "all", "all reversed"],
)
def test_repeated_faces(extra):
    assert_is_unit_cube(mended((CUBE_VERTICES, [*CUBE_TRIANGLES, *extra]), "repeated"))


def test_faces_of_no_area():
    assert_is_unit_cube(mended((CUBE_VERTICES, [*CUBE_QUADS, (0, 0, 1), (2, 3, 3, 2)]), "no area"))


@pytest.mark.parametrize("sliver", [[], [(0, 1, 8)]])
def test_a_vertex_on_a_neighbours_edge(sliver):
    """Only the first face has vertex 8, on the edge from 0 to 1. A face of no area may fill the crack."""
    vertices = np.vstack([CUBE_VERTICES, (0, 0, 0.25)])
    faces = [(0, 8, 1, 3, 2), *CUBE_QUADS[1:], *sliver]
    assert_is_unit_cube(mended((vertices, faces), "T-junction"))


@pytest.mark.parametrize("scale", [1e-10, 1, 1e6])
def test_vertices_that_differ_in_the_last_bit(scale):
    """Each triangle has its own vertices, as in an STL file."""
    corners = CUBE_VERTICES[CUBE_TRIANGLES].reshape(-1, 3)
    vertices = ((corners + 1) * scale).astype(np.float32)
    vertices[::2] = np.nextafter(vertices[::2], np.float32(np.inf))
    body = mended((vertices, np.arange(36).reshape(-1, 3)), "welded")
    assert len(body.vertices) == 8
    assert_is_unit_cube(body.scaled(1 / scale).translated((-1, -1, -1)))


@pytest.mark.parametrize("height", [1e-3, 1e-7])
def test_a_flat_pyramid_keeps_its_apex(height):
    vertices = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 0.5, height)]
    body = bg.Polyhedron(vertices, [(3, 2, 1, 0), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)])
    assert body.volume == pytest.approx(height / 3, rel=1e-12, abs=0)
    assert len(body.faces) == 5
    assert trace(body, (0.5, 0.4, height / 4)) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(5))
def test_concave_faces(seed):
    """The outline is a random star, whose area is the sum of its triangles about the origin."""
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    radii = np.random.default_rng(seed).uniform(0.2, 1, 30)
    outline = radii[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    vertices, faces = extruded(outline, 1)
    area = (radii * np.roll(radii, 1)).sum() * np.sin(angles[1]) / 2
    assert bg.Polyhedron(vertices @ rotation(seed), faces).volume == pytest.approx(area)


def test_a_face_with_a_hole_given_as_one_outline():
    ring = [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)]
    body = mended(extruded(ring, 1), "welded")
    assert body.volume == pytest.approx(8)
    assert not body.contains((1.5, 1.5, 0.5))


def moved(index, place):
    """Return the unit cube's vertices, with one of them in another place."""
    vertices = CUBE_VERTICES.copy()
    vertices[index] = place
    return vertices


def two_spheres():
    vertices, faces = icosphere(2)
    return together((vertices, faces), (vertices @ rotation(0) + (1, 0, 0), faces))


@pytest.mark.parametrize(
    ("mesh", "complaint"),
    [
        ((CUBE_VERTICES, CUBE_QUADS[1:]), r"closed: it has 4 open edges, such as the one from \(0, "),
        ((CUBE_VERTICES, CUBE_TRIANGLES[1:]), "3 open edges"),
        ((moved(7, (1, 1, 1.001)), CUBE_QUADS), "planar: 1 is not, such as face 5"),
        ((CUBE_VERTICES, CUBE_QUADS + 1), "indices from 0 to 7; face 1 has 8"),
        ((CUBE_VERTICES, CUBE_QUADS - 1), "indices"),
        ((CUBE_VERTICES, CUBE_QUADS * 0.5), "indices"),
        ((CUBE_VERTICES, [(0, 1)]), "at least 3"),
        ((CUBE_VERTICES, []), "empty"),
        ((CUBE_VERTICES, [0, 1, 2]), "list of lists"),
        ((CUBE_VERTICES[:, :2], CUBE_QUADS), "shape"),
        ((moved(3, np.nan), CUBE_QUADS), r"finite; got nan at index \[3, 0\]"),
        ((CUBE_VERTICES * (1, 1, 0), CUBE_QUADS), "volume"),
        ((CUBE_VERTICES * 0, CUBE_QUADS), "volume"),
        ((CUBE_VERTICES, [(0, 1, 2), (2, 1, 0)]), "volume"),
        (([(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0)], bg.tetrahedron(1).faces), "volume"),
        ((moved(7, (0.4, 0.3, -1)), CUBE_TRIANGLES), r"cross itself.*pairs? of faces intersects?, one at \("),
        (extruded([(0, 0), (2, 1), (2, 0), (0, 2)], 1), "cross themselves"),
        (together(cube(), cube(1, (0.5, 0.5, 0.5))), "overlap"),
        (together(cube(), cube(1, (0.5, 0, 0))), "overlap"),
        (together(cube(), cube(1, (0.5, 0.5, 0))), "overlap"),
        (together(cube((3, 1, 1), (0, 1, 0)), cube((1, 3, 1), (1, 0, 0))), "overlap"),
        (two_spheres(), "overlap"),
        ((CUBE_VERTICES, np.broadcast_to([0, 1, 2], (5_000_000, 3))), "at most 4,000,000 faces"),
    ],
)
def test_refusals(mesh, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.Polyhedron(*mesh)
