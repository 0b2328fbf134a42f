"""This module puts a `Loop` together from a table's measured rows.

A `Loop` always holds a signal and the field that caused it. Files differ from that in three ways, which are evened out
here: the field may be a constant that the user gives, the cause of an AC signal is the drive and not the steady field,
and a susceptibility is a signal that is divided by the field already.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...tools.errors import InputError
from ..column_units import field_unit_of, is_per_field, unit_in_title
from ..instruments.declaration import Instrument
from ..loop import DRIFT_SECTION, Loop
from ..tabular.column_titles import UNTITLED, Role
from ..tabular.notation import looks_numeric
from ..tabular.raw_table import DRIFT
from .column_choice import missing_field_error
from .conditions import read_conditions
from .measured_rows import MeasuredRows
from .signals import Signal, SignalReader

# This is in A m², and is 100 emu. No magnetometer that leaves the unit to its header takes a sample of this moment.
IMPLAUSIBLE_MOMENT = 0.1


class UserStatements(NamedTuple):
    """These are the arguments of `read_loop` that say what a file's numbers mean."""

    field_unit: str | None
    moment_unit: str | None
    constant_field: float | None
    field_is: str | None


def loop_from(
    measured: MeasuredRows, instrument: Instrument, user: UserStatements, mass: float | None, file: Path
) -> Loop:
    """Build the loop. `mass` is the sample's, in kg, if the file's header has it."""
    choice = measured.choice
    _require_some_unit(measured, user)
    # The summary that the user sees has these items in the order in which they are added.
    description = {"format": instrument.name}
    applied = None
    if choice.field is not None:
        applied, description["field"] = _read_field(measured, choice.field, user.field_unit)
    signal = SignalReader(measured, instrument, user.moment_unit).read()
    conditions = read_conditions(measured)
    description |= signal.description | conditions.description

    bias = None
    if choice.is_ac:
        bias = applied
        applied, drive_description = _read_drive(measured, user.field_unit)
        description |= drive_description
    if user.constant_field is not None:
        if applied is not None:
            raise InputError("--field must be left out: the file has its own")
        applied, description["field"] = _constant_field(len(measured), user.constant_field, user.field_unit)

    has_field = True
    signal_column = measured.table.columns[choice.signals[0]]
    if is_per_field(signal_column, choice.role, user.moment_unit or signal_column.unit):
        if applied is None or not (np.isfinite(applied) & (applied != 0)).all():
            # χ times a field of 0 would lose χ. So unless every row has a field, all get a stand-in of 1 A/m.
            if applied is not None and np.nan_to_num(applied).any():
                conditions.as_text.update(_set_field_aside(measured))
            applied = np.ones(len(measured))
            has_field = False
        signal = _times_field(signal, applied)
    else:
        applied = _required_field(measured, applied)
    if signal_column.unit_is_assumed and not user.moment_unit:
        measured.table.warnings.extend(_doubts_about_assumed_unit(signal))

    section, section_names = _sections(measured)
    return Loop(
        applied=applied,
        signal=signal.values,
        kind=signal.kind,
        temperature=conditions.in_si.get(Role.TEMPERATURE),
        time=conditions.in_si.get(Role.TIME),
        other=conditions.as_text,
        skipped=measured.left_out.total(),
        description=description,
        path=str(file),
        error=signal.error,
        frequency=conditions.in_si.get(Role.FREQUENCY),
        bias=bias,
        mass=mass,
        left_out=dict(measured.left_out),
        field_is=user.field_is or _which_field(measured),
        is_remanence=choice.role == Role.REMANENCE,
        is_susceptibility=choice.role == Role.SUSCEPTIBILITY,
        has_field=has_field,
        section=section,
        section_names=section_names,
    )


def _require_some_unit(measured: MeasuredRows, user: UserStatements) -> None:
    """Ask for both units in one message, where otherwise the user would be refused twice."""
    choice = measured.choice
    if choice.field is None or user.field_unit or user.moment_unit:
        return
    if not any(unit_in_title(measured.table.columns[index]) for index in (choice.field, choice.signals[0])):
        raise InputError(
            "the file states no unit for the field or the moment: give --field-unit and --moment-unit "
            "(such as Oe and emu)"
        )


def _read_field(measured: MeasuredRows, index: int, requested_unit: str | None) -> tuple[np.ndarray, str]:
    """Return a column in A/m, and its description."""
    unit = field_unit_of(measured.table.columns[index], requested_unit)
    return measured.numbers(index) * unit.to_si, f"{measured.table.label(index)}, in {unit.name}"


