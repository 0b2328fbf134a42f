"""Bodies and meshes for the tests and the benchmarks. A *mesh* here is a pair (vertices, faces), not yet a body."""

import numpy as np
from scipy.spatial.transform import Rotation

import beleggia as bg

# This is the cube from (0, 0, 0) to (1, 1, 1), wound outward. Vertex 4x + 2y + z is at (x, y, z).
CUBE_VERTICES = np.array([(x, y, z) for x in (0.0, 1) for y in (0, 1) for z in (0, 1)])
CUBE_QUADS = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
HALVES_OF_A_QUAD = [0, 1, 2, 0, 2, 3]
CUBE_TRIANGLES = CUBE_QUADS[:, HALVES_OF_A_QUAD].reshape(-1, 3)
# These are the same cube with its squares cut the other way, and wound inward.
OTHER_DIAGONALS = np.roll(CUBE_QUADS, 1, axis=1)[:, HALVES_OF_A_QUAD].reshape(-1, 3)
INSIDE_OUT = CUBE_TRIANGLES[:, ::-1]


def rotation(seed):
    """Return a random rotation matrix, which is the same for the same seed."""
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).as_matrix()


def cube(side=1.0, corner=(0, 0, 0), faces=CUBE_TRIANGLES):
    """Return the mesh of a box with this lowest corner. `side` is one length or three."""
    return CUBE_VERTICES * side + corner, faces


def together(*meshes):
    """Return one mesh that lists these one after another, each with its own vertices."""
    all_vertices, all_faces = [], []
    vertex_count = 0
    for vertices, faces in meshes:
        all_vertices.append(vertices)
        all_faces += [np.add(face, vertex_count) for face in faces]
        vertex_count += len(vertices)
    return np.concatenate(all_vertices), all_faces


def extruded(outline, height):
    """Return the mesh of the prism from z = 0 to `height` over an anticlockwise outline of (x, y)."""
    n = len(outline)
    vertices = np.array([(x, y, z) for z in (0, height) for x, y in outline], float)
    bottom = tuple(range(n))[::-1]
    top = tuple(range(n, 2 * n))
    walls = [(i, (i + 1) % n, n + (i + 1) % n, n + i) for i in range(n)]
    return vertices, [bottom, top, *walls]


def l_shape():
    """Return the union of the boxes 8 × 3 × 4 and 3 × 4 × 4, which has two concave faces."""
    outline = [(0, 0), (8, 0), (8, 3), (3, 3), (3, 7), (0, 7)]
    return bg.Polyhedron(*extruded(outline, 4)).translated((-4, -3, -2))


def hollow_box():
    """Return a cube of side 8 about the origin, with a cavity of side 4 about (0, 1, 0)."""
    return bg.Polyhedron(*together(cube(8, (-4, -4, -4)), cube(4, (-2, -1, -2), INSIDE_OUT)))


def random_hull(seed, count=14):
    return bg.hull(np.random.default_rng(seed).uniform(-5, 5, (count, 3)))


def icosphere(subdivisions):
    """Return a mesh of 20 × 4^subdivisions triangles on the unit sphere."""
    icosahedron = bg.solid("icosahedron", 1)
    vertices, faces = icosahedron.vertices, icosahedron.triangles
    for _ in range(subdivisions):
        vertices, faces = _quartered(_on_unit_sphere(vertices), faces)
    return _on_unit_sphere(vertices), faces


def _on_unit_sphere(vertices):
    return vertices / np.linalg.norm(vertices, axis=1, keepdims=True)


def _quartered(vertices, faces):
    """Cut each triangle into four at the middles of its sides."""
    sides = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    edges, edge_of_side = np.unique(sides, axis=0, return_inverse=True)
    corners_and_middles = np.hstack([faces, len(vertices) + edge_of_side.reshape(-1, 3)])
    quarters = corners_and_middles[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3)
    return np.vstack([vertices, vertices[edges].mean(axis=1)]), quarters


def lumpy_ellipsoid(subdivisions, length=100.0):
    """Return a mesh with no symmetry and no coplanar faces, like a scanned particle, of this length along x."""
    vertices, faces = icosphere(subdivisions)
    x, y, z = vertices.T
    radii = 1 + 0.1 * np.sin(4 * x) * np.cos(3 * y + z)
    vertices = vertices * radii[:, None] * (1, 0.76, 0.6)
    return vertices * (length / np.ptp(vertices[:, 0])), faces


def named(text):
    """Return the body of a text such as "box:1,2,3"."""
    name, _, values = text.partition(":")
    return getattr(bg, name)(*map(float, values.split(",")))


def fan_cylinder(sections, from_rim=False):
    """Return a mesh of the cylinder of radius 1 and height 2, as CAD programs cut it.

    Each end is a fan of slivers about its centre, or about a point of its rim.
    """
    angles = 2 * np.pi * np.arange(sections) / sections
    top_rim = np.stack([np.cos(angles), np.sin(angles), np.ones(sections)], axis=1)
    vertices = np.vstack([top_rim, top_rim * (1, 1, -1), (0, 0, 1), (0, 0, -1)])

    top = np.arange(sections)
    next_top = np.roll(top, -1)
    bottom = top + sections
    next_bottom = next_top + sections
    top_apex = 0 if from_rim else 2 * sections
    bottom_apex = sections if from_rim else 2 * sections + 1
    rings_of_triangles = [
        (top_apex, top, next_top),
        (bottom_apex, next_bottom, bottom),
        (top, bottom, next_top),
        (next_top, bottom, next_bottom),
    ]
    faces = np.concatenate([np.stack(np.broadcast_arrays(*ring), axis=1) for ring in rings_of_triangles])
    has_three_vertices = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    return vertices, faces[has_three_vertices]
