"""The split of the spectrum into a fine and a coarse part, which removes the periodic images of an FFT.

With the window W and one of a far lower cutoff, W_c, the spectrum is (W - W_c) + W_c. The fine part, W - W_c, is a
field that ends at the reach of W_c. Its FFTs see no images if their box keeps these that far from the grid. The coarse
part has few modes, and uses Coulomb's kernel cut off beyond the grid (Vico, Greengard and Ferrando, J. Comput. Phys.
323, 191, 2016), which has no images either. A larger box makes the FFTs dearer and the coarse part cheaper.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from ...backends.protocol import CostModel, PointGrid
from ...tools.arrays import fast_length
from .window import SHARE_WITHIN_CUTOFF, Window

# This many gaps between the grid and the nearest image are tried. They give nearly every FFT size that could win.
GAPS_TRIED = 24
# The coarse part's three matrix products take about this many operations for each term of the count in `seconds`:
# eight for a complex product, and three powers of k.
OPERATIONS_PER_PRODUCT = 24.0


@dataclass(frozen=True, eq=False)
class Split:
    """A periodic grid has no coarse part, and a grid that lies far from the body no fine part."""

    grid: PointGrid
    box: tuple[int, ...] | None = None  # the number of points of the fine part's FFTs
    fine_modes: PointGrid | None = None
    coarse_window: Window | None = None
    coarse_modes: PointGrid | None = None
    kernel_range: float = 0.0  # where Coulomb's kernel is cut off

    def seconds(self, seconds_per_mode: float, costs: CostModel) -> float:
        """Estimate the time for six components, given that of the spectrum at one mode."""
        modes = sum(float(prod(modes.shape)) for modes in (self.fine_modes, self.coarse_modes) if modes is not None)
        seconds = costs.fft_point * prod(self.box or (0,)) + SHARE_WITHIN_CUTOFF * seconds_per_mode * modes
        if self.coarse_modes is not None:
            nx, ny, nz = self.grid.shape
            mx, my, mz = self.coarse_modes.shape
            seconds += costs.flop * OPERATIONS_PER_PRODUCT * nx * mz * (mx * my + 2 * ny * my + ny * nz)
        return seconds


def modes_within(cutoff: float, periods: np.ndarray) -> PointGrid:
    """Return the wave vectors of a real function with these periods, up to the cutoff along each axis."""
    step = 2 * np.pi / periods
    return PointGrid.of_modes([int(highest) for highest in cutoff / step], step)


def _modes_of_box(box: tuple[int, ...], spacing: np.ndarray, cutoff: float) -> PointGrid:
    """Return the modes of an FFT. Nyquist's planes are left out: there the sign of k, and so k_i k_j, is undefined."""
    step = 2 * np.pi / (np.array(box, float) * spacing)
    highest = [int(min(cutoff / dk, (points - 1) // 2)) for points, dk in zip(box, step, strict=True)]
    return PointGrid.of_modes(highest, step)


def periodic_split(grid: PointGrid, window: Window) -> Split:
    return Split(grid, grid.shape, _modes_of_box(grid.shape, grid.step, window.cutoff))


def open_split(
    grid: PointGrid, body_bounds: np.ndarray, window: Window, kaiser: Window, seconds_per_mode: float, costs: CostModel
) -> Split:
    """Return the cheapest split for an isolated body. The coarse window is `kaiser` with a longer reach."""
    grid_low, grid_high = grid.bounds
    body_low, body_high = body_bounds
    # Along each axis, the largest distance between a point of the grid and one of the body.
    farthest = np.maximum(grid_high - body_low, body_high - grid_low)

    def split_with(coarse_reach: float, box: tuple[int, ...] | None) -> Split:
        coarse_window = kaiser.with_reach(coarse_reach)
        # Smoothing blurs the kernel's end by the reach, and the farthest pair of points must not feel that.
        kernel_range = float(np.linalg.norm(farthest)) + coarse_reach
        # The smoothed kernel ends at its range plus the reach. An image must stay that far from every point.
        periods = kernel_range + coarse_reach + farthest
        coarse_modes = modes_within(coarse_window.cutoff, periods)
        fine_modes = None if box is None else _modes_of_box(box, grid.step, window.cutoff)
        return Split(grid, box, fine_modes, coarse_window, coarse_modes, kernel_range)

    least_gap = max(kaiser.reach, window.reach if np.isfinite(window.reach) else 0.0)
    gaps = np.geomspace(least_gap, max(least_gap, farthest.max()), GAPS_TRIED)
    least_boxes = np.maximum(grid.shape, (farthest + gaps[:, None]) / grid.step).tolist()
    splits = []
    for box in dict.fromkeys(tuple(map(fast_length, least_box)) for least_box in least_boxes):
        gap_to_images = float((np.array(box, float) * grid.step - farthest).min())
        splits.append(split_with(gap_to_images, box))

    gap_to_body = float(np.linalg.norm(np.maximum(np.maximum(grid_low - body_high, body_low - grid_high), 0)))
    if gap_to_body >= window.reach:
        # The fine part then ends before it reaches the grid.
        splits.append(split_with(gap_to_body, None))
    return min(splits, key=lambda split: split.seconds(seconds_per_mode, costs))
