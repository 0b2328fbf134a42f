"""A measured loop, in SI units and in the file's order."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import arguments
from ..errors import InputError
from . import units


@dataclass(frozen=True, eq=False, repr=False)
class Loop:
    """`signal` is, by `kind`, a "moment" in A m², a "magnetization" in A/m, or a "specific moment" in A m²/kg."""

    applied: np.ndarray  # A/m
    signal: np.ndarray
    kind: str
    temperature: np.ndarray | None = None  # K
    time: np.ndarray | None = None  # s
    other: dict[str, list[str]] = field(default_factory=dict)  # times and temperatures in no known unit, as text
    skipped: int = 0  # rows with no measurement
    description: dict[str, str] = field(default_factory=dict)  # the format, columns and units that were used
    path: str | None = None

    @classmethod
    def from_arrays(cls, applied: Any, signal: Any, field_unit: str, moment_unit: str, **details: Any) -> "Loop":
        """From numbers in the named units, such as "Oe" and "emu"."""
        applied, signal = arguments.real_array("applied", applied), arguments.real_array("signal", signal)
        if applied.ndim != 1 or applied.shape != signal.shape:
            raise InputError(
                f"applied and signal must be equally long lists; got shapes {applied.shape}, {signal.shape}"
            )
        if not (to_field := units.lookup(str(field_unit), units.FIELD)):
            raise arguments.refusal("the field's unit (--field-unit)", "one of " + ", ".join(units.FIELD), field_unit)
        if not (found := units.signal_unit(str(moment_unit))):
            known = ", ".join(name for table in units.SIGNAL.values() for name in table)
            raise arguments.refusal("the moment's unit (--moment-unit)", f"one of {known}", moment_unit)
        if max(np.abs(applied).max(initial=0), np.abs(signal).max(initial=0)) > 1e100:
            raise InputError("fields and moments must be below 1e100")
        return cls(applied * to_field, signal * found[1], found[0], **details)

    def __len__(self) -> int:
        return len(self.applied)

    def __repr__(self) -> str:
        return f"<Loop: {len(self)} rows of {self.kind}, {self.skipped} skipped>"
