"""Where the material is: the magnetization at points, and the thickness along z."""

import numpy as np

from ..backends import best_on_host
from ..backends.formulas import TENSOR
from ..geometry import rays
from ..geometry.box_tree import BoxTree, overlapping
from ..geometry.mesh import Mesh, sides_of
from ..operators.listed import ListedSum
from ..sources.curved_surfaces import CurvedPoles
from ..sources.flat_faces import FlatPoles
from ..tools.arrays import chunks, dot, length, normalised
from .assembly import Assembly

# A point on a surface is judged from this many times its `surface_tol` away, in a direction that no face will share.
STEP_ASIDE = 30 * np.array([0.5773, 0.3191, 0.7516])
POINTS_AT_ONCE = 2**21


def magnetization_at(assembly: Assembly, points: np.ndarray) -> np.ndarray:
    """At local points. On a surface each side counts by the solid angle that it fills, as it does in H."""
    M = np.zeros((len(points), 3))
    for poles, add in ((assembly.flat, _add_flat), (assembly.curved, _add_curved)):
        if poles is None:
            continue
        (low, high), margin = poles.bounds, poles.surface_tol.max()
        within = np.flatnonzero(((points >= low - margin) & (points <= high + margin)).all(axis=1))
        for part in chunks(len(within), POINTS_AT_ONCE):
            M[within[part]] += add(poles, points[within[part]])  # type: ignore[arg-type]
    return M


def _add_flat(poles: FlatPoles, points: np.ndarray) -> np.ndarray:
    mesh, jumps, surface_tol = poles.mesh, poles.triangle_jumps, poles.surface_tol[poles.facets.labels]
    assert jumps is not None
    M, steps = np.zeros((len(points), 3)), np.zeros(len(points))
    for point, triangle in rays.touching(mesh, points, surface_tol):
        np.maximum.at(steps, point, surface_tol[triangle])
        np.add.at(
            M, point, jumps[triangle] * _angle_gained(mesh, triangle, points[point], surface_tol[triangle])[:, None]
        )
    # The sum of the jumps above a point leaves round-off in the air, which must not be taken for a field.
    beside, passed = np.zeros((3, len(points))), np.zeros(len(points))
    for point, triangle, upward in rays.crossings_above(mesh.corners, points + steps[:, None] * STEP_ASIDE):
        for total, jump in zip(beside, jumps.T, strict=True):
            total += np.bincount(point, np.where(upward, jump[triangle], -jump[triangle]), len(points))
        passed += np.bincount(point, minlength=len(points))
    return M + np.where(np.abs(beside) > 1e-15 * np.abs(jumps).max() * np.sqrt(passed), beside, 0).T


def _angle_gained(mesh: Mesh, triangles: np.ndarray, points: np.ndarray, surface_tol: np.ndarray) -> np.ndarray:
    """The share of all directions that a triangle loses when a point steps aside from it by next to nothing."""
    normals, sides = mesh.normals[triangles, None], sides_of(mesh.corners[triangles])
    offsets, tangents = mesh.corners[triangles] - points[:, None], normalised(sides)
    outward, step = np.cross(tangents, normals), 1e-20 * surface_tol[:, None, None] * STEP_ASIDE

    def after_step(distances: np.ndarray, direction: np.ndarray) -> np.ndarray:
        return np.where(np.abs(distances) <= 2 * surface_tol[:, None], 0, distances) - dot(step, direction)

    start, depth = dot(offsets, tangents), -dot(step, normals)
    across, angles = after_step(dot(offsets, outward), outward), 0.0
    for sense, along in ((-1, after_step(start, tangents)), (1, after_step(start + length(sides), tangents))):
        off_squared = across**2 + depth**2
        angles += sense * np.arctan(across * along / (off_squared + np.abs(depth) * np.sqrt(off_squared + along**2)))
    return -(np.sign(depth) * angles).sum(axis=1) / (4 * np.pi)


def _add_curved(poles: CurvedPoles, points: np.ndarray) -> np.ndarray:
    assert poles.M is not None
    M, (low, high), margin = np.zeros((len(points), 3)), poles.boxes, poles.surface_tol[:, None]
    for point, item in overlapping(BoxTree(points, points), BoxTree(low - margin, high + margin)):
        own, shares, on_surface = poles.own(item, points[point]), np.empty(len(item)), np.empty(len(item), bool)
        for shape, alike in poles.alike(item):
            shares[alike] = shape.height(own[alike]) < 0
            on_surface[alike] = shape.on_surface(own[alike], poles.surface_tol[item[alike]] / poles.units[item[alike]])
        if count := int(on_surface.sum()):
            rows, tensor = np.arange(count), poles.without_magnetization
            seen = ListedSum(tensor, TENSOR, best_on_host(), rows, poles.owners[item[on_surface]], count)
            shares[on_surface] = seen(rows, points[point[on_surface], None])[:, 0, :3].sum(axis=1)
        np.add.at(M, point, shares[:, None] * poles.M[item])
    return M


def thickness_at(assembly: Assembly, columns: np.ndarray) -> np.ndarray:
    """Along z through local points (n, 2). On the shadow of a wall along z, the mean of its two sides."""
    if not assembly.surfaces:
        return np.zeros(len(columns))
    step = max(poles.surface_tol.max() for poles in assembly.surfaces) * STEP_ASIDE[:2] / 10
    return (_thickness(assembly, columns + step) + _thickness(assembly, columns - step)) / 2


def _thickness(assembly: Assembly, columns: np.ndarray) -> np.ndarray:
    total = np.zeros(len(columns))
    if (faces := assembly.faces) and (fills := faces.fills[faces.labels]).any():
        corners, fills = faces.points[faces.triangles[fills != 0]], fills[fills != 0]
        for column, triangle, height, upward in rays.crossings(corners, columns):
            np.add.at(total, column, np.where(upward, height, -height) * fills[triangle])
    if curved := assembly.curved:
        low, high = curved.boxes[..., :2]
        for column, item in overlapping(BoxTree(columns, columns), BoxTree(low, high)):
            for own in np.unique(item).tolist():
                chosen = column[item == own]
                points = np.column_stack([columns[chosen], np.full(len(chosen), curved.centres[own, 2])])
                total[chosen] += curved.units[own] * curved.shapes[own].chords(
                    curved.own(own, points), curved.axes[own, 2]
                )
    return np.maximum(total, 0)
