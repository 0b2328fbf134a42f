"""Packs the tables of D(k), the window and the far field, in the layouts of `layouts`.

The tables of faces, curved bodies and point sources are packed by their classes in `sources/`.
"""

import numpy as np

from ..geometry.frame import Frame, OrientedBox
from ..geometry.mesh import Mesh
from ..tools.arrays import dot, normalised, offsets_of
from .formulas import AMPLITUDE, WINDOW, Formula
from .layouts import (
    AMPLITUDE_EDGE,
    AMPLITUDE_FACE,
    AMPLITUDE_HEAD,
    FIELD_HEAD,
    VOLUME_SOURCE,
    WINDOW_HEAD,
    packed,
    width_of,
)
from .protocol import NEVER, Table

# The frame that leaves local coordinates as they are.
LOCAL = Frame(np.zeros(3), 1.0)


def field_head(box: OrientedBox, far: float) -> np.ndarray:
    """Return the head that leaves the points more than `far` from the box to the formulas of the far field."""
    return packed(FIELD_HEAD, far_squared=far**2, centre=box.centre, axes=box.axes, half=box.half)


# With this head no point is far, for sums that have no cloud to take over.
PLAIN_HEAD = field_head(OrientedBox(np.zeros(3), np.zeros((3, 3)), np.zeros(3)), NEVER)


def amplitude_table(mesh: Mesh, cutoff: float, frame: Frame = LOCAL) -> Table:
    """Return the table of D(k) for the mesh as `frame` places it. D is zero from the local wave number `cutoff` on.

    The faces are stored as they lie in the cube from -1 to 1, to which the mesh's box is mapped.
    """
    half = mesh.box.half * frame.unit
    head = packed(
        AMPLITUDE_HEAD,
        axes=mesh.box.axes * half[:, None],
        centre=frame.world(mesh.box.centre),
        jacobian=half.prod(),
        radius=np.sqrt(3),
        cutoff_squared=(cutoff / frame.unit) ** 2,
    )
    # Each face's row is followed by those of its edges.
    rows_per_face = mesh.facets.counts + 1
    face_rows = offsets_of(rows_per_face)
    faces, edges = _amplitude_rows(mesh)
    width = width_of(AMPLITUDE_EDGE)
    rows = np.empty((face_rows[-1], width))
    rows[face_rows[:-1]] = faces.view(float).reshape(-1, width)
    rows[np.arange(len(edges)) + mesh.facets.face + 1] = edges.view(float).reshape(-1, width)
    return Table.of_items(AMPLITUDE, np.append(head, rows), len(head) + width * face_rows, rows_per_face)


def _amplitude_rows(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Return the records of the faces and of their half-edges, in the cube."""
    facets = mesh.facets
    points = mesh.box.to_cube(mesh.points)
    centres, radii = facets.spheres(points)
    start = points[facets.start] - centres[facets.face]
    end = points[facets.end] - centres[facets.face]
    fan_area_vectors = np.cross(start, end) / 2
    normals = normalised(np.add.reduceat(fan_area_vectors, facets.offsets[:-1]))

    faces = np.zeros(len(centres), AMPLITUDE_FACE)
    faces["edges"] = facets.counts
    faces["centre"] = centres
    faces["normal"] = normals
    faces["radius"] = radii
    faces["height"] = dot(centres, normals)

    normal_of_edge = normals[facets.face]
    edge_of_half_edge, first_half_edge = facets.edges
    edges = np.zeros(len(start), AMPLITUDE_EDGE)
    edges["midpoint"] = (start + end) / 2
    edges["half"] = (end - start) / 2
    edges["outward"] = np.cross(end - start, normal_of_edge)
    edges["fan_area"] = dot(fan_area_vectors, normal_of_edge)
    edges["edges_back"] = np.arange(len(edges)) - first_half_edge[edge_of_half_edge]
    return faces, edges


def window_table(series: np.ndarray, cutoff: float, kernel_range: float = 0.0) -> Table:
    """Return the table of a window with the coefficients `series`; see kernels/window.h."""
    head = packed(WINDOW_HEAD, inverse_cutoff_squared=cutoff**-2, range=kernel_range)
    # A polynomial is no sum of blocks, so this table has only one.
    blocks = len(head) + np.array([[0, len(series)]], np.int32)
    return Table(WINDOW, np.append(head, series), blocks, len(series))


def cloud_table(formula: Formula, head: np.ndarray, places: np.ndarray, volumes: np.ndarray) -> Table:
    """Return the table of the points that stand in for a distant body; see kernels/far_field.h."""
    sources = np.empty(len(places), VOLUME_SOURCE)
    sources["place"] = places
    sources["weight"] = volumes / (4 * np.pi)
    offsets = len(head) + width_of(VOLUME_SOURCE) * np.arange(len(places) + 1)
    return Table.of_items(formula, np.append(head, sources.view(float)), offsets, np.ones(len(places)))
