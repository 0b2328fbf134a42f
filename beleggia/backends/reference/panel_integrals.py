"""kernels/panel_integrals.h"""

import numpy as np
from numpy.polynomial.legendre import legvander

from ...numerics.graded_maps import Intervals, graded, surface_at
from ...tools.arrays import chunks, dot, equal_runs, length, offsets_of
from ..layouts import PANEL


def _aimed(cells: np.ndarray, targets: np.ndarray, widest: float) -> list[Intervals]:
    least, most = (graded(cells["grading"], np.full((len(cells), 2), end))[0] for end in (0.0, 1.0))
    foot, gaps, sines, live = (least + most) / 2, np.empty((len(cells), 2)), np.empty(len(cells)), np.arange(len(cells))
    for step in range(21):
        own, low, high = cells[live], (least - foot)[live].T, (most - 1e-9 - foot)[live].T
        offset, a, b, twist = (value[:, 0, 0] for value in surface_at(own, foot[live, :1], foot[live, 1:]))
        offset = offset - targets[live]
        aa, ab, bb, distance = dot(a, a) + 1e-200, dot(a, b), dot(b, b) + 1e-200, length(offset)
        pull_s, pull_t, sine_squared = -dot(offset, a), -dot(offset, b), np.maximum(1 - ab * ab / (aa * bb), 1e-4)
        ds = np.clip((pull_s - pull_t * ab / bb) / (aa * sine_squared), low[0], high[0])
        dt = np.clip((pull_t - ds * ab) / bb, low[1], high[1])
        ds = np.clip((pull_s - dt * ab) / aa, low[0], high[0])
        gap, speeds = np.where(distance < 1e-13, own["least_gap"], distance), np.sqrt([aa, bb])
        sines[live] = np.sqrt(sine_squared)
        gaps[live] = (gap / (sines[live] * (speeds + length(twist) * gap / (speeds[::-1] + gap)))).T
        moving = (step < 20) & (distance >= 1e-13) & (ds * ds * aa + dt * dt * bb >= 0.01 * distance**2)
        live = live[moving]
        foot[live] += np.column_stack([ds, dt])[moving]
        if not len(live):
            break
    return [Intervals(cells["grading"][:, axis], foot[:, axis], gaps[:, axis], widest * sines) for axis in (0, 1)]


def cell_integrals(
    field: bool,
    first: int,
    last: int,
    numbers: np.ndarray,
    targets: np.ndarray,
    pairs: np.ndarray,
    rule: np.ndarray,
    nodes: int,
    rows: int,
    columns: int,
    out: np.ndarray,
) -> None:
    for part in chunks(last - first, 2**14):
        target, cell = pairs.reshape(-1, 2)[first:last][part].T
        cells, seen_from = numbers.reshape(-1).view(PANEL)[cell], targets.reshape(-1, 3)[target]
        turns = np.abs(cells["bend"]) * np.subtract(*(graded(cells["grading"], np.array(end))[0] for end in (1, 0)))
        aims = _aimed(cells, seen_from, rule[-1])
        cuts = [aim.cut(order + turn, nodes) for aim, order, turn in zip(aims, (rows, columns), turns.T, strict=True)]
        counts = np.stack([np.bincount(item) for item, _, _ in cuts])
        starts, order = [offsets_of(own) for own in counts], np.lexsort(counts)
        cells["terms"][:, 0, 0] -= seen_from
        for run in equal_runs((counts[0] << 32 | counts[1])[order]):
            shape = counts[:, order[run.start]]
            for some in chunks(run.stop - run.start, 2**15 // (shape.prod() * nodes**2)):
                own, rules = order[run][some], []
                for (_, start, width), firsts, count in zip(cuts, starts, shape, strict=True):
                    chosen = (firsts[own, None] + np.arange(count))[..., None]
                    x, weights = start[chosen] + width[chosen] * rule[:nodes], width[chosen] * rule[nodes:-1]
                    rules.append((x.reshape(len(own), -1), weights.reshape(len(own), -1)))
                out[first + part.start + own] = _moments(field, cells[own], rules, (rows, columns))


def _moments(
    field: bool, cells: np.ndarray, rules: list[tuple[np.ndarray, np.ndarray]], orders: tuple[int, int]
) -> np.ndarray:
    parameters, series = [], []
    for axis, (x, weights) in enumerate(rules):
        value, slope = graded(cells["grading"][:, [axis]], x)
        parameters.append(value)
        series.append(legvander(2 * x - 1, orders[axis] - 1) * (weights if field else weights * slope)[..., None])
    offsets, along_s, along_t, _ = surface_at(cells, *parameters)
    squares = dot(offsets, offsets) + 1e-60
    if field:
        values = -np.moveaxis(offsets, -1, 1)
    else:
        values = (cells["sense"][:, None, None] * dot(offsets, np.cross(along_s, along_t)))[:, None]
    values = values / (4 * np.pi * squares * np.sqrt(squares))[:, None]
    return series[0].swapaxes(1, 2)[:, None] @ values @ series[1][:, None]
