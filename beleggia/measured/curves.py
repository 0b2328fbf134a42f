"""This module divides rows into separate curves, by which quantity is swept and which are held.

DC rows are divided in the file's order. A stretch at constant field over which the temperature changes is a temperature
run, and is cut where warming turns to cooling. What lies between such runs is field sweeps, which are cut where the
temperature jumps. AC curves may be interleaved, as when three frequencies are measured at each temperature, so their
rows are grouped by the values that are held.

Throughout, `rows` are indices into arrays that cover the whole loop, (n,), in SI units.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

# These are the values of `Curve.swept`. Only DC curves sweep FIELD: the steady field of AC data is the BIAS.
FIELD = "field"
TEMPERATURE = "temperature"
FREQUENCY = "frequency"
BIAS = "bias"
NOTHING = "nothing"


class HoldTolerance(NamedTuple):
    """A quantity counts as held while it stays within a fraction of its value, plus an absolute amount in SI."""

    relative: float
    absolute: float

    def at(self, values: np.ndarray) -> np.ndarray:
        return self.relative * np.abs(values) + self.absolute


# These are choices. A tighter one cuts a curve where the instrument wobbles, and a wider one joins settings that are
# close. The absolute parts matter near zero: 16 A/m is 0.2 Oe, and 80 A/m is 1 Oe.
HOLD_TOLERANCES = {
    FIELD: HoldTolerance(relative=0.01, absolute=16.0),
    BIAS: HoldTolerance(relative=0.01, absolute=80.0),
    TEMPERATURE: HoldTolerance(relative=0.01, absolute=0.05),
    FREQUENCY: HoldTolerance(relative=0.02, absolute=0.0),
}
# A drive may be far below one oersted, so its tolerance has no absolute part.
DRIVE_TOLERANCE = HoldTolerance(relative=0.02, absolute=0.0)

# With this many frequencies, AC data are spectra, however many temperatures there are.
FEWEST_FREQUENCIES_IN_SPECTRUM = 8
# Warming has turned to cooling once the temperature has gone back by this fraction of its range. Less may be overshoot.
TEMPERATURE_REVERSAL = 0.05
# A step in temperature is a jump if it exceeds the tolerances of both its ends, and this many times the median step.
# So a temperature that wanders all along divides nothing.
JUMP_OVER_MEDIAN_STEP = 5
# Among fewer rows, a jump would itself set the median step.
FEWEST_ROWS_WITH_JUMP = 4


@dataclass(frozen=True, eq=False)
class Curve:
    """Curves are numbered from 1. Number 0 holds the points that only follow the instrument's drift."""

    number: int
    name: str  # from the file, and often empty
    rows: np.ndarray
    swept: str


class Sweep(NamedTuple):
    """A sweep is a curve that has no number or name yet."""

    rows: np.ndarray
    swept: str


def dc_sweeps(rows: np.ndarray, field: np.ndarray, temperature: np.ndarray | None) -> list[Sweep]:
    if temperature is None:
        return _isotherms(rows, field, None)
    sweeps = []
    first_unassigned = 0
    for plateau in _plateaus(field[rows], HOLD_TOLERANCES[FIELD]):
        at_one_field = rows[plateau]
        temperature_count = len(_plateaus(temperature[at_one_field], HOLD_TOLERANCES[TEMPERATURE]))
        # Two loops at different temperatures may meet at one field, which makes no run of its own.
        fewest_temperatures = 2 if len(at_one_field) == len(rows) else 3
        if temperature_count >= fewest_temperatures:
            sweeps += _isotherms(rows[first_unassigned : plateau.start], field, temperature)
            sweeps += _temperature_runs(at_one_field, temperature)
            first_unassigned = plateau.stop
    return sweeps + _isotherms(rows[first_unassigned:], field, temperature)


def ac_sweeps(rows: np.ndarray, drive: np.ndarray, conditions: dict[str, np.ndarray]) -> list[Sweep]:
    """Return a sweep for each setting of the drive and of the conditions that are held. See `Loop.conditions`."""
    values_by_name = {name: np.nan_to_num(values[rows]) for name, values in conditions.items()}
    swept = _swept_condition(values_by_name)
    settings = [_setting_numbers(drive[rows], DRIVE_TOLERANCE)]
    for name, values in values_by_name.items():
        if name != swept:
            settings.append(_setting_numbers(values, HOLD_TOLERANCES[name]))

    rows_by_setting: dict[tuple[int, ...], list[int]] = {}
    for row, setting in zip(rows.tolist(), zip(*settings, strict=True), strict=True):
        rows_by_setting.setdefault(setting, []).append(row)

    sweeps = []
    for group in rows_by_setting.values():
        if swept == TEMPERATURE:
            sweeps += _temperature_runs(np.array(group), conditions[TEMPERATURE])
        else:
            sweeps.append(Sweep(np.array(group), swept))
    return sweeps


