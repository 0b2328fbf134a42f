"""The tables that are packed on the processor."""

import numpy as np

from ..geometry.frame import Frame, OrientedBox
from ..geometry.mesh import Mesh
from ..tools.arrays import dot, normalised, offsets_of
from .formulas import AMPLITUDE, WINDOW, Formula
from .layouts import AMPLITUDE_EDGE, AMPLITUDE_HEAD, FIELD_HEAD, WINDOW_HEAD, packed, width_of
from .protocol import NEVER, Table

LOCAL = Frame(np.zeros(3), 1.0)


def field_head(box: OrientedBox, far: float) -> np.ndarray:
    """Points more than `far` from the box belong to the cloud formulas."""
    return packed(FIELD_HEAD, far**2, box.centre, box.axes, box.half)


# For sums that have no cloud.
PLAIN_HEAD = field_head(OrientedBox(np.zeros(3), np.zeros((3, 3)), np.zeros(3)), NEVER)


def amplitude_table(mesh: Mesh, cutoff: float, frame: Frame = LOCAL) -> Table:
    """D(k) of the mesh as `frame` places it, taken as zero from the local wave number `cutoff` on.

    The faces are stored as they lie in the cube to which their box maps.
    """
    facets, box, width = mesh.facets, mesh.box, width_of(AMPLITUDE_EDGE)
    points = box.to_cube(mesh.points)
    centres, radii = facets.spheres(points)
    start, end = points[facets.start] - centres[facets.face], points[facets.end] - centres[facets.face]
    fans = np.cross(start, end) / 2
    normals = normalised(np.add.reduceat(fans, facets.offsets[:-1]))
    own = normals[facets.face]
    edge, first = facets.edges
    twins = np.arange(len(edge)) - first[edge]

    # Each face's row is followed by those of its edges.
    face_rows = offsets_of(facets.counts + 1)
    rows = np.zeros((face_rows[-1], width))
    rows[face_rows[:-1], :9] = np.column_stack([facets.counts, centres, normals, radii, dot(centres, normals)])
    edges = [(start + end) / 2, (end - start) / 2, np.cross(end - start, own), dot(fans, own), twins]
    rows[np.arange(len(edge)) + facets.face + 1, 1:] = np.column_stack(edges)
    half = box.half * frame.unit
    placement = box.axes * half[:, None], frame.world(box.centre), half.prod()
    head = packed(AMPLITUDE_HEAD, *placement, np.sqrt(3), (cutoff / frame.unit) ** 2)
    return Table.of_items(AMPLITUDE, np.append(head, rows), len(head) + width * face_rows, facets.counts + 1)


def window_table(series: np.ndarray, cutoff: float, kernel_range: float = 0.0) -> Table:
    """A polynomial is no sum of blocks, so this table has only one."""
    head = packed(WINDOW_HEAD, cutoff**-2, kernel_range)
    return Table(WINDOW, np.append(head, series), len(head) + np.array([[0, len(series)]], np.int32), len(series))


def cloud_table(formula: Formula, head: np.ndarray, places: np.ndarray, volumes: np.ndarray) -> Table:
    numbers = np.append(head, np.column_stack([places, volumes / (4 * np.pi)]))
    return Table.of_items(formula, numbers, len(head) + 4 * np.arange(len(places) + 1), np.ones(len(places)))
