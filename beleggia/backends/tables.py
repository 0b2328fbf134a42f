"""Geometry packed into the rows that the formulas read. The layouts mirror the structs in `kernels/`."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import dot, group_sums, normalised, weighted_chunks
from ..bodies.base import Body
from ..bodies.frame import Frame
from ..bodies.mesh.facets import Facets
from ..bodies.mesh.geometry import Mesh
from .protocol import Table

# A block stays in the processor's cache while many points pass over it.
BLOCK_ROWS = 2048
# A distance or wave number that is never reached, and whose square fits float32.
NEVER = 1e18
LOCAL = Frame(np.zeros(3), 1.0)


def _layout(**fields: int | tuple[int, int]) -> np.dtype:
    return np.dtype([(name, "f8") if shape == 1 else (name, "f8", shape) for name, shape in fields.items()])


AMPLITUDE_HEAD = _layout(axes=(3, 3), centre=3, jacobian=1, radius=1, cutoff_squared=1)
AMPLITUDE_FACE = _layout(edges=1, centre=3, normal=3, radius=1, height=1, unused=3)
AMPLITUDE_EDGE = _layout(zero=1, midpoint=3, half=3, outward=3, fan_area=1, twin=1)
WINDOW_HEAD = _layout(inverse_cutoff_squared=1, range=1)
FIELD_HEAD = _layout(snap=1, floor=1, far_squared=1, centre=3, axes=(3, 3), half=3)
FACE = _layout(edges=1, centre=3, normal=3, radius=1, distant_squared=1, area=1, unused=12)
EDGE = _layout(zero=1, start=3, tangent=3, outward=3, length=1, chained=1, owns=1, dyad=(3, 3))


def _head(layout: np.dtype, *values: object) -> np.ndarray:
    return np.array([values], layout).view(float)


def table_of(formula: str, head: np.ndarray, rows: np.ndarray, grouped: bool = False) -> Table:
    """With `grouped`, each face's row starts with the number of edge rows that follow it."""
    if len(rows) <= BLOCK_ROWS:
        starts = [0]
    elif grouped:
        faces = np.flatnonzero(rows[:, 0])
        starts = [int(faces[part.start]) for part in weighted_chunks(rows[faces, 0] + 1, BLOCK_ROWS)]
    else:
        starts = list(range(0, len(rows), BLOCK_ROWS))
    bounds = [len(head) + rows.shape[1] * row for row in [*starts, len(rows)]]
    return Table(formula, np.concatenate([head, rows.ravel()]), list(pairwise(bounds)), len(rows))


def face_rows(facets: Facets) -> np.ndarray:
    """The row at which each face stands; its edges follow it."""
    return facets.offsets[:-1] + np.arange(len(facets))


def _interleaved(facets: Facets, faces: Sequence[np.ndarray], edges: Sequence[np.ndarray], width: int) -> np.ndarray:
    rows = np.zeros((len(facets) + len(facets.face), width))
    face_columns, edge_columns = np.column_stack([facets.counts, *faces]), np.column_stack(edges)
    rows[face_rows(facets), : face_columns.shape[1]] = face_columns
    rows[np.arange(len(facets.face)) + facets.face + 1, 1 : 1 + edge_columns.shape[1]] = edge_columns
    return rows


def amplitude_table(mesh: Mesh, cutoff: float, frame: Frame = LOCAL) -> Table:
    """D(k) of the mesh as `frame` places it, taken as zero from the local wave number `cutoff` on.

    The faces are stored as they lie in the cube to which their box maps.
    """
    facets, box = mesh.facets, mesh.box
    points = box.to_cube(mesh.points)
    centres, radii = facets.spheres(points)
    start, end = points[facets.start] - centres[facets.face], points[facets.end] - centres[facets.face]
    fans = np.cross(start, end) / 2
    normals = normalised(np.add.reduceat(fans, facets.offsets[:-1]))
    own = normals[facets.face]
    edge, first = facets.edges
    twins = np.arange(len(edge)) - first[edge]
    edges = [(start + end) / 2, (end - start) / 2, np.cross(end - start, own), dot(fans, own), twins]
    rows = _interleaved(facets, [centres, normals, radii, dot(centres, normals)], edges, AMPLITUDE_EDGE.itemsize // 8)
    half = box.half * frame.unit
    placement = box.axes * half[:, None], frame.world(box.centre), half.prod()
    head = _head(AMPLITUDE_HEAD, *placement, np.sqrt(3), (cutoff / frame.unit) ** 2)
    return table_of("Amplitude", head, rows, grouped=True)


def window_table(series: np.ndarray, cutoff: float, kernel_range: float = 0.0) -> Table:
    """A polynomial is no sum of blocks, so this table has only one."""
    head = _head(WINDOW_HEAD, cutoff**-2, kernel_range)
    return Table("Window", np.concatenate([head, series]), [(len(head), len(head) + len(series))], len(series))


def field_head(body: Body, far: float = NEVER, scale: float = 1.0) -> np.ndarray:
    """Points more than `far` from the body's box belong to the cloud formulas; a negative `far` means all do."""
    box = body.local_box
    far_squared = np.copysign(far**2, far)
    return _head(FIELD_HEAD, body.snap * scale, body.floor * scale, far_squared, box.centre, box.axes, box.half)


def facet_rows(facets: Facets, clusters: np.ndarray | int | None = 0, distant_sides: float = 5.0) -> np.ndarray:
    """Rows for the closed form. Faces of one cluster share their edges' logarithms; with None, no edge has one."""
    lengths, tangents, outward = facets.edge_frames()
    chained = np.zeros(len(lengths))
    chained[1:] = (facets.start[1:] == facets.end[:-1]) & (facets.face[1:] == facets.face[:-1])
    edges = [facets.points[facets.start], tangents, outward, lengths, chained]
    if clusters is not None:
        group = facets.edges[0]
        keys = np.broadcast_to(clusters, len(facets))[facets.face] * len(group) + group
        _, owners, group = np.unique(keys, return_index=True, return_inverse=True)
        owned = np.zeros((len(lengths), 10))
        owned[owners, 0] = 1
        dyads = facets.normals[facets.face][:, :, None] * outward[:, None, :]
        owned[owners, 1:] = group_sums(group, dyads.reshape(-1, 9), len(owners))
        edges.append(owned)
    longest = np.maximum.reduceat(lengths, facets.offsets[:-1])
    distant = np.where(facets.counts == 3, (distant_sides * longest) ** 2, np.inf)
    return _interleaved(
        facets, [facets.centres, facets.normals, facets.radii, distant, facets.areas], edges, EDGE.itemsize // 8
    )


def near_surface_rows(rows: np.ndarray, shift: np.ndarray, reach: float, tol: float) -> np.ndarray:
    """Facet rows moved by `shift`, in units of the window's reach."""
    moved = rows.copy()
    moved[:, 1:4] = (rows[:, 1:4] + shift) / reach
    is_face = rows[:, 0] > 0
    moved.view(EDGE)["length"][~is_face] /= reach
    faces = moved.view(FACE)[is_face, 0]
    faces["radius"] /= reach
    faces["area"] /= reach**2
    # A rule of degree five errs as (radius / distance)^6.
    distant = faces["radius"] * (0.05 / tol) ** (1 / 6)
    faces["distant_squared"] = np.where((faces["edges"] == 3) & (distant < 1), distant**2, np.inf)
    moved.view(FACE)[is_face, 0] = faces
    return moved


def source_rows(places: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    return np.column_stack([places, strengths / (4 * np.pi)])
