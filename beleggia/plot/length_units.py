"""Choose the unit in which a picture shows lengths, and write it in labels.

A tensor does not depend on the body's size, so its lengths have no unit unless the user names one. The lengths of
magnets are taken as metres, and converted to a unit that suits their size. A unit that the user names is the one
that the lengths are already in, so then nothing is converted.
"""

import textwrap
from typing import NamedTuple

from ..tools.arguments import AXES
from .user_text import literal

METRES_PER_UNIT = {"m": 1.0, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
# A picture takes the largest unit of which it spans at least this much: 0.5 mm stays in mm, but 0.4 mm is 400 µm.
LEAST_SPAN = 0.5
# The name of a unit is broken into lines of this many letters, which fit beside the smallest panel.
LETTERS_IN_LINE = 16


class LengthUnit(NamedTuple):
    """The data's lengths times `factor` are in the unit `name`, which is None if nobody has named it."""

    name: str | None
    factor: float = 1.0

    def axis_label(self, axis: int) -> str:
        unit = "body units" if self.name is None else _unit_text(self.name)
        return f"${AXES[axis]}$ ({unit})"

    def coordinate_text(self, axis: int, coordinate: float) -> str:
        """Write a coordinate of the data, as in "z = 4 nm"."""
        # Adding zero turns -0.0 into 0.0.
        text = f"${AXES[axis]}$ = {coordinate * self.factor + 0.0:.4g}"
        return f"{text} {_unit_text(self.name)}" if self.name else text


def unit_for_magnets(name: str | None, span: float) -> LengthUnit:
    """Take the user's unit, or else one that suits a picture that is `span` metres across."""
    if name is not None:
        return LengthUnit(name)
    small_enough = (unit for unit, metres in METRES_PER_UNIT.items() if span >= LEAST_SPAN * metres)
    name = next(small_enough, "nm")
    return LengthUnit(name, 1 / METRES_PER_UNIT[name])


def _unit_text(name: str) -> str:
    text = "µm" if name == "um" else str(name)
    return literal(textwrap.fill(text, LETTERS_IN_LINE))
