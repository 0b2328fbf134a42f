"""Dividing polygons, convex or not, into triangles.

Polygons with equally many corners are treated together. Each is checked to be planar, and is then cut into a fan about
one of its first few corners. The rare polygon for which no such fan works goes to ear_clipping.py by itself.
"""

from collections.abc import Iterator

import numpy as np

from ..tools.arrays import dot, length, normalised, plane_basis
from ..tools.errors import InputError
from .ear_clipping import clip_ears, crosses_itself
from .inspection import Inspection, counted
from .mesh import cone_volumes
from .polygons import Polygons

# Modelling programs write quadrilaterals that bend a little. In a file, this fraction of a face's radius is allowed.
WARP_IN_FILES = 0.05
# Fans about this many corners are tried, which is enough for any quadrilateral.
APEXES_TRIED = 4
# A new triangle must be this many times higher than round-off, so that corners in a row make no sliver.
LEAST_HEIGHT_IN_ROUND_OFFS = 4
# A fan must sweep less than a full turn, by more than the rounding of its summed angles.
WIDEST_FAN = 2 * np.pi - 1e-9


def triangulate(points: np.ndarray, polygons: Polygons, inspection: Inspection) -> np.ndarray:
    """Return triangles (n, 3) that cover the polygons, and keep their order, their winding and all their corners."""
    if (polygons.counts == 3).all():
        return polygons.corners.reshape(-1, 3)

    batches = []
    is_warped = np.zeros(len(polygons), bool)
    for numbers, faces in polygons.by_count():
        if faces.shape[1] == 3:
            batches.append((faces, numbers))
            continue
        corners = points[faces]
        normals, bends = _best_planes(corners)
        _refuse_bent(corners, bends, numbers, inspection)
        is_warped[numbers] = bends > inspection.weld_distance
        batches.extend(_divided(points, faces, normals, numbers, inspection))

    triangles, face_numbers = map(np.concatenate, zip(*batches, strict=True))
    order = np.argsort(face_numbers, kind="stable")
    triangles, face_numbers = triangles[order], face_numbers[order]
    if is_warped.any():
        _note_warped(points, polygons, is_warped, triangles, face_numbers, inspection)
    return triangles


def _spokes(corners: np.ndarray) -> np.ndarray:
    """Return the vectors to the corners of polygons (n, m, 3) from their means."""
    return corners - corners.mean(axis=1, keepdims=True)


def _best_planes(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the normal of each polygon's least-squares plane, and the greatest distance of a corner from it."""
    spokes = _spokes(corners)
    normals = np.linalg.svd(spokes, full_matrices=False)[2][:, 2]
    # The normal takes its sign from the polygon's winding.
    doubled_area_vectors = np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1)
    normals = normals * np.where(dot(doubled_area_vectors, normals) < 0, -1, 1)[:, None]
    return normals, np.abs(dot(spokes, normals[:, None])).max(axis=1)


def _refuse_bent(corners: np.ndarray, bends: np.ndarray, numbers: np.ndarray, inspection: Inspection) -> None:
    if inspection.mesh_origin.repair:
        return
    is_bent = bends > inspection.weld_distance
    if inspection.from_file and is_bent.any():
        is_bent &= bends > WARP_IN_FILES * length(_spokes(corners)).max(axis=1)
    if is_bent.any():
        first = is_bent.argmax()
        place = inspection.place(corners[first].mean(axis=0))
        raise InputError(
            f"faces must be planar: {counted(is_bent.sum(), 'is', 'are')} not, such as face {numbers[first]} near "
            f"{place}, which bends by {bends[first] * inspection.frame.unit:.3g}"
        )


def _divided(
    points: np.ndarray, faces: np.ndarray, normals: np.ndarray, numbers: np.ndarray, inspection: Inspection
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield batches of triangles that cover `faces` (n, m), with the number of the face that each comes from."""
    corner_count = faces.shape[1]
    least_height = LEAST_HEIGHT_IN_ROUND_OFFS * (inspection.round_off + inspection.frame.resolution)
    for apex in range(APEXES_TRIED):
        from_apex = np.roll(faces, -apex, axis=1)
        is_fan = _is_fan(points[from_apex], normals, least_height)
        yield _fans(from_apex[is_fan]), np.repeat(numbers[is_fan], corner_count - 2)
        faces, normals, numbers = faces[~is_fan], normals[~is_fan], numbers[~is_fan]
    for face, normal, number in zip(faces, normals, numbers.tolist(), strict=True):
        triangles = face[_concave_triangles(points[face], normal, number, least_height, inspection)]
        yield triangles, np.full(len(triangles), number)


def _is_fan(corners: np.ndarray, normals: np.ndarray, least_height: float) -> np.ndarray:
    """Return whether each polygon's whole outline is seen from its first corner, once and in order."""
    spokes = corners[:, 1:] - corners[:, :1]
    doubled_areas = dot(np.cross(spokes[:, :-1], spokes[:, 1:]), normals[:, None])
    lengths = length(spokes)
    turns_left = doubled_areas > least_height * np.maximum(lengths[:, :-1], lengths[:, 1:])
    swept_angle = np.arctan2(doubled_areas, dot(spokes[:, :-1], spokes[:, 1:])).sum(axis=1)
    return turns_left.all(axis=1) & (swept_angle < WIDEST_FAN)


def _fans(faces: np.ndarray) -> np.ndarray:
    """Return the triangles (0, i, i + 1) of each of the faces (n, m)."""
    return np.stack(np.broadcast_arrays(faces[:, :1], faces[:, 1:-1], faces[:, 2:]), axis=-1).reshape(-1, 3)


def _concave_triangles(
    corners: np.ndarray, normal: np.ndarray, number: int, least_height: float, inspection: Inspection
) -> np.ndarray:
    """Return triangles that cover one polygon, as positions in its `corners` (m, 3)."""
    in_plane = (corners - corners[0]) @ plane_basis(normalised(normal)).T
    outline = in_plane @ np.array([1, 1j])
    if not crosses_itself(outline, inspection.rounding_distance):
        triangles = clip_ears(outline, least_height, negligible_height=inspection.weld_distance)
        if triangles is not None:
            return triangles
    raise InputError(f"faces must not cross themselves: face {number} near {inspection.place(corners[0])} does")


def _note_warped(
    points: np.ndarray,
    polygons: Polygons,
    is_warped: np.ndarray,
    triangles: np.ndarray,
    face_numbers: np.ndarray,
    inspection: Inspection,
) -> None:
    """Report the faces that were not planar, and how much the choice of their diagonals matters."""
    # The two ways to split a quadrilateral lie equally far on either side of the mean of its corners.
    centres = np.add.reduceat(points[polygons.corners], polygons.starts) / polygons.counts[:, None]
    volumes_over_centres = cone_volumes(points[triangles] - centres[face_numbers, None])
    doubt = 2 * np.abs(volumes_over_centres[is_warped[face_numbers]]).sum()
    inspection.note(
        int(is_warped.sum()),
        "split",
        "face that was not quite planar",
        "faces that were not quite planar",
        f"other diagonals would change the volume by up to {inspection.volume_text(doubt, 2)}",
    )