def monotonic_runs(values: np.ndarray, least_reversal: float) -> list[slice]:
    """Cut a sequence into runs that rise or fall, ignoring reversals of up to `least_reversal`.

    A turning point is the last of its run. It never makes a run of its own: if the values jump back and then go on as
    before, the point after the jump is the first of the next run.
    """
    # A Python loop is faster over a list than over an array.
    sequence = values.tolist()
    starts = [0]
    extreme = 0  # the index of the farthest value in the present direction
    direction = 0.0  # +1 or -1, once the values have moved
    for index, value in enumerate(sequence):
        change = value - sequence[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > least_reversal:
            if direction and extreme > starts[-1]:
                starts.append(extreme + 1)
            extreme = index
            direction = np.sign(change)
    return [slice(start, stop) for start, stop in pairwise([*starts, len(sequence)])]


def _plateaus(values: np.ndarray, tolerance: HoldTolerance) -> list[slice]:
    """Cut a sequence into runs that stay near their first value. NaN stays in the run that it is in."""
    starts = []
    level = np.inf
    allowed = 0.0
    for index, (value, allowed_here) in enumerate(zip(values.tolist(), tolerance.at(values).tolist(), strict=True)):
        if abs(value - level) > allowed:
            starts.append(index)
            level = value
            allowed = allowed_here
    # The first run also takes any NaN before its first value.
    return [slice(start, stop) for start, stop in pairwise([0, *starts[1:], len(values)])]


def _temperature_runs(rows: np.ndarray, temperature: np.ndarray) -> list[Sweep]:
    """Separate warming from cooling, as in a measurement after cooling in zero field and then in the field."""
    values = temperature[rows]
    finite = values[np.isfinite(values)]
    least_reversal = TEMPERATURE_REVERSAL * np.ptp(finite) if len(finite) else np.inf
    return [Sweep(rows[run], TEMPERATURE) for run in monotonic_runs(values, least_reversal)]


def _isotherms(rows: np.ndarray, field: np.ndarray, temperature: np.ndarray | None) -> list[Sweep]:
    """Cut rows where the temperature jumps. Each part sweeps the field, unless that is held too."""
    if not len(rows):
        return []
    parts = [rows] if temperature is None else np.split(rows, _rows_after_jumps(temperature[rows]))
    return [Sweep(part, NOTHING if _is_constant_field(field[part]) else FIELD) for part in parts]


def _rows_after_jumps(temperature: np.ndarray) -> np.ndarray:
    if len(temperature) < FEWEST_ROWS_WITH_JUMP:
        return np.empty(0, int)
    steps = np.abs(np.diff(temperature))
    tolerance_of_both_ends = 2 * HOLD_TOLERANCES[TEMPERATURE].at(temperature[1:])
    least_jump = np.fmax(tolerance_of_both_ends, JUMP_OVER_MEDIAN_STEP * np.median(steps))
    return np.flatnonzero(steps > least_jump) + 1


def _is_constant_field(field: np.ndarray) -> bool:
    """Only the relative tolerance counts, to either side, so that a loop in very small fields is still a sweep."""
    return len(field) > 1 and np.ptp(field) < 2 * HOLD_TOLERANCES[FIELD].relative * np.abs(field).min()


def _swept_condition(values_by_name: dict[str, np.ndarray]) -> str:
    """Name the condition of AC data that has the most distinct values."""
    counts = {name: len(_plateaus(np.sort(values), HOLD_TOLERANCES[name])) for name, values in values_by_name.items()}
    if counts.get(FREQUENCY, 0) >= FEWEST_FREQUENCIES_IN_SPECTRUM:
        return FREQUENCY
    varying = [name for name, count in counts.items() if count > 1]
    return max(varying, key=lambda name: counts[name], default=NOTHING)


def _setting_numbers(values: np.ndarray, tolerance: HoldTolerance) -> list[int]:
    """Number the values by the setting that they belong to. Values share a setting if no gap lies between them."""
    ordered = np.sort(values)
    # Settings may be as close as half a tolerance.
    is_after_gap = np.diff(ordered) > tolerance.at(ordered[1:]) / 2
    setting_starts = ordered[1:][is_after_gap]
    return np.searchsorted(setting_starts, values, side="right").tolist()