def _read_drive(measured: MeasuredRows, requested_unit: str | None) -> tuple[np.ndarray | None, dict[str, str]]:
    """Return the AC field's amplitude in A/m if the file has it, and items for `Loop.description`."""
    columns = measured.table.columns_with(Role.DRIVE)
    if not columns:
        return None, {}
    # The requested unit is meant for the steady field, from which the drive's may well differ.
    has_unit = measured.table.columns[columns[0]].unit
    drive, text = _read_field(measured, columns[0], None if has_unit else requested_unit)
    return drive, {"drive": text}


def _constant_field(row_count: int, value: float, requested_unit: str | None) -> tuple[np.ndarray, str]:
    unit = field_unit_of(UNTITLED, requested_unit)
    return np.full(row_count, value * unit.to_si), f"{value:g} {unit.name}, as given"


def _required_field(measured: MeasuredRows, applied: np.ndarray | None) -> np.ndarray:
    if measured.choice.is_ac and (applied is None or not (applied > 0).all()):
        raise InputError("an AC moment needs the drive's amplitude in every row: give a column of it, or --field")
    if applied is None:
        raise missing_field_error(measured.table)
    return applied


def _set_field_aside(measured: MeasuredRows) -> dict[str, list[str]]:
    """Warn that the file's field, or its drive, is not used. Return that column as text, by its title."""
    table = measured.table
    index = table.columns_with(Role.DRIVE)[0] if measured.choice.is_ac else measured.choice.field
    assert index is not None
    table.warnings.append(
        f"{table.label(index)} is zero or missing in some rows, so it is only copied: every χ is corrected, but "
        "H and M are left as NaN, and curves are not told apart by this column. Remove those rows to use it"
    )
    return {table.columns[index].title or table.label(index): [row[index] for row in measured.rows]}


def _times_field(susceptibility: Signal, applied: np.ndarray) -> Signal:
    error = None if susceptibility.error is None else susceptibility.error * np.abs(applied)
    return susceptibility._replace(values=susceptibility.values * applied, error=error)


def _doubts_about_assumed_unit(signal: Signal) -> list[str]:
    largest = np.abs(signal.values).max()
    if signal.kind == "moment" and largest > IMPLAUSIBLE_MOMENT:
        return [
            f"by its header's unit the moment reaches an implausible {largest:.3g} A m², so it may have been "
            "divided by a mass or a volume: if so, state its unit with --moment-unit"
        ]
    return []


def _which_field(measured: MeasuredRows) -> str | None:
    """Return `Loop.field_is`, as far as the titles tell."""
    field = measured.choice.field
    if field is None:
        return "applied"
    if measured.table.role(field) == Role.INTERNAL:
        return "internal"
    is_called_applied = measured.table.columns[field].is_called_applied
    if measured.choice.role == Role.INDUCTION and not is_called_applied:
        # Beside B, a plain H may well be the internal field.
        return None
    return "applied"


def _sections(measured: MeasuredRows) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return `Loop.section` and `Loop.section_names`, which are the file's own division into curves.

    The starts that the file marks (`RawTable.curve_starts`) divide it into *blocks*. A block is cut into *sections*
    where a column such as "Specimen" changes, and where the signal moves to another column. Later, curves.py cuts each
    section into *curves* by what is swept.
    """
    table = measured.table
    curve_columns = table.columns_with(Role.CURVE)
    start_lines = sorted(table.curve_starts)
    # Block 0 holds the rows before the first marked start.
    block_names = ["", *(table.curve_starts[line] for line in start_lines)]
    blocks = np.searchsorted(start_lines, [row.line for row in measured.rows], side="right")

    sections = []
    names = [DRIFT]
    previous_key = None
    for row, block, signal_column in zip(measured.rows, blocks.tolist(), measured.signal_columns.tolist(), strict=True):
        if block_names[block] == DRIFT:
            sections.append(DRIFT_SECTION)
            continue
        labels = [row[index] for index in curve_columns]
        key = (block, signal_column, labels)
        if key != previous_key:
            first_word = next((label for label in labels if label and not looks_numeric(label)), "")
            names.append(block_names[block] or first_word)
            previous_key = key
        sections.append(len(names) - 1)
    return np.array(sections), tuple(names)
