"""Halving a body's panels where a nearby magnet or another body makes the potential vary quickly over them.

On each panel a source's potential is sampled and expanded in Legendre polynomials. The size of the last terms along
each side says how much polynomials miss there, and the sides that miss most are halved.
"""

from collections.abc import Sequence

import numpy as np

from ..numerics.quadrature import gauss, lagrange_series
from ..operators.source_field import SourceField
from .panels.grading import FIRST_ESTIMATED_LEVEL
from .panels.panel_layout import PanelLayout
from .panels.panels import Panels

# The potential is sampled at this many nodes along each side. Its last two terms, one even and one odd, are its tail.
SAMPLES = 6
TAIL_TERMS = 2
# Halving ends when no panel's tail exceeds this share of the potential's variation. Higher levels resolve the rest.
LEAST_TAIL = 2e-3


def refined_toward(layout: PanelLayout, sources: Sequence[SourceField], most_nodes: float) -> PanelLayout:
    """Return the layout with panels halved until they resolve the potentials of the sources, or have too many nodes."""
    if not sources:
        return layout
    variations = None
    while True:
        panels = layout.panels(1)
        points = panels.even_points(gauss(SAMPLES)[0])
        # Each is (potentials, panels, samples, samples). Several potentials of one source count together.
        potentials = [source.relative_at(points.reshape(-1, 3)).reshape(-1, *points.shape[:3]) for source in sources]
        # A field's energy on a panel goes as its potential's variation squared, times the panel's width.
        weights = np.sqrt(panels.sides.min(axis=1))
        if variations is None:
            variations = [
                max((np.sqrt(values.var(axis=(2, 3)).sum(axis=0)) * weights).max(), 1e-300) for values in potentials
            ]
        relative_tails = [
            _tails(values, panels, points) * weights[:, None] / variation
            for values, variation in zip(potentials, variations, strict=True)
        ]
        tails = np.max(relative_tails, axis=0)

        to_halve = tails > max(tails.max() / 2, LEAST_TAIL)
        halved_once = layout.halved(to_halve[:, 0], 0)
        finer = halved_once.halved(np.repeat(to_halve[:, 1], 1 + to_halve[:, 0]), 1)
        if not to_halve.any() or finer.count(FIRST_ESTIMATED_LEVEL) > most_nodes:
            return layout
        layout = finer


def _tails(potentials: np.ndarray, panels: Panels, points: np.ndarray) -> np.ndarray:
    """Return the size of the last Legendre terms along each of a panel's two sides, (panels, 2)."""
    # On a curved panel even a uniform field is no polynomial. Its nodes follow that well enough, so it is taken out.
    linear_functions = np.insert(points.reshape(len(panels), -1, 3), 0, 1, axis=2)
    basis = np.linalg.qr(linear_functions)[0] * ~panels.is_flat[:, None, None]
    columns = potentials.reshape(*potentials.shape[:2], -1, 1)
    remainders = (columns - basis @ (basis.swapaxes(1, 2) @ columns)).reshape(potentials.shape)
    series = lagrange_series(SAMPLES) @ remainders @ lagrange_series(SAMPLES).T
    along_first = (series[..., -TAIL_TERMS:, :] ** 2).sum(axis=(0, 2, 3))
    along_second = (series[..., -TAIL_TERMS:] ** 2).sum(axis=(0, 2, 3))
    return np.sqrt(np.column_stack([along_first, along_second]))
