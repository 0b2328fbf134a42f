"""The boxes and modes of the Fourier route, and what they cost.

For an isolated body the spectrum is split by a second, much narrower window. The fine part is short-ranged,
so its FFTs see no periodic images. The coarse part has few modes, and uses Coulomb's kernel cut off beyond the
grid (Vico, Greengard and Ferrando, J. Comput. Phys. 323, 191, 2016), which has no images either.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from ...backends.protocol import CostModel, PointGrid
from ...tools.arrays import fast_length
from .window import BALL, Window


@dataclass(frozen=True, eq=False)
class Plan:
    grid: PointGrid
    window: Window
    box: tuple[int, ...] | None = None
    fine: PointGrid | None = None
    splitter: Window | None = None
    coarse: PointGrid | None = None
    kernel_range: float = 0.0

    def seconds(self, per_mode: float, prices: CostModel) -> float:
        total = prices.fft_point * prod(self.box or (0,)) + BALL * per_mode * (_count(self.fine) + _count(self.coarse))
        if self.coarse is not None:
            (nx, ny, nz), (mx, my, mz) = self.grid.shape, self.coarse.shape
            total += prices.flop * 24.0 * nx * mz * (mx * my + 2 * ny * my + ny * nz)
        return total


def _count(modes: PointGrid | None) -> float:
    return 0.0 if modes is None else float(prod(modes.shape))


def modes_within(cutoff: float, periods: np.ndarray) -> PointGrid:
    step = 2 * np.pi / periods
    return PointGrid.of_modes([int(mode) for mode in cutoff / step], step)


def _modes_of_box(box: tuple[int, ...], spacing: np.ndarray, cutoff: float) -> PointGrid:
    """Nyquist's planes are left out: there the sign of k, and so k_i k_j, has no meaning."""
    step = 2 * np.pi / (np.array(box, float) * spacing)
    return PointGrid.of_modes([int(min(cutoff / dk, (n - 1) // 2)) for n, dk in zip(box, step, strict=True)], step)


def periodic_plan(grid: PointGrid, window: Window) -> Plan:
    return Plan(grid, window, grid.shape, _modes_of_box(grid.shape, grid.step, window.cutoff))


def open_plan(
    grid: PointGrid, body_bounds: np.ndarray, window: Window, kaiser: Window, per_mode: float, prices: CostModel
) -> Plan:
    """The cheapest split. `gap` is how near a periodic image may come to the grid."""
    (grid_low, grid_high), (body_low, body_high) = grid.bounds, body_bounds
    farthest = np.maximum(grid_high - body_low, body_high - grid_low)
    least_gap = max(kaiser.reach, window.reach if np.isfinite(window.reach) else 0.0)

    def with_coarse_part(gap: float, box: tuple[int, ...] | None) -> Plan:
        splitter, kernel_range = kaiser.with_reach(gap), float(np.linalg.norm(farthest)) + gap
        coarse = modes_within(splitter.cutoff, kernel_range + farthest + gap)
        fine = None if box is None else _modes_of_box(box, grid.step, window.cutoff)
        return Plan(grid, window, box, fine, splitter, coarse, kernel_range)

    gaps = np.geomspace(least_gap, max(least_gap, farthest.max()), 24)
    least_boxes = np.maximum(grid.shape, (farthest + gaps[:, None]) / grid.step).tolist()
    boxes = dict.fromkeys(tuple(map(fast_length, least)) for least in least_boxes)
    plans = [with_coarse_part(float((np.array(box, float) * grid.step - farthest).min()), box) for box in boxes]
    apart = float(np.linalg.norm(np.maximum(np.maximum(grid_low - body_high, body_low - grid_high), 0)))
    if apart >= window.reach:
        plans.append(with_coarse_part(apart, None))
    return min(plans, key=lambda plan: plan.seconds(per_mode, prices))
