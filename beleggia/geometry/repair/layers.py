"""What lies on either side of each triangle of a closed surface.

The *winding number* of a point counts the triangles that a ray from it crosses, with +1 for each that faces along the
ray and -1 for each that faces back. If the surface is wound rightly, it is 1 in the solid and 0 outside, and 2 where
parts overlap. Whether it is odd does not depend on the winding. Here one ray is sent through each triangle.

Where parts touch, triangles lie on each other, and rounding decides which is first. So they are taken together as one
*layer*, and the winding numbers are those on the two sides of the whole layer.
"""

import numpy as np

from ...tools.arrays import dot, normalised, plane_basis
from ..mesh import unit_normals
from ..rays import crossings

# The next two constants have arbitrary digits, so that a ray is unlikely to graze an edge of a drawn model.
_SKEW_DIRECTION = normalised(np.array([0.2718, 0.3141, 0.9096]))
# These are the barycentric coordinates of a point well within a triangle.
WITHIN = np.array([0.3183, 0.3679, 0.3138])
# These rows are three perpendicular directions for rays. Each triangle takes the one that is closest to its normal.
RAY_AXES = np.vstack([plane_basis(_SKEW_DIRECTION), _SKEW_DIRECTION])
# That ray is slanted, so it sees a gap as up to √3 times wider. This is √3, rounded up.
MOST_SLANT = 2
# Two triangles of a layer lie on each other if their normals are within 8°. Otherwise they only meet near the ray.
PARALLEL_COSINE = 0.99


class Layers:
    """The winding numbers beside triangles (n, 3, 3), of which those within `gap` of each other make one layer.

    Attributes
    ----------
    front, back
        The winding number on the side to which each triangle's normal points, and on the other side.
    layer_size
        The number of triangles in each triangle's layer, including itself.
    a, b, same_way
        Triangle a[i] lies on triangle b[i], and `same_way[i]` says whether their normals agree.
    """

    def __init__(self, corners: np.ndarray, gap: float) -> None:
        normals = unit_normals(corners)
        cosines_with_axes = normals @ RAY_AXES.T
        ray_axis = np.abs(cosines_with_axes).argmax(axis=1)

        winding_above = np.zeros(len(corners), int)
        step_across_layer = np.zeros(len(corners), int)
        self.layer_size = np.zeros(len(corners), int)
        pairs = [np.empty((2, 0), int)]
        for axis in np.unique(ray_axis).tolist():
            # In these coordinates the rays run up along z.
            turned = corners @ np.roll(RAY_AXES, 2 - axis, axis=0).T
            triangle_of_ray = np.flatnonzero(ray_axis == axis)
            ray_starts = WITHIN @ turned[triangle_of_ray]
            for hits in crossings(turned, ray_starts[:, :2]):
                triangle = triangle_of_ray[hits.column]
                rise = hits.height - ray_starts[hits.column, 2]
                sign = np.where(hits.upward, 1, -1)
                is_above = rise > MOST_SLANT * gap
                is_in_layer = np.abs(rise) <= MOST_SLANT * gap
                np.add.at(winding_above, triangle[is_above], sign[is_above])
                np.add.at(step_across_layer, triangle[is_in_layer], sign[is_in_layer])
                np.add.at(self.layer_size, triangle[is_in_layer], 1)
                pairs.append(np.stack([triangle, hits.triangle])[:, is_in_layer & (triangle != hits.triangle)])

        winding_below = winding_above + step_across_layer
        faces_up = cosines_with_axes[np.arange(len(corners)), ray_axis] > 0
        self.front = np.where(faces_up, winding_above, winding_below)
        self.back = np.where(faces_up, winding_below, winding_above)

        a, b = np.concatenate(pairs, axis=1)
        cosines = dot(normals[a], normals[b])
        is_parallel = np.abs(cosines) > PARALLEL_COSINE
        self.a = a[is_parallel]
        self.b = b[is_parallel]
        self.same_way = cosines[is_parallel] > 0

    @property
    def facing(self) -> np.ndarray:
        """By parity alone: 1 where the normal leaves the solid, -1 where it enters, and 0 if both sides are alike."""
        return self.back % 2 - self.front % 2

    @property
    def borders_overlap(self) -> np.ndarray:
        """This marks each triangle that has a side whose winding number is neither 0 nor 1."""
        return (np.minimum(self.front, self.back) < 0) | (np.maximum(self.front, self.back) > 1)
