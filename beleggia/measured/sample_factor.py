"""The factor that a magnetometer sees along one axis, at a given χ or at the χ that explains each row."""

from dataclasses import dataclass

import numpy as np

from ..bodies.body import Body
from ..factors.directional import factor_along
from ..tools.errors import AccuracyWarning, warn

TINY = 1e-10
MOST_STEPS = 40


@dataclass(frozen=True)
class Direction:
    body: Body
    axis: np.ndarray
    flux: bool

    def factor(self, chi: np.ndarray, quiet: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """N and its error for each χ."""
        return factor_along(self.body, self.axis, chi, self.flux, quiet)

    def solved(self, external: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """N and its error where 1 / χ + N(χ) = 1 / `external`. Beyond what χ from -1 to ∞ can give, that end's N."""
        from scipy.spatial import KDTree

        # Off a principal axis there are roots at χ below -1 too, so the search starts from a table of real materials.
        angles = np.linspace(-1.55, 1.55, 15) if external.dtype.kind == "c" else np.zeros(1)
        table = np.outer(np.geomspace(1e-7, 1e9, 128), np.exp(1j * angles)).ravel() - 1
        table = table if external.dtype.kind == "c" else table.real
        known = table / (1 + table * self.factor(table)[0])
        nearest = KDTree(np.c_[known.real, known.imag]).query(np.c_[external.real, external.imag])[1]
        wanted = 1 / np.where(np.abs(external) < TINY, TINY, external)

        def miss(rows: np.ndarray, reciprocal: np.ndarray) -> np.ndarray:
            return reciprocal - wanted[rows] + self.factor(_material(reciprocal))[0]

        # The secant method on 1 / χ, in which the equation is nearly straight.
        active, before = np.arange(len(external)), 1 / table[nearest]
        reciprocal, missed = before * (1 + 1e-4), miss(active, before)
        for _ in range(MOST_STEPS):
            misses = miss(active, reciprocal[active])
            moving = (np.abs(misses) > 1e-15 * np.abs(wanted[active])) & (misses != missed[active])
            if not len(active := active[moving]):
                break
            step = misses[moving] * (reciprocal - before)[active] / (misses[moving] - missed[active])
            before[active], missed[active] = reciprocal[active], misses[moving]
            reciprocal[active] -= step
        factor, error = self.factor(_material(reciprocal), quiet=False)
        if unsolved := np.count_nonzero(np.abs(reciprocal - wanted + factor) > 1e-9 * np.abs(wanted) + error):
            warn(
                f"in {unsolved:,} rows no χ gives the measured value, and N is that of the nearest", AccuracyWarning, 4
            )
        return factor, error


def _material(reciprocal: np.ndarray) -> np.ndarray:
    """χ from 1 / χ. No material has a real part below -1, where the resonances lie: noise must not lead there."""
    beyond = np.abs(reciprocal + 0.5) < 0.5
    if reciprocal.dtype.kind == "c":
        edge = np.exp(1j * np.angle(reciprocal + 0.5)) / 2 - 0.5
    else:
        edge = np.where(reciprocal < -0.5, -1.0, 0.0)
    reciprocal = np.where(beyond, edge, reciprocal)
    return 1 / np.where(np.abs(reciprocal) < TINY**2, TINY**2, reciprocal)
