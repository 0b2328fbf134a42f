"""This module reads each row's signal and its error in SI units.

Rows may have their signal in different columns, each with its own unit and its own column of errors. An AC signal is
one complex number, from the columns in phase and out of phase; its error holds the two parts' errors likewise.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...tools.errors import InputError
from ..column_units import signal_unit_of
from ..instruments.declaration import Instrument
from ..tabular.column_titles import Role
from .measured_rows import MeasuredRows


class Signal(NamedTuple):
    kind: str  # as in `Loop.kind`
    values: np.ndarray  # (n,)
    error: np.ndarray | None  # (n,)
    description: dict[str, str]  # items for `Loop.description`


class SignalReader:
    """`requested_unit` is the `moment_unit` of `read_loop`. The labels of the columns are noted as they are read."""

    def __init__(self, measured: MeasuredRows, instrument: Instrument, requested_unit: str | None) -> None:
        self._measured = measured
        self._table = measured.table
        self._role = measured.choice.role
        self._instrument = instrument
        self._requested_unit = requested_unit
        self._signal_labels: list[str] = []
        self._error_labels: list[str] = []

    def read(self) -> Signal:
        """Fill each row from its own column. All those columns must hold one kind of quantity."""
        measured = self._measured
        signal = np.full(len(measured), np.nan, complex if measured.choice.is_ac else float)
        error = signal.copy()
        quantities = set()
        for index in measured.choice.signals:
            rows = measured.signal_columns == index
            if not rows.any():
                continue
            column = self._table.columns[index]
            unit = signal_unit_of(column, self._role, self._requested_unit)
            quantities.add(unit.quantity)
            self._signal_labels.append(f"{self._table.label(index)}, in {unit.name}")

            values = measured.numbers(index) * unit.to_si
            signal[rows] = values[rows]
            error[rows] = self._error_of(index, values)[rows]
            if measured.choice.is_ac:
                imaginary, imaginary_error = self._out_of_phase(index)
                signal.imag[rows] = imaginary[rows]
                error.imag[rows] = imaginary_error[rows]

        if len(quantities) > 1:
            listed = " and ".join(self._signal_labels)
            raise InputError(f"its rows hold different quantities, {listed}: choose with --moment-column")
        kind, _ = quantities.pop()
        has_error = not np.isnan(error.real).all()
        return Signal(kind, signal, error if has_error else None, self._description())

    def _description(self) -> dict[str, str]:
        description = {"error": self._error_labels[0]} if self._error_labels else {}
        description["moment"] = "; ".join(self._signal_labels)
        if self._role != Role.MOMENT:
            description["moment"] += f" ({self._role.removesuffix(' in phase')})"
        return description

    def _out_of_phase(self, in_phase: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the values and the errors of the imaginary part that goes with a column in phase."""
        table = self._table
        candidates = table.columns_with(Role.AC_IMAGINARY)
        if not candidates:
            table.warnings.append("it has no AC response out of phase, which is taken as 0")
            return np.zeros(len(self._measured)), np.full(len(self._measured), np.nan)

        real_column = table.columns[in_phase]

        def unlikeness(index: int) -> tuple[bool, bool, bool]:
            """Prefer the same unit, then the same symbol (m or χ), and then a place after the part in phase."""
            column = table.columns[index]
            return column.unit != real_column.unit, column.names_chi != real_column.names_chi, index < in_phase

        partner = min(candidates, key=unlikeness)
        real_unit = signal_unit_of(real_column, Role.AC_REAL, self._requested_unit)
        imaginary_unit = signal_unit_of(table.columns[partner], Role.AC_IMAGINARY, self._requested_unit)
        if real_unit.quantity != imaginary_unit.quantity:
            raise InputError(f"{table.label(in_phase)} and {table.label(partner)} must be in units of one kind")

        values = self._measured.numbers(partner) * imaginary_unit.to_si
        if np.isnan(values[self._measured.signal_columns == in_phase]).any():
            raise InputError(f"{table.label(partner)} must have a number wherever {table.label(in_phase)} has one")
        self._signal_labels.append(table.label(partner))
        return values, self._error_of(partner, values)

    def _error_of(self, signal: int, values: np.ndarray) -> np.ndarray:
        """Return the errors of a column whose values in SI are given, or NaN if the file has none."""
        # An error that cannot be read is no reason to refuse the measurement.
        with suppress(InputError):
            for index in self._error_columns(signal):
                errors = self._errors_in_si(index, signal, values)
                if np.isfinite(errors).any():
                    self._error_labels.append(self._table.label(index))
                    return errors
        return np.full(len(self._measured), np.nan)

    def _error_columns(self, signal: int) -> list[int]:
        """Take the columns that the instrument names, or else the only one of errors, or the one after the signal."""
        table = self._table
        names = self._instrument.error_names.get(table.columns[signal].name, ())
        named = [index for index in map(table.column_named, names) if index is not None]
        if named:
            return named
        titled = table.columns_with(Role.ERROR)
        return titled if len(titled) == 1 else [index for index in titled if index == signal + 1]

    def _errors_in_si(self, index: int, signal: int, values: np.ndarray) -> np.ndarray:
        """Errors may be in percent, in a unit of their own, or in the signal's. One of another kind gives NaN."""
        errors = self._measured.numbers(index)
        error_column = self._table.columns[index]
        if "%" in error_column.title:
            return errors * np.abs(values) / 100
        signal_column = self._table.columns[signal]
        signal_unit = signal_unit_of(signal_column, self._role, self._requested_unit)
        if not error_column.unit:
            return errors * signal_unit.to_si
        # The signal's name decides what a unit means: "emu" is emu/Oe under χ'.
        error_unit = signal_unit_of(replace(signal_column, unit=error_column.unit), self._role, None)
        return errors * (error_unit.to_si if error_unit.quantity == signal_unit.quantity else np.nan)
