"""A `Loop` holds measured data before the correction, whether it comes from a file or from arrays."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..tools import arguments
from ..tools.caching import cached_property
from ..tools.errors import InputError
from . import curves
from .column_units import field_unit_of, signal_unit_of
from .curves import Curve, Sweep
from .tabular.column_titles import UNTITLED, Role

# These are two of the reasons in `Loop.left_out`. Each reason continues a phrase such as "3 rows".
NO_MEASUREMENT = "with no measurement"
SUMMARY = "with a summary"

# This is the number of the section, and of the curve, whose rows only follow the instrument's drift.
DRIFT_SECTION = 0
# This is in SI units. It keeps products of two values from overflowing.
LARGEST_VALUE = 1e110
# A message lists this many curves, to stay readable.
MOST_LISTED = 20


@dataclass(frozen=True, eq=False, repr=False)
class Loop:
    """A loop holds n rows of measurements, in SI units and in the file's order.

    The rows need not be a hysteresis loop: they may be several curves, runs at constant field, or AC data.

    Attributes
    ----------
    applied : ndarray, (n,)
        The field in A/m; for AC data, the drive's amplitude. It is the internal field if `field_is` says so, and a
        stand-in of 1 A/m for susceptibilities that came with no field.
    signal, error : ndarray, (n,)
        By `kind`: a "moment" in A m², a "magnetization" or a "flux density" over µ0 in A/m, or a "specific moment"
        in A m²/kg. For AC data it is m' + i m'', where m'' keeps the sign that the instrument gave it. The correction
        holds for either convention, χ' + i χ'' or χ' - i χ'', and returns the same one.
    temperature, time, frequency, bias : ndarray, (n,), or None
        In K, s, Hz and A/m.
    other : dict
        Conditions in no known unit, as text.
    skipped : int
        The number of rows that are left out.
    description : dict
        The format, columns and units that were used.

    Examples
    --------
    >>> loop = bg.measured.Loop.from_arrays([0, 200], [0, 0.3], "kA/m", "emu")
    >>> loop.kind, loop.signal.round(9).tolist()
    ('moment', [0.0, 0.0003])
    """

    applied: np.ndarray
    signal: np.ndarray
    kind: str
    temperature: np.ndarray | None = None
    time: np.ndarray | None = None
    other: dict[str, list[str]] = field(default_factory=dict)
    skipped: int = 0
    description: dict[str, str] = field(default_factory=dict)
    path: str | None = None
    error: np.ndarray | None = None
    frequency: np.ndarray | None = None
    # This is the steady field beside an AC drive.
    bias: np.ndarray | None = None
    # This is the sample's mass in kg, from the file's header.
    mass: float | None = None
    # This counts the skipped rows by their reason.
    left_out: dict[str, int] = field(default_factory=dict)
    # This says which field `applied` really holds: "applied", "internal", or None if the file leaves that open.
    field_is: str | None = "applied"
    # The signal was measured after the field had been switched off.
    is_remanence: bool = False
    # The file gave a DC susceptibility, and `signal` is that times the field.
    is_susceptibility: bool = False
    # If this is false, the file gave a susceptibility, not every row has a field, and `applied` is a stand-in of 1 A/m.
    has_field: bool = True
    # This is each row's section, (n,), in the file's own division. It counts from 1, and indexes `section_names`.
    section: np.ndarray | None = None
    section_names: tuple[str, ...] = ("", "")

    def __post_init__(self) -> None:
        # NaN fails this comparison too.
        if not (np.abs(np.concatenate([self.applied, self.signal])) <= LARGEST_VALUE).all():
            raise InputError(f"fields and moments must be at most {LARGEST_VALUE:g} in SI units")

    @classmethod
    def from_arrays(cls, applied: Any, signal: Any, field_unit: str, moment_unit: str, **details: Any) -> "Loop":
        """Make a loop from numbers in the given units.

        Parameters
        ----------
        applied : array_like, (n,)
            The field, or the amplitude of an AC drive.
        signal : array_like, (n,)
            A complex one is AC data.
        field_unit, moment_unit : str
            Such as "Oe" and "emu".
        **details : array_like
            `temperature`, `time` and `frequency` in SI, `bias` in `field_unit`, and `error` in `moment_unit`.

        Returns
        -------
        Loop
        """
        applied = arguments.real_array("applied", applied)
        signal = arguments.complex_array("signal", signal)
        if applied.ndim != 1 or applied.shape != signal.shape:
            raise InputError(
                f"applied and signal must be equally long lists; got shapes {applied.shape}, {signal.shape}"
            )
        field_to_si = field_unit_of(UNTITLED, str(field_unit)).to_si
        signal_unit = signal_unit_of(UNTITLED, Role.MOMENT, str(moment_unit))
        to_si = {"temperature": 1.0, "time": 1.0, "frequency": 1.0, "bias": field_to_si, "error": signal_unit.to_si}
        for name, multiplier in to_si.items():
            if details.get(name) is not None:
                details[name] = np.broadcast_to(details[name], applied.shape) * multiplier
        with np.errstate(over="ignore"):
            return cls(applied * field_to_si, signal * signal_unit.to_si, signal_unit.kind, **details)

    def __len__(self) -> int:
        return len(self.applied)

    def __repr__(self) -> str:
        quantity = f"AC {self.kind}" if self.is_ac else self.kind
        return f"<Loop: {len(self)} rows of {quantity}, {self.skipped} skipped>"

    @property
    def is_ac(self) -> bool:
        return np.iscomplexobj(self.signal)

    @property
    def conditions(self) -> dict[str, np.ndarray]:
        """These are the quantities beside the field that a curve may sweep, as far as the loop has them."""
        by_name = {curves.TEMPERATURE: self.temperature, curves.FREQUENCY: self.frequency, curves.BIAS: self.bias}
        return {name: values for name, values in by_name.items() if values is not None}

    @cached_property
    def curves(self) -> list[Curve]:
        """These are the separate curves, in the order in which they start, after the drift's if there is one."""
        all_curves: list[Curve] = []
        last_number = 0
        for section, rows in self._rows_by_section().items():
            name = self.section_names[section]
            if section == DRIFT_SECTION:
                all_curves.append(Curve(DRIFT_SECTION, name, rows, curves.NOTHING))
                continue
            for sweep in self._sweeps_among(rows):
                last_number += 1
                all_curves.append(Curve(last_number, name, sweep.rows, sweep.swept))
        return all_curves

    def _rows_by_section(self) -> dict[int, np.ndarray]:
        section = np.ones(len(self), int) if self.section is None else self.section
        order = np.argsort(section, kind="stable")
        boundaries = np.flatnonzero(np.diff(section[order])) + 1
        return {section[rows[0]]: rows for rows in np.split(order, boundaries) if len(rows)}

    def _sweeps_among(self, rows: np.ndarray) -> list[Sweep]:
        # The conditions are not checked when they are read, and may be NaN or infinite.
        with np.errstate(invalid="ignore", over="ignore"):
            if self.is_ac:
                return curves.ac_sweeps(rows, self.applied, self.conditions)
            return curves.dc_sweeps(rows, self.applied, self.temperature)

    @property
    def curve(self) -> np.ndarray:
        """This is the number of each row's curve, (n,)."""
        numbers = np.zeros(len(self), int)
        for curve in self.curves:
            numbers[curve.rows] = curve.number
        return numbers

    def only(self, curve: str | int) -> "Loop":
        """Return a loop of just the curve with this number, or else of all the curves with this name."""
        matches = [candidate for candidate in self.curves if str(candidate.number) == str(curve)]
        if not matches:
            matches = [candidate for candidate in self.curves if candidate.name == curve]
        if not matches:
            listed = ", ".join(f"{other.number} {other.name}".strip() for other in self.curves[:MOST_LISTED])
            raise arguments.refusal("--curve", f"the number or the name of one of the curves {listed}", curve)

        rows = np.sort(np.concatenate([match.rows for match in matches]))
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        texts = {title: [entries[row] for row in rows] for title, entries in self.other.items()}
        left_out = self.left_out | {"of other curves": len(self) - len(rows)}
        return replace(self, **arrays, other=texts, left_out=left_out, skipped=sum(left_out.values()))
