"""Label measured curves in a legend, by their number, their name, and the conditions that tell them apart."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..measured import curves
from .user_text import literal, wrapped

if TYPE_CHECKING:
    from ..measured import Loop

# In inches: with a curve's conditions, a name this wide still fits within a panel.
NAME_WIDTH = 2.0
# A name that is too wide keeps at most this many letters, which is about what that width holds.
MOST_LETTERS = 30
# A condition that varies by less than this share over all the data only drifts, and tells no curves apart.
LEAST_VARIATION = 0.02


class ConditionAxis(NamedTuple):
    """A condition of the measurement is shown in `unit`, which takes its SI values times `scale`."""

    symbol: str
    unit: str
    scale: float = 1.0

    @property
    def label(self) -> str:
        return f"{self.symbol} ({self.unit})"


CONDITION_AXES = {
    curves.TEMPERATURE: ConditionAxis("$T$", "K"),
    curves.FREQUENCY: ConditionAxis("$f$", "Hz"),
    curves.BIAS: ConditionAxis("steady field", "kA/m", 1e-3),
}


def curve_label(loop: "Loop", curve: curves.Curve) -> str:
    """Write a label such as "2: annealed, 300 K"."""
    texts = [_shortened(curve.name)] if curve.name else []
    for condition, values in _held_conditions(loop, curve).items():
        in_curve = _finite(values[curve.rows])
        if len(in_curve) and _varies(_finite(values)):
            axis = CONDITION_AXES[condition]
            texts.append(f"{np.median(in_curve) * axis.scale:.4g} {axis.unit}")
    return f"{curve.number}: {', '.join(texts)}" if texts else f"curve {curve.number}"


def _held_conditions(loop: "Loop", curve: curves.Curve) -> dict[str, np.ndarray]:
    """Give the values in all rows of each condition that this curve does not sweep."""
    held = {condition: values for condition, values in loop.conditions.items() if condition != curve.swept}
    # In DC data, an applied field that is not swept is a steady field.
    if not loop.is_ac and curve.swept != curves.FIELD and loop.has_field:
        held[curves.BIAS] = loop.applied
    return held


def _finite(values: np.ndarray) -> np.ndarray:
    return values[np.isfinite(values)]


def _varies(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > LEAST_VARIATION * np.abs(values).max())


def _shortened(name: str) -> str:
    """Keep a long name's start and end, since the names in one file often differ only at the end."""
    name = " ".join(name.split())
    shown = name
    letters_at_each_end = min(len(name), MOST_LETTERS) // 2
    while "\n" in wrapped(shown, NAME_WIDTH, "small"):
        shown = f"{name[:letters_at_each_end]}…{name[-letters_at_each_end:]}"
        letters_at_each_end -= 1
    return literal(shown)
