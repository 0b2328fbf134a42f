"""Dividing polygons, convex or not, into triangles."""

import numpy as np

from ..tools.arrays import chunks, dot, length, normalised, plane_basis
from ..tools.errors import InputError
from .inspection import Inspection, counted
from .mesh import cones
from .polygons import Polygons

# Modelling programs write quadrilaterals that bend a little; in a file, this fraction of a face's radius is allowed.
WARP_IN_FILES = 0.05


def triangulate(points: np.ndarray, polygons: Polygons, inspection: Inspection) -> np.ndarray:
    """Triangles that cover the polygons, keeping their order, their winding and all their corners."""
    if (polygons.counts == 3).all():
        return polygons.corners.reshape(-1, 3)
    triangles, owners = [], []
    warped = np.zeros(len(polygons.counts), bool)
    for numbers, faces in polygons.by_count():
        if (count := faces.shape[1]) == 3:
            triangles.append(faces)
            owners.append(numbers)
            continue
        normals, warped[numbers] = _planes(points[faces], numbers, inspection)
        for apex in range(min(count, 4)):
            turned = np.roll(faces, -apex, axis=1)
            fans = np.stack(np.broadcast_arrays(turned[:, :1], turned[:, 1:-1], turned[:, 2:]), axis=-1)
            good = _fans_out(points[turned], normals, _noise(inspection))
            triangles.append(fans[good].reshape(-1, 3))
            owners.append(np.repeat(numbers[good], count - 2))
            faces, normals, numbers = faces[~good], normals[~good], numbers[~good]
        for face, normal, number in zip(faces, normals, numbers.tolist(), strict=True):
            triangles.append(face[_clip_ears(points[face], normal, number, inspection)])
            owners.append(np.full(len(triangles[-1]), number))
    order = np.argsort(owner := np.concatenate(owners), kind="stable")
    pieces, owner = np.concatenate(triangles)[order], owner[order]
    if warped.any():
        # The two ways to split a quadrilateral lie equally far on either side of the mean of its corners.
        centres = np.add.reduceat(points[polygons.corners], polygons.starts) / polygons.counts[:, None]
        doubt = 2 * np.abs(cones(points[pieces] - centres[owner, None])[warped[owner]]).sum()
        effect = f"other diagonals would change the volume by up to {inspection.volume_text(doubt, 2)}"
        names = "face that was not quite planar", "faces that were not quite planar"
        inspection.note(int(warped.sum()), "split", *names, effect)
    return pieces


def _noise(inspection: Inspection) -> float:
    """Return how far round-off may have moved a corner. Corners in a row must not make a sliver because of it."""
    return inspection.round_off + inspection.frame.resolution


def _planes(corners: np.ndarray, numbers: np.ndarray, inspection: Inspection) -> tuple[np.ndarray, np.ndarray]:
    """The polygons' normals, and which of them bend within what a file is allowed."""
    spokes = corners - corners.mean(axis=1, keepdims=True)
    plane = np.linalg.svd(spokes, full_matrices=False)[2][:, 2]
    normals = (
        plane * np.where(dot(np.cross(spokes, np.roll(spokes, -1, axis=1)).sum(axis=1), plane) < 0, -1, 1)[:, None]
    )
    bend = np.abs(dot(spokes, normals[:, None])).max(axis=1)
    allowed = np.maximum(inspection.weld_distance, inspection.from_file * WARP_IN_FILES * length(spokes).max(axis=1))
    if (bad := bend > allowed).any() and not inspection.source.repair:
        worst = bad.argmax()
        raise InputError(
            f"faces must be planar: {counted(bad.sum(), 'is', 'are')} not, such as face {numbers[worst]} near "
            f"{inspection.place(corners[worst].mean(axis=0))}, which bends by {bend[worst] * inspection.frame.unit:.3g}"
        )
    return normals, bend > inspection.weld_distance


def _fans_out(corners: np.ndarray, normals: np.ndarray, round_off: float) -> np.ndarray:
    """Whether the whole outline is seen from the first corner, once and in order."""
    spokes = corners[:, 1:] - corners[:, :1]
    turn = dot(np.cross(spokes[:, :-1], spokes[:, 1:]), normals[:, None])
    swept = np.arctan2(turn, dot(spokes[:, :-1], spokes[:, 1:])).sum(axis=1)
    reach = length(spokes)
    return (turn > 4 * round_off * np.maximum(reach[:, :-1], reach[:, 1:])).all(axis=1) & (swept < 2 * np.pi - 1e-9)


def _left_of(start: np.ndarray, end: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Signed distance from the line through `start` and `end`; points of the plane are complex numbers."""
    return ((points - start) * np.conj(end - start)).imag / np.maximum(np.abs(end - start), 1e-300)


def _crosses_itself(outline: np.ndarray, margin: float) -> bool:
    ends = np.roll(outline, -1)

    def straddles(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
        one, other = _left_of(a, b, c), _left_of(a, b, d)
        return (np.minimum(one, other) < -margin) & (np.maximum(one, other) > margin)

    for part in chunks(len(outline), 2**18 // len(outline)):
        a, b = outline[part, None], ends[part, None]
        if (straddles(a, b, outline, ends) & straddles(outline, ends, a, b)).any():
            return True
    return False


def _clip_ears(corners: np.ndarray, normal: np.ndarray, number: int, inspection: Inspection) -> np.ndarray:
    """Positions in the outline of triangles that cover one concave polygon."""
    outline = (corners - corners[0]) @ plane_basis(normalised(normal)).T @ np.array([1, 1j])
    margin = 4 * _noise(inspection)
    tangled = InputError(f"faces must not cross themselves: face {number} near {inspection.place(corners[0])} does")
    if _crosses_itself(outline, inspection.rounding_distance):
        raise tangled
    left = np.flatnonzero(outline != np.roll(outline, 1))
    ears, at, misses = [], 0, 0
    while len(left) > 3 and misses < len(left):
        ear = left.take([at - 1, at, at + 1], mode="wrap")
        (a, b, c), rest = outline[ear], outline[left]
        if _left_of(c, a, b) > margin:
            within = np.minimum.reduce([_left_of(a, b, rest), _left_of(b, c, rest), _left_of(c, a, rest)]) >= -margin
            if not (within & (rest != a) & (rest != b) & (rest != c)).any():
                ears.append(ear)
                left, misses = np.delete(left, at % len(left)), -1
        at, misses = at + 1, misses + 1
    # What remains is one triangle, or has no area and is dropped later.
    remainder = [left[[0, i, i + 1]] for i in range(1, len(left) - 1)] or [np.zeros(3, int)]
    if len(remainder) > 1 and any(abs(_left_of(*outline[fan])) > inspection.weld_distance for fan in remainder):
        raise tangled
    return np.array(ears + remainder)
