"""Find the lines that show a body, or a set of magnets, in a picture.

`BodyOutline` and `MagnetsOutline` both have `centroid`, `inside`, `section` and `wire_frame`, so a picture need not
know which it has. For magnets, inside means that M is not zero. A line is (points, 3) in the user's coordinates.

`Magnets._parts` are the bodies and sets of cells as the user gave them. `Magnets._assembly` joins them in one local
`frame`, and its `group` has their geometry without M.
"""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from ..bodies.body import Body
from ..geometry import sections
from ..geometry.mesh import Mesh
from ..magnets.magnets import Magnets
from ..magnets.material import magnetization_at
from ..tools.caching import cached_property

LINE_WIDTH = 0.8
# A vertex lies in a plane if their distance is below this share of the coordinates, which allows for rounding.
IN_PLANE = 1e-12
# A shadow is traced on this many points each way, which is about a panel's number of pixels.
SHADOW_POINTS = 400
# Those points reach this share of the size beyond the magnets, so that the contour closes around them.
SHADOW_MARGIN = 0.02
# The thickness is a sum of heights with signs, so beside the material it may be a rounding error and not zero.
LEAST_THICKNESS = 1e-6


@dataclass(frozen=True)
class BodyOutline:
    body: Body

    @property
    def centroid(self) -> np.ndarray:
        return self.body.centroid

    def inside(self, points: np.ndarray) -> np.ndarray:
        """Tell which of the points (..., 3) are in the body and not on its surface."""
        within, on_surface = self.body.locate(points.reshape(-1, 3))
        return (within & ~on_surface).reshape(points.shape[:-1])

    def section(self, normal: int, level: float) -> list[np.ndarray]:
        """Give the lines in which the surface meets the plane where the coordinate `normal` equals `level`."""
        in_plane = np.array(self.centroid)
        in_plane[normal] = level
        frame = self.body.frame
        return list(frame.world(self.body.local_outline(frame.local(in_plane), np.eye(3)[normal])))

    def wire_frame(self) -> list[np.ndarray]:
        return [self.body.frame.world(line) for line in self.body.local_wire_frame()]


@dataclass(frozen=True)
class MagnetsOutline:
    magnets: Magnets

    @property
    def centroid(self) -> np.ndarray:
        """This is the mean of the bodies' centroids, whatever their volumes."""
        return self.magnets.centroids.mean(axis=0)

    @cached_property
    def _flat_surface(self) -> Mesh | None:
        """These are the flat faces between material and air, facing the air. Those between two cells are left out."""
        faces = self.magnets._assembly.group.faces
        if not faces or not faces.material_jumps.any():
            return None
        surface, _ = faces.outer_surface()
        return Mesh(self.magnets._assembly.frame.world(surface.points), surface.triangles)

    @cached_property
    def _curved_bodies(self) -> list[Body]:
        return [body for part in self.magnets._parts for body in part.curved.values()]

    def arrow_places(self) -> np.ndarray:
        """Give a point in each uniformly magnetized body or cell, (n, 3), in the order of `Magnets.M`."""
        return np.concatenate([part.region_centres() for part in self.magnets._parts])

    def inside(self, points: np.ndarray) -> np.ndarray:
        """Tell at which of the points (..., 3) there is any magnetization."""
        assembly = self.magnets._assembly
        M = magnetization_at(assembly, assembly.frame.local(points.reshape(-1, 3)))
        is_magnetized = np.abs(M).max(axis=1) > 0
        return is_magnetized.reshape(points.shape[:-1])

    def section(self, normal: int, level: float) -> list[np.ndarray]:
        """Give the lines in which the surfaces meet the plane where the coordinate `normal` equals `level`."""
        lines = []
        for body in self._curved_bodies:
            if body.bounds[0, normal] <= level <= body.bounds[1, normal]:
                lines += BodyOutline(body).section(normal, level)
        if self._flat_surface:
            direction = np.eye(3)[normal]
            surface_tol = IN_PLANE * np.abs(self.magnets.bounds).max()
            lines += list(sections.outline(self._flat_surface, level * direction, direction, surface_tol))
        return lines

    def wire_frame(self) -> list[np.ndarray]:
        lines = []
        for body in self._curved_bodies:
            lines += BodyOutline(body).wire_frame()
        if self._flat_surface:
            lines += list(sections.wire_frame(self._flat_surface))
        return lines

    def draw_shadow(self, ax: Axes, colour: str, length_factor: float) -> None:
        """Draw the outline as it is seen along z, with lengths multiplied by `length_factor`."""
        low, high = self.magnets.bounds[:, :2]
        margin = SHADOW_MARGIN * (high - low)
        x, y = np.linspace(low - margin, high + margin, SHADOW_POINTS).T
        thickness = self.magnets.thickness(np.stack(np.meshgrid(x, y), axis=-1))
        if thickness.any():
            in_shadow = thickness > LEAST_THICKNESS * thickness.max()
            ax.contour(
                x * length_factor, y * length_factor, in_shadow, levels=[0.5], colors=colour, linewidths=LINE_WIDTH
            )
