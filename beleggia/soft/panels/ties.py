"""Choices between equal lengths or angles that do not depend on round-off.

Regular shapes are full of ties: the equal sides of a triangle, or four corners on one circle. If round-off broke
them, another processor or a turned copy of the body would get other panels, and so other last digits.
"""

import numpy as np

# Measures of order one are compared to eight digits: far above their round-off, and far below what shapes a panel.
STEPS_PER_UNIT = 2**26
# Simple fractions fall on whole and half steps, so the rounding changes elsewhere.
OFFSET = 0.37


def without_round_off(values: np.ndarray) -> np.ndarray:
    """Round values of order one to whole steps, so that those which differ only by round-off become equal."""
    return np.floor(values * STEPS_PER_UNIT + OFFSET).astype(np.int64)


def comparable_lengths(lengths: np.ndarray) -> np.ndarray:
    """Round each row of lengths relative to its largest, so that `argmax` and `argmin` take the first of equals."""
    return without_round_off(lengths / lengths.max(axis=-1, keepdims=True))
