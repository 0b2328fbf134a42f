"""Where the material of an assembly is: its magnetization at points, and its thickness along z. Points are local."""

import numpy as np

from ..backends import best_on_host
from ..backends.formulas import TENSOR
from ..bodies.location import curved_hits
from ..geometry import rays
from ..geometry.box_tree import BoxTree, overlapping
from ..geometry.mesh import Mesh, sides_of
from ..operators.listed import ListedSum, Pairs
from ..sources.curved_surfaces import CurvedSurfaces
from ..sources.distribution import Distribution
from ..sources.flat_faces import FlatFaces
from ..sources.interface import Surfaces
from ..tools.arrays import chunks, dot, length, normalised
from .assembly import Assembly

# A direction that no face of an ordinary body will share.
ODD_DIRECTION = np.array([0.5773, 0.3191, 0.7516])
# A point on a surface is judged from this many times that surface's tolerance away, so that it is clear of it.
TOLERANCES_ASIDE = 30
# A point within this many tolerances of an edge is on it. More than one takes in every point that `touching` put there.
TOLERANCES_ON_AN_EDGE = 2
# A step of this many tolerances is lost in the rounding of any distance that is not zero, so only its direction counts.
VANISHING_STEP = 1e-20
# The rays of this many points take some hundreds of megabytes.
POINTS_AT_ONCE = 2**21
# Adding up jumps of M leaves about this share of the largest, times the root of their number, as round-off.
ROUND_OFF_OF_JUMPS = 1e-15


def magnetization_at(assembly: Assembly, points: np.ndarray) -> np.ndarray:
    """Return M, (points, 3). On a surface each side counts by the solid angle that it fills, as it does in H."""
    M = np.zeros((len(points), 3))
    if flat := assembly.flat:
        assert flat.strengths is not None
        for batch in _batches_close_to(flat.sources, points):
            M[batch] += _within_flat_faces(flat.sources, flat.strengths, points[batch])
    if curved := assembly.curved:
        assert curved.strengths is not None
        for batch in _batches_close_to(curved.sources, points):
            M[batch] += _within_curved_surfaces(curved.sources, curved.strengths, points[batch])
    return M


def _batches_close_to(surfaces: Surfaces, points: np.ndarray) -> list[np.ndarray]:
    """Return, in batches, the indices of the points within the surfaces' bounding box."""
    low, high = surfaces.bounds
    margin = surfaces.surface_tol.max()
    within = np.flatnonzero(((points >= low - margin) & (points <= high + margin)).all(axis=1))
    return [within[batch] for batch in chunks(len(within), POINTS_AT_ONCE)]


def _within_flat_faces(faces: FlatFaces, face_jumps: np.ndarray, points: np.ndarray) -> np.ndarray:
    """M at a point is the sum of the jumps along a ray from it to the air.

    That is Σ ΔM Ω / 4π, where Ω is the solid angle of a triangle: positive from behind it, and 0 within its plane. A
    ray from a point on a surface is ambiguous, so such a point p first steps aside. The step changes Ω only for the
    triangles that p lies on, so M(p) = M(p + step) - Σ ΔM Ω(p + step) / 4π, summed over those. Only the
    step's direction matters, so Ω is taken in the limit of a vanishing step, and the ray from a finite one.
    """
    mesh = faces.mesh
    jumps = face_jumps[faces.facets.labels]
    surface_tol = faces.surface_tol[faces.facets.labels]
    from_stepping = np.zeros((len(points), 3))
    steps = np.zeros(len(points))
    for point, triangle in rays.touching(mesh, points, surface_tol):
        np.maximum.at(steps, point, TOLERANCES_ASIDE * surface_tol[triangle])
        shares = _solid_angles_after_step(mesh, triangle, points[point], surface_tol[triangle]) / (4 * np.pi)
        np.add.at(from_stepping, point, jumps[triangle] * shares[:, None])

    beside = np.zeros((3, len(points)))
    crossings = np.zeros(len(points))
    for point, triangle, faces_up in rays.crossings_above(mesh.corners, points + steps[:, None] * ODD_DIRECTION):
        for total, jump in zip(beside, jumps.T, strict=True):
            total += np.bincount(point, np.where(faces_up, jump[triangle], -jump[triangle]), len(points))
        crossings += np.bincount(point, minlength=len(points))
    # In the air the jumps cancel, and their round-off must not be taken for a magnetization.
    round_off = ROUND_OFF_OF_JUMPS * np.abs(jumps).max() * np.sqrt(crossings)
    return np.where(np.abs(beside) > round_off, beside, 0).T - from_stepping


