"""Telling a file's separate curves apart, by what is swept and what is held."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

FIELD, TEMPERATURE, FREQUENCY, BIAS, NOTHING = "field", "temperature", "frequency", "bias", "nothing"
# A quantity is held while it stays within this fraction of itself, plus this much in SI units.
TOLERANCES = {FIELD: (0.01, 16.0), BIAS: (0.01, 80.0), TEMPERATURE: (0.01, 0.05), FREQUENCY: (0.02, 0.0)}
# With this many frequencies, AC data are spectra, however many temperatures there are.
SPECTRUM = 8


@dataclass(frozen=True, eq=False)
class Curve:
    """Number 0 holds the points that only follow the instrument's drift."""

    number: int
    name: str
    rows: np.ndarray
    swept: str


def _slack(quantity: str, values: np.ndarray | float) -> np.ndarray:
    relative, absolute = TOLERANCES[quantity]
    return relative * np.abs(values) + absolute


def _plateaus(quantity: str, values: np.ndarray) -> list[slice]:
    """Runs that stay near their first value."""
    starts, level, slack = [], np.inf, 0.0
    for index, (value, own) in enumerate(zip(values.tolist(), _slack(quantity, values).tolist(), strict=True)):
        if abs(value - level) > slack:
            starts.append(index)
            level, slack = value, own
    return [slice(start, stop) for start, stop in pairwise([0, *starts[1:], len(values)])]


def legs(values: np.ndarray, slack: float) -> list[slice]:
    """Runs that rise or fall, but for wobbles within `slack`. A turning point ends its run, and a jump starts one."""
    ends, extreme, direction, listed = [0], 0, 0.0, values.tolist()
    for index, value in enumerate(listed):
        change = value - listed[extreme]
        if change * direction > 0:
            extreme = index
        elif abs(change) > slack:
            if direction and extreme + 1 - ends[-1] > 1:
                ends.append(extreme + 1)
            extreme, direction = index, np.sign(change)
    return [slice(start, stop) for start, stop in pairwise([*ends, len(listed)])]


def _ramps(rows: np.ndarray, temperature: np.ndarray) -> list[np.ndarray]:
    """Warming and cooling, as in ZFC and FC."""
    known = temperature[rows][np.isfinite(temperature[rows])]
    return [rows[leg] for leg in legs(temperature[rows], 0.05 * np.ptp(known) if len(known) else np.inf)]


def dc_curves(rows: np.ndarray, field: np.ndarray, temperature: np.ndarray | None) -> Iterator[tuple[np.ndarray, str]]:
    """The curves among these rows, and what each sweeps."""
    done = 0
    if temperature is not None:
        for held in _plateaus(FIELD, field[rows]):
            # Two loops at different temperatures may meet at one field, which makes no run of its own.
            if len(_plateaus(TEMPERATURE, temperature[rows[held]])) >= (2 if len(rows[held]) == len(rows) else 3):
                yield from _isotherms(rows[done : held.start], field, temperature)
                yield from ((own, TEMPERATURE) for own in _ramps(rows[held], temperature))
                done = held.stop
    yield from _isotherms(rows[done:], field, temperature)


def _isotherms(rows: np.ndarray, field: np.ndarray, temperature: np.ndarray | None) -> Iterator[tuple[np.ndarray, str]]:
    jumps = np.empty(0, int)
    if temperature is not None and len(rows) > 3:
        steps = np.abs(np.diff(temperature[rows]))
        # A temperature that wanders all along divides nothing.
        jumps = (
            np.flatnonzero(steps > np.fmax(2 * _slack(TEMPERATURE, temperature[rows[1:]]), 5 * np.median(steps))) + 1
        )
    for own in np.split(rows, jumps) if len(rows) else ():
        held = len(own) > 1 and np.ptp(field[own]) < 2 * TOLERANCES[FIELD][0] * np.abs(field[own]).min()
        yield own, NOTHING if held else FIELD


def ac_curves(
    rows: np.ndarray, drive: np.ndarray, conditions: dict[str, np.ndarray]
) -> Iterator[tuple[np.ndarray, str]]:
    """One curve for each setting of what is held; its rows may lie between those of the others."""
    own = {name: np.nan_to_num(values[rows]) for name, values in conditions.items()}
    counts = {name: len(_plateaus(name, np.sort(values))) for name, values in own.items()}
    swept = (
        FREQUENCY
        if counts.get(FREQUENCY, 0) >= SPECTRUM
        else max(counts, key=lambda name: counts[name], default=NOTHING)
    )
    if counts.get(swept, 1) == 1:
        swept = NOTHING
    settings = [_settings(name, values) for name, values in own.items() if name != swept]
    groups: dict[tuple[int, ...], list[int]] = {}
    for row, *key in zip(rows.tolist(), _settings(FREQUENCY, drive[rows]), *settings, strict=True):
        groups.setdefault(tuple(key), []).append(row)
    for group in map(np.array, groups.values()):
        yield from ((part, swept) for part in (_ramps(group, conditions[swept]) if swept == TEMPERATURE else [group]))


def _settings(quantity: str, values: np.ndarray) -> list[int]:
    """A label for each value, shared by those that no gap divides."""
    ordered = np.sort(values)
    # Settings may be as close as half a tolerance.
    gaps = np.diff(ordered) > _slack(quantity, ordered[1:]) / 2
    return np.searchsorted(ordered[1:][gaps], values, side="right").tolist()
