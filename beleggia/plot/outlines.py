"""The lines that show a body, or many magnets, in a picture."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from ..bodies.body import Body
from ..geometry import sections
from ..geometry.mesh import Mesh
from ..magnets.magnets import Magnets
from ..magnets.material import magnetization_at

PREFIXES = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}


def draw_lines(ax: Any, lines: list[np.ndarray], shown: list[int], colour: str = "black", scale: float = 1.0) -> None:
    flat = [line[:, shown] * scale for line in lines]
    ax.add_collection(LineCollection(flat, colors=colour, linewidths=0.8, capstyle="round"), autolim=False)


def wire_frame(body: Body) -> list[np.ndarray]:
    return [body.frame.world(line) for line in body.local_wire_frame()]


def shown_unit(unit: str | None, size: float) -> tuple[str, float]:
    """For magnets: the unit on the axes, and the factor on lengths. With none named, they are metres with a prefix."""
    if unit is not None:
        return unit, 1.0
    name = next((name for name, metres in PREFIXES.items() if size >= 0.5 * metres), "nm")
    return name, 1 / PREFIXES[name]


@dataclass(frozen=True)
class OneBody:
    body: Body

    @property
    def centroid(self) -> np.ndarray:
        return self.body.centroid

    @property
    def bounds(self) -> np.ndarray:
        return self.body.bounds

    def inside(self, points: np.ndarray) -> np.ndarray:
        within, on_surface = self.body.locate(points.reshape(-1, 3))
        return (within & ~on_surface).reshape(points.shape[:-1])

    def section(self, normal: int, level: float) -> list[np.ndarray]:
        point = self.body.frame.local(np.where(np.arange(3) == normal, level, self.centroid))
        return list(self.body.frame.world(self.body.local_outline(point, np.eye(3)[normal])))


@dataclass(frozen=True)
class ManyBodies:
    magnets: Magnets

    @property
    def centroid(self) -> np.ndarray:
        return self.magnets.centroids.mean(axis=0)

    @property
    def bounds(self) -> np.ndarray:
        return self.magnets.bounds

    @cached_property
    def shell(self) -> Mesh | None:
        """The faces between material and air."""
        faces = self.magnets._assembly.group.faces
        if not faces or not (fills := faces.material_jumps[faces.labels]).any():
            return None
        triangles = np.where(fills[:, None] > 0, faces.triangles, faces.triangles[:, ::-1])[fills != 0]
        return Mesh(self.magnets._assembly.frame.world(faces.points), triangles)

    @cached_property
    def curved(self) -> list[Body]:
        return [body for part in self.magnets._parts for body in part.curved.values()]

    def inside(self, points: np.ndarray) -> np.ndarray:
        return (
            np.abs(magnetization_at(self.magnets._assembly, self.magnets._assembly.frame.local(points.reshape(-1, 3))))
            .max(axis=1)
            .reshape(points.shape[:-1])
            > 0
        )

    def section(self, normal: int, level: float) -> list[np.ndarray]:
        cut = [body for body in self.curved if body.bounds[0, normal] <= level <= body.bounds[1, normal]]
        lines = [line for body in cut for line in OneBody(body).section(normal, level)]
        if self.shell:
            surface_tol = 1e-12 * np.abs(self.bounds).max()
            lines += list(sections.outline(self.shell, level * np.eye(3)[normal], np.eye(3)[normal], surface_tol))
        return lines

    def wire_frame(self) -> list[np.ndarray]:
        lines = [line for body in self.curved for line in wire_frame(body)]
        return lines + (list(sections.wire_frame(self.shell)) if self.shell else [])

    def draw_shadow(self, ax: Any, colour: str, scale: float = 1.0) -> None:
        """The outline as it is seen along z."""
        low, high = self.bounds[:, :2] + np.outer([-0.02, 0.02], np.ptp(self.bounds[:, :2], axis=0))
        x, y = np.linspace(low, high, 400).T
        thickness = self.magnets.thickness(np.stack(np.meshgrid(x, y), axis=-1))
        if thickness.any():
            ax.contour(x * scale, y * scale, thickness > 1e-6 * thickness.max(), [0.5], colors=colour, linewidths=0.8)
