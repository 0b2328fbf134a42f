"""Measured data, in SI units and in the file's order."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.errors import InputError
from . import curves
from .curves import Curve
from .extraction import column_choice as selection
from .tabular.column_titles import Column, Role

NO_MEASUREMENT = "with no measurement"
SUMMARY = "with a summary"


@dataclass(frozen=True, eq=False, repr=False)
class Loop:
    """Measured data, in SI units and in the file's order.

    Attributes
    ----------
    applied : ndarray, (n,)
        The field in A/m; for AC data, the drive's amplitude.
    signal, error : ndarray, (n,)
        By `kind`: a "moment" in A m², a "magnetization" or a "flux density" over µ0 in A/m, or a "specific moment"
        in A m²/kg. It is complex for AC data.
    temperature, time, frequency, bias : ndarray, (n,), or None
        In K, s, Hz and A/m.
    other : dict
        Conditions in no known unit, as text.
    skipped : int
        The rows that are left out.
    description : dict
        The format, columns and units that were used.

    Examples
    --------
    >>> loop = bg.measured.Loop.from_arrays([0, 200], [0, 0.3], "kA/m", "emu")
    >>> loop.kind, loop.signal.round(9).tolist()
    ('moment', [0.0, 0.0003])
    """

    applied: np.ndarray  # A/m
    signal: np.ndarray
    kind: str
    temperature: np.ndarray | None = None  # K
    time: np.ndarray | None = None  # s
    other: dict[str, list[str]] = field(default_factory=dict)  # conditions in no known unit, as text
    skipped: int = 0  # rows that are left out
    description: dict[str, str] = field(default_factory=dict)  # the format, columns and units that were used
    path: str | None = None
    error: np.ndarray | None = None  # like `signal`
    frequency: np.ndarray | None = None  # Hz
    bias: np.ndarray | None = None  # the steady field beside an AC drive, in A/m
    mass: float | None = None  # in kg, from the file's header
    left_out: dict[str, int] = field(default_factory=dict)  # the skipped rows, by their reason
    field_is: str | None = "applied"  # or "internal", or None where the file leaves it open
    is_remanence: bool = False
    is_susceptibility: bool = False  # the file gave the signal over the field
    has_field: bool = True  # or else `applied` is 1 A/m, which only carries a susceptibility
    section: np.ndarray | None = None  # the file's own division of the rows, from 1; 0 for drift points
    section_names: tuple[str, ...] = ("", "")

    def __post_init__(self) -> None:
        if not (np.abs(np.concatenate([self.applied, self.signal])) <= 1e110).all():
            raise InputError("fields and moments must be below 1e100")

    @classmethod
    def from_arrays(cls, applied: Any, signal: Any, field_unit: str, moment_unit: str, **details: Any) -> "Loop":
        """From numbers.

        Parameters
        ----------
        applied : array_like, (n,)
            The field, or the amplitude of an AC drive.
        signal : array_like, (n,)
            A complex one is AC data.
        field_unit, moment_unit : str
            Such as "Oe" and "emu".
        **details : array_like
            `temperature`, `time`, `frequency`, `bias` and `error`.

        Returns
        -------
        Loop
        """
        applied, signal = arguments.real_array("applied", applied), arguments.complex_array("signal", signal)
        if applied.ndim != 1 or applied.shape != signal.shape:
            raise InputError(
                f"applied and signal must be equally long lists; got shapes {applied.shape}, {signal.shape}"
            )
        untitled = Column("", "", "")
        _, to_field = selection.field_factor(untitled, str(field_unit))
        _, kind, factor = selection.signal_factor(untitled, Role.MOMENT, str(moment_unit))
        for name in ("temperature", "time", "frequency", "bias", "error"):
            if details.get(name) is not None:
                details[name] = np.broadcast_to(details[name], applied.shape) * {"bias": to_field, "error": factor}.get(
                    name, 1.0
                )
        with np.errstate(over="ignore"):
            return cls(applied * to_field, signal * factor, kind, **details)

    def __len__(self) -> int:
        return len(self.applied)

    def __repr__(self) -> str:
        return f"<Loop: {len(self)} rows of {'AC ' * self.is_ac}{self.kind}, {self.skipped} skipped>"

    @property
    def is_ac(self) -> bool:
        return self.signal.dtype.kind == "c"

    @property
    def conditions(self) -> dict[str, np.ndarray]:
        named = {curves.TEMPERATURE: self.temperature, curves.FREQUENCY: self.frequency, curves.BIAS: self.bias}
        return {name: values for name, values in named.items() if values is not None}

    @cached_property
    def curves(self) -> list[Curve]:
        """The separate curves, in the order in which they start."""
        section = np.ones(len(self), int) if self.section is None else self.section
        found: list[Curve] = []
        order = np.argsort(section, kind="stable")
        for rows in (rows for rows in np.split(order, np.flatnonzero(np.diff(section[order])) + 1) if len(rows)):
            name = self.section_names[section[rows[0]]]
            if not section[rows[0]]:
                found.append(Curve(0, name, rows, curves.NOTHING))
                continue
            with np.errstate(invalid="ignore", over="ignore"):
                parts = list(
                    curves.ac_curves(rows, self.applied, self.conditions)
                    if self.is_ac
                    else curves.dc_curves(rows, self.applied, self.temperature)
                )
            first = found[-1].number + 1 if found else 1
            found += [Curve(number, name, *part) for number, part in enumerate(parts, first)]
        return found

    @property
    def curve(self) -> np.ndarray:
        """The number of each row's curve."""
        numbers = np.zeros(len(self), int)
        for curve in self.curves:
            numbers[curve.rows] = curve.number
        return numbers

    def only(self, curve: str | int) -> "Loop":
        """The curve of this number, or those of this name."""
        chosen = [own for own in self.curves if str(own.number) == str(curve)] or [
            own for own in self.curves if own.name == curve
        ]
        if not chosen:
            known = ", ".join(f"{own.number} {own.name}".strip() for own in self.curves[:20])
            raise arguments.refusal("--curve", f"the number or the name of one of the curves {known}", curve)
        rows = np.sort(np.concatenate([own.rows for own in chosen]))
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        other = {title: [texts[row] for row in rows] for title, texts in self.other.items()}
        left_out = self.left_out | {"of other curves": len(self) - len(rows)}
        return replace(self, **arrays, other=other, left_out=left_out, skipped=sum(left_out.values()))