def _solid_angles_after_step(
    mesh: Mesh, triangles: np.ndarray, points: np.ndarray, surface_tol: np.ndarray
) -> np.ndarray:
    """Return Ω of each triangle, as seen from a point on it that has taken a vanishing step along `ODD_DIRECTION`.

    Let the point lie a `depth` d behind the plane. Let an edge lie t `across` from it, with an end l `along`
    and R away. Then Ω = sign(d) Σ arctan(t l / (t² + d² + |d| R)), taken between the two ends of each edge (Wilton and
    others, IEEE Trans. Antennas Propag. 32, 276, 1984).
    """
    normals = mesh.normals[triangles, None]
    sides = sides_of(mesh.corners[triangles])
    tangents = normalised(sides)
    outward = np.cross(tangents, normals)
    to_corners = mesh.corners[triangles] - points[:, None]
    step = VANISHING_STEP * surface_tol[:, None, None] * ODD_DIRECTION

    def after_step(distances: np.ndarray, direction: np.ndarray) -> np.ndarray:
        is_zero = np.abs(distances) <= TOLERANCES_ON_AN_EDGE * surface_tol[:, None]
        return np.where(is_zero, 0, distances) - dot(step, direction)

    depth = -dot(step, normals)
    across = after_step(dot(to_corners, outward), outward)
    off_line_squared = across**2 + depth**2

    def angle_of_end(along: np.ndarray) -> np.ndarray:
        return np.arctan(across * along / (off_line_squared + np.abs(depth) * np.sqrt(off_line_squared + along**2)))

    start = dot(to_corners, tangents)
    angles = angle_of_end(after_step(start + length(sides), tangents)) - angle_of_end(after_step(start, tangents))
    return (np.sign(depth) * angles).sum(axis=1)


def _within_curved_surfaces(surfaces: CurvedSurfaces, M_of_bodies: np.ndarray, points: np.ndarray) -> np.ndarray:
    M = np.zeros((len(points), 3))
    for hits in curved_hits(surfaces, points):
        shares = hits.is_inside.astype(float)
        if count := int(hits.is_on_surface.sum()):
            # The trace of a body's tensor is the share of the solid angle that it fills.
            targets = np.arange(count)
            # `Pairs` takes the numbers of bodies, while `M_of_bodies` has a row for each curved item.
            pairs = Pairs(targets, surfaces.owners[hits.items[hits.is_on_surface]])
            tensors = ListedSum(Distribution(surfaces), TENSOR, best_on_host(), pairs)
            on_surface = points[hits.points[hits.is_on_surface]]
            diagonals = tensors(targets, on_surface[:, None])[:, 0, :3]
            shares[hits.is_on_surface] = diagonals.sum(axis=1)
        np.add.at(M, hits.points, shares[:, None] * M_of_bodies[hits.items])
    return M


def thickness_at(assembly: Assembly, columns: np.ndarray) -> np.ndarray:
    """Return the length of material along z through points (n, 2). At a wall along z it is the mean of both sides."""
    surfaces = assembly.group.surfaces
    if not surfaces:
        return np.zeros(len(columns))
    # The thickness changes steeply at a curved rim, so the step is a tenth of the usual one.
    step = TOLERANCES_ASIDE / 10 * max(kind.surface_tol.max() for kind in surfaces) * ODD_DIRECTION[:2]
    return (_thickness(assembly, columns + step) + _thickness(assembly, columns - step)) / 2


def _thickness(assembly: Assembly, columns: np.ndarray) -> np.ndarray:
    thickness = np.zeros(len(columns))
    if (faces := assembly.group.faces) and faces.material_jumps.any():
        surface, _ = faces.outer_surface()
        for column, _, height, faces_up in rays.crossings(surface.corners, columns):
            np.add.at(thickness, column, np.where(faces_up, height, -height))
    if curved := assembly.group.curved:
        low, high = curved.boxes[..., :2]
        for column, items in overlapping(BoxTree(columns, columns), BoxTree(low, high)):
            for item in np.unique(items).tolist():
                through = column[items == item]
                points = np.column_stack([columns[through], np.full(len(through), curved.centres[item, 2])])
                chords = curved.shapes[item].chords(curved.in_shape_coordinates(item, points), curved.axes[item, 2])
                thickness[through] += curved.units[item] * chords
    return np.maximum(thickness, 0)
