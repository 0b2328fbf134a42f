"""Bodies and meshes for the tests and the benchmarks."""

import numpy as np
from scipy.spatial.transform import Rotation

import beleggia as bg

CUBE_VERTICES = np.array([(x, y, z) for x in (0.0, 1) for y in (0, 1) for z in (0, 1)])
CUBE_QUADS = np.array([(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)])
CUBE_TRIANGLES = CUBE_QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def rotation(seed):
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).as_matrix()


def cube(side=1.0, corner=(0, 0, 0), faces=CUBE_TRIANGLES):
    return CUBE_VERTICES * side + corner, faces


def together(*meshes):
    offsets = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    faces = [np.add(face, offset) for (_, own), offset in zip(meshes, offsets, strict=False) for face in own]
    return np.concatenate([vertices for vertices, _ in meshes]), faces


def extruded(outline, height):
    n = len(outline)
    vertices = np.array([(x, y, z) for z in (0, height) for x, y in outline], float)
    walls = [(i, (i + 1) % n, n + (i + 1) % n, n + i) for i in range(n)]
    return vertices, [tuple(range(n))[::-1], tuple(range(n, 2 * n)), *walls]


def l_shape():
    """The boxes 8 × 3 × 4 and 3 × 4 × 4, with two concave faces."""
    return bg.Polyhedron(*extruded([(0, 0), (8, 0), (8, 3), (3, 3), (3, 7), (0, 7)], 4)).translated((-4, -3, -2))


def hollow_box():
    return bg.Polyhedron(*together(cube(8, (-4, -4, -4)), cube(4, (-2, -1, -2), CUBE_TRIANGLES[:, ::-1])))


def random_hull(seed, count=14):
    return bg.hull(np.random.default_rng(seed).uniform(-5, 5, (count, 3)))


def icosphere(subdivisions):
    """20 × 4^subdivisions triangles on the unit sphere."""
    start = bg.solid("icosahedron", 1)
    vertices, faces = start.vertices, start.triangles
    for _ in range(subdivisions):
        vertices = vertices / np.linalg.norm(vertices, axis=1, keepdims=True)
        sides = np.sort(faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        edges, edge = np.unique(sides, axis=0, return_inverse=True)
        nodes = np.hstack([faces, len(vertices) + edge.reshape(-1, 3)])
        faces = nodes[:, [0, 3, 5, 3, 1, 4, 5, 4, 2, 3, 4, 5]].reshape(-1, 3)
        vertices = np.vstack([vertices, vertices[edges].mean(axis=1)])
    return vertices / np.linalg.norm(vertices, axis=1, keepdims=True), faces


def lumpy_ellipsoid(subdivisions, length=100.0):
    vertices, faces = icosphere(subdivisions)
    x, y, z = vertices.T
    vertices = vertices * (1 + 0.1 * np.sin(4 * x) * np.cos(3 * y + z))[:, None] * (1, 0.76, 0.6)
    return vertices * (length / np.ptp(vertices[:, 0])), faces


def named(text):
    name, _, values = text.partition(":")
    return getattr(bg, name)(*map(float, values.split(",")))


def fan_cylinder(sections, from_rim=False):
    """Radius 1 and height 2, as CAD programs cut it: each end is a fan about its centre or a point of its rim."""
    angles, here = 2 * np.pi * np.arange(sections) / sections, np.arange(sections)
    rim, after = np.stack([np.cos(angles), np.sin(angles), np.ones(sections)], axis=1), np.roll(here, -1)
    vertices = np.vstack([rim, rim * (1, 1, -1), (0, 0, 1), (0, 0, -1)])
    top, bottom = (0, sections) if from_rim else (2 * sections, 2 * sections + 1)
    corners = [(top, here, after), (bottom, after + sections, here + sections)]
    corners += [(here, here + sections, after), (after, here + sections, after + sections)]
    faces = np.concatenate([np.stack(np.broadcast_arrays(*own), axis=1) for own in corners])
    return vertices, faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]
