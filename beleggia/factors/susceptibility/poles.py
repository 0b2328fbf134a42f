"""The poles that a uniform applied field induces on a set of panels, for every χ at once.

With T the operator that gives minus the normal field just inside the surface, the pole strengths over χ satisfy
(1 + χ T) s = n·H. Each panel's equation is its mean flux, from the solid angle that it subtends at the other
panels' centroids, so no flux is lost however coarse the panels are. The Krylov space of T does not depend on χ:
it is built once, the large matrix is dropped, and each χ costs a small solve.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...backends.formulas import SLOPE
from ...backends.protocol import Backend
from ...bodies.base import Body
from ...geometry.mesh import Mesh, area_vectors
from ...poles.flat import FlatPoles
from ...tools.arrays import chunks, group_sums, length
from ...tools.memory import require_memory
from ..mean import shares
from .panels import Panels

Operator = Callable[[np.ndarray], np.ndarray]

MOST_STEPS = 240
RESIDUAL = 1e-5
# Beyond this the matrix is kept in float32.
MOST_PANELS_IN_FLOAT64 = 12_000


def solid_angles(body: Body, panels: Panels, points: np.ndarray, engine: Backend, dtype: type) -> np.ndarray:
    corners = panels.corners.copy()
    # Every face needs four sides, so a triangle gets a corner in the middle of one.
    is_triangle = (corners[:, 3] == corners[:, 0]).all(axis=1)
    corners[is_triangle, 3] = (corners[is_triangle, 2] + corners[is_triangle, 0]) / 2
    triangles = (4 * np.arange(len(panels))[:, None] + [0, 1, 3, 1, 2, 3]).reshape(-1, 3)
    facets = Mesh(corners.reshape(-1, 3), triangles).grouped(np.repeat(np.arange(len(panels)), 2))
    snap, floor = np.full(len(facets), body.snap), np.full(len(facets), body.floor)
    table = FlatPoles(facets=facets, M=facets.normals, channels=1, snap=snap, floor=floor).table(engine, SLOPE)
    return engine.solid_angles(table, len(panels), points, dtype)


def dense_operator(body: Body, panels: Panels, engine: Backend) -> Operator:
    dtype = np.float64 if len(panels) <= MOST_PANELS_IN_FLOAT64 else np.float32
    require_memory(np.dtype(dtype).itemsize * float(len(panels)) ** 2, f"the matrix of {len(panels):,} panels")
    matrix = solid_angles(body, panels, panels.measures[1], engine, dtype)
    return lambda poles: poles / 2 - poles.astype(dtype) @ matrix.T / (4 * np.pi)


def ring_operator(body: Body, wedge: Panels, sides: int, engine: Backend) -> tuple[Panels, Operator]:
    """The panels of `sides` turned copies of a wedge. A uniform field excites only the harmonics 0 and 1."""
    angles = 2 * np.pi * np.arange(sides) / sides
    across = (wedge.corners[..., 0] + 1j * wedge.corners[..., 1]) * np.exp(1j * angles)[:, None, None]
    corners = np.stack(np.broadcast_arrays(across.real, across.imag, wedge.corners[..., 2]), axis=-1)
    panels = Panels(corners.reshape(-1, 4, 3), np.zeros(sides * len(wedge), int))
    harmonics = np.stack([np.ones(sides), np.cos(angles), np.sin(angles)])
    matrices = np.zeros((3, len(wedge) ** 2))
    for part in chunks(sides, 2**23 // len(wedge) ** 2):
        some = Panels(corners[part].reshape(-1, 4, 3), panels.shell)
        angles_seen = solid_angles(body, some, wedge.measures[1], engine, np.float64)
        matrices += harmonics[[0, 1, 1], part] @ angles_seen.reshape(part.stop - part.start, -1)
    matrices = matrices.reshape(3, len(wedge), -1) / (4 * np.pi * (harmonics**2).sum(axis=1))[:, None, None]

    def apply(poles: np.ndarray) -> np.ndarray:
        amplitudes = harmonics @ poles.reshape(len(poles), sides, -1)
        return poles / 2 - (harmonics.T @ (matrices @ amplitudes[..., None])[..., 0]).reshape(poles.shape)

    return panels, apply


class Poles:
    """One Arnoldi process for the field along each axis, in the inner product of the pole density."""

    def __init__(self, panels: Panels, operator: Operator) -> None:
        self.panels = panels
        self.area_vectors, self.centroids = panels.measures
        areas = length(self.area_vectors)
        shell_share = areas / np.bincount(panels.shell, areas)[panels.shell]
        self.norms = np.sqrt((self.area_vectors.T**2 / areas).sum(axis=1))
        basis = np.empty((3, MOST_STEPS + 1, len(panels)))
        hessenberg = np.zeros((3, MOST_STEPS + 1, MOST_STEPS))
        basis[:, 0] = self.area_vectors.T / self.norms[:, None]
        for steps in range(1, MOST_STEPS + 1):
            new = operator(basis[:, steps - 1])
            for _ in range(2):
                # Each closed surface carries no net pole strength; at χ = ∞ or -1 nothing else would hold it there.
                new -= shell_share * group_sums(panels.shell, new.T, panels.shell.max() + 1)[panels.shell].T
                overlaps = basis[:, :steps] @ (new / areas)[..., None]
                hessenberg[:, :steps, steps - 1] += overlaps[..., 0]
                new -= (overlaps.swapaxes(1, 2) @ basis[:, :steps])[:, 0]
            remainder = np.sqrt((new**2 / areas).sum(axis=1))
            # A process that has found its whole space idles until the others finish.
            remainder[remainder < 1e-9] = 0
            hessenberg[~basis[:, steps - 1].any(axis=1), steps - 1, steps - 1] = 0.5
            hessenberg[:, steps, steps - 1] = remainder
            basis[:, steps] = new / np.where(remainder > 0, remainder, np.inf)[:, None]
            if steps % 2 == 0:
                self.hessenberg = hessenberg[:, :steps, :steps].copy()
                self.residual = max(np.abs(self._solve(chi)[:, -1] * remainder).max() for chi in (np.inf, -1.0))
                if self.residual < RESIDUAL:
                    break
        self.basis = basis[:, :steps].copy()

    def _solve(self, chi: float) -> np.ndarray:
        (a,), (b,) = shares(np.array([chi]))
        identity = np.eye(self.hessenberg.shape[1])
        return np.linalg.solve(
            a * identity + b * self.hessenberg, np.broadcast_to(identity[:, :1], (3, len(identity), 1))
        )[..., 0]

    @cached_property
    def _modes(self) -> tuple[np.ndarray, np.ndarray]:
        """For each axis: the eigenvalues (3, m), and each mode's share of the Krylov vectors (3, vector, mode)."""
        values, vectors = np.linalg.eig(self.hessenberg)
        return values, vectors * np.linalg.inv(vectors)[:, None, :, 0] * self.norms[:, None, None]

    def _averages(self, probes: np.ndarray, chi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sums over the poles, weighted by each probe, that give <M> and -<H_d> up to one factor: (χ, probe, axis)."""
        (values, vectors), (a, b) = self._modes, shares(chi)
        seen = probes @ self.basis.swapaxes(1, 2) @ vectors
        gains = 1 / (a + b * values[..., None])
        sums = np.array([seen @ gains, seen * values[:, None] @ gains]).transpose(0, 3, 2, 1)
        return tuple(sums if np.iscomplexobj(chi) else sums.real)

    def mean_tensor(self, chi: np.ndarray) -> np.ndarray:
        magnetization, field = self._averages(self.centroids.T, chi)
        tensors = field @ np.linalg.inv(magnetization)
        return (tensors + tensors.swapaxes(1, 2)) / 2

    def section_factor(self, point: np.ndarray, normal: np.ndarray, chi: np.ndarray, snap: float) -> np.ndarray:
        """The flux of M through a section is the total pole strength on one side of it."""
        halves = self.panels.halves
        heights = (halves - point) @ normal
        heights[np.abs(heights) < snap] = 0
        areas = np.stack([length(area_vectors(half)) for half in halves])
        beyond = (areas * _fraction_above(heights)).sum(axis=0) / areas.sum(axis=0)
        magnetization, field = self._averages(beyond[None], chi)
        return field[:, 0] @ normal / (magnetization[:, 0] @ normal)


def _fraction_above(heights: np.ndarray) -> np.ndarray:
    """Of each triangle's area, from the heights of its corners; a half for one in the plane."""
    low, middle, high = np.moveaxis(np.sort(heights, axis=-1), -1, 0)
    tip_above = high**2 / np.maximum((high - low) * (high - middle), 1e-300)
    tip_below = low**2 / np.maximum((high - low) * (middle - low), 1e-300)
    cut = np.where(middle <= 0, tip_above, 1 - tip_below)
    return np.where((low < 0) & (high > 0), cut, (1 + np.sign(low + high)) / 2)
