"""From the chosen columns of a sheet to a Loop: each row's signal, error, conditions and section."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...tools.errors import InputError
from .. import units
from ..loop import NO_MEASUREMENT, SUMMARY, Loop
from ..tabular import text_rows as cells
from ..tabular.column_titles import Column, Role
from ..tabular.raw_table import DRIFT, Instrument, Sheet
from ..tabular.text_rows import Row
from . import column_choice as selection

# In A m². No magnetometer that leaves the unit to its header takes a sample of this moment.
IMPLAUSIBLE_MOMENT = 0.1
ODD_NUMBER = re.compile(r"[^\w#]{0,2}\d[\d.,e+-]*\W{0,2}", re.IGNORECASE)


class Reader:
    """Takes the rows that hold the chosen signal, and then their other columns."""

    def __init__(self, instrument: Instrument, sheet: Sheet, chosen: selection.Selection, decimal: str | None) -> None:
        self.instrument, self.sheet, self.chosen = instrument, sheet, chosen
        self.description = {"format": instrument.name}
        fields = [] if chosen.field is None else [chosen.field]
        self.mark = cells.DECIMALS[decimal] if decimal else cells.decimal_mark(sheet.rows, fields + chosen.signals)
        self.left_out: Counter[str] = Counter()
        self.rows: list[Row] = []
        sources = []
        others = {
            "of AC response (for --ac)": sheet.having(Role.REAL) if chosen.role != Role.REAL else [],
            "with their moment in another column": sheet.having(Role.MOMENT),
        }
        for row in sheet.rows:
            # A row of words alone is a remark; one of numbers in an unknown notation is not.
            is_data = row.numbers or all(ODD_NUMBER.fullmatch(row[index]) for index in [*fields, chosen.signals[0]])
            filled = [
                index for index in fields + chosen.signals if is_data and cells.value(row, index, self.mark) is not None
            ]
            source = next((index for index in chosen.signals if index in filled), None)
            if row.line in sheet.excluded:
                self.left_out[sheet.excluded[row.line]] += 1
            elif source is None:
                elsewhere = (
                    why for why, own in others.items() if sheet.titles and any(cells.looks_numeric(row[i]) for i in own)
                )
                self.left_out[next(elsewhere, NO_MEASUREMENT)] += 1
            elif fields and chosen.field not in filled and chosen.role != Role.REAL:
                self.left_out[NO_MEASUREMENT] += 1
            else:
                self.rows.append(row)
                sources.append(source)
        if not self.rows:
            raise InputError(f"no row has both a field and a moment, which is in {sheet.label(chosen.signals[0])}")
        self.sources = np.array(sources)
        sheet.warnings += [
            f"left out {count:,} rows {why}" for why, count in self.left_out.items() if why != NO_MEASUREMENT
        ]
        if sheet.summary_count:
            # These have a warning already, which names their lines.
            self.left_out[SUMMARY] = sheet.summary_count

    def values(self, index: int) -> np.ndarray:
        return np.array([cells.value(row, index, self.mark) for row in self.rows], float)

    def loop(
        self,
        field_unit: str | None,
        moment_unit: str | None,
        constant: float | None,
        field_is: str | None,
        mass: float | None,
        file: Path,
    ) -> Loop:
        sheet, chosen = self.sheet, self.chosen
        first = sheet.columns[chosen.signals[0]]
        stated = [selection.own_unit(sheet.columns[index]) for index in (chosen.field or 0, chosen.signals[0])]
        if chosen.field is not None and not any((*stated, field_unit, moment_unit)):
            raise InputError(
                "the file states no unit for the field or the moment: give --field-unit and --moment-unit "
                "(such as Oe and emu)"
            )
        applied = self._field("field", chosen.field, field_unit)
        kind, signal, error = self._signal(moment_unit)
        details: dict[str, Any] = self._conditions()
        if chosen.role == Role.REAL:
            details["bias"], applied = (
                applied,
                self._field("drive", next(iter(sheet.having(Role.DRIVE)), None), field_unit),
            )
        if constant is not None:
            if applied is not None:
                raise InputError("--field must be left out: the file has its own")
            unit, factor = selection.field_factor(Column("", "", ""), field_unit)
            applied, self.description["field"] = (
                np.full(len(signal), constant * factor),
                f"{constant:g} {unit}, as given",
            )
        if selection.is_response(first, chosen.role, moment_unit or first.unit):
            # A susceptibility needs no field, so one that is missing is taken as 1 A/m and not shown.
            known = np.zeros(len(signal), bool) if applied is None else np.isfinite(applied) & (applied != 0)
            details["has_field"] = bool(known.all())
            applied = applied if applied is not None and known.all() else np.ones(len(signal))
            signal, error = signal * applied, None if error is None else error * np.abs(applied)
        elif applied is None and chosen.role != Role.REAL:
            raise selection.no_field(sheet)
        elif applied is None or (chosen.role == Role.REAL and not (applied > 0).all()):
            raise InputError("an AC moment needs the drive's amplitude in every row: give a column of it, or --field")
        if first.unit_is_assumed and kind == "moment" and not moment_unit and np.abs(signal).max() > IMPLAUSIBLE_MOMENT:
            sheet.warnings.append(
                f"by its header's unit the moment reaches an implausible {np.abs(signal).max():.3g} A m², so "
                "it may have been "
                "divided by a mass or a volume: if so, state its unit with --moment-unit"
            )
        return Loop(
            applied,
            signal,
            kind,
            skipped=self.left_out.total(),
            description=self.description,
            path=str(file),
            error=error,
            left_out=dict(self.left_out),
            field_is=field_is or self._field_is(),
            is_remanence=chosen.role == Role.REMANENCE,
            is_susceptibility=chosen.role == Role.SUSCEPTIBILITY,
            mass=mass,
            **self._sections(),
            **details,
        )

    def _field_is(self) -> str | None:
        """Beside B, an H that is not said to be the applied field may well be the internal one."""
        if self.chosen.field is None:
            return "applied"
        if self.sheet.role(self.chosen.field) == Role.INTERNAL:
            return "internal"
        said = re.search(r"app|ext|^h ?a$", self.sheet.columns[self.chosen.field].name)
        return "applied" if said or self.chosen.role != Role.INDUCTION else None

    def _field(self, what: str, index: int | None, asked: str | None) -> np.ndarray | None:
        if index is None:
            return None
        column = self.sheet.columns[index]
        unit, factor = selection.field_factor(column, None if what == "drive" and column.unit else asked)
        self.description[what] = f"{self.sheet.label(index)}, in {unit}"
        return self.values(index) * factor

    def _signal(self, asked: str | None) -> tuple[str, np.ndarray, np.ndarray | None]:
        """The kind, and the values and their errors in SI."""
        sheet, role, kinds, texts = self.sheet, self.chosen.role, set(), []
        signal, error = np.full((2, len(self.rows)), np.nan, complex if role == Role.REAL else float)
        for index in (index for index in self.chosen.signals if index in self.sources):
            own = self.sources == index
            unit, kind, factor = selection.signal_factor(sheet.columns[index], role, asked)
            values = self.values(index) * factor
            signal[own], error[own] = values[own], self._error(index, values, asked)[own]
            kinds.add((kind, selection.is_response(sheet.columns[index], role, unit)))
            texts.append(f"{sheet.label(index)}, in {unit}")
            if role == Role.REAL:
                signal.imag[own], error.imag[own] = (part[own] for part in self._out_of_phase(index, asked, texts))
        if len(kinds) > 1:
            raise InputError(f"its rows hold different quantities, {' and '.join(texts)}: choose with --moment-column")
        self.description["moment"] = "; ".join(texts) + ("" if role == Role.MOMENT else f" ({role.split(' in ')[0]})")
        return kinds.pop()[0], signal, None if np.isnan(error.real).all() else error

    def _out_of_phase(self, real: int, asked: str | None, texts: list[str]) -> tuple[np.ndarray, np.ndarray]:
        sheet, unit = self.sheet, self.sheet.columns[real].unit
        found = sorted(
            sheet.having(Role.IMAGINARY), key=lambda index: (sheet.columns[index].unit != unit, index < real)
        )
        if not found:
            sheet.warnings.append("it has no AC response out of phase, which is taken as 0")
            return np.zeros(len(self.rows)), np.full(len(self.rows), np.nan)
        ours, theirs = (selection.signal_factor(sheet.columns[index], Role.REAL, asked) for index in (real, found[0]))
        if ours[1] != theirs[1]:
            raise InputError(f"{sheet.label(real)} and {sheet.label(found[0])} must be in units of one kind")
        if np.isnan((values := self.values(found[0]) * theirs[2])[self.sources == real]).any():
            raise InputError(f"{sheet.label(found[0])} must have a number wherever {sheet.label(real)} has one")
        texts.append(sheet.label(found[0]))
        return values, self._error(found[0], values, asked)

    def _error(self, signal: int, values: np.ndarray, asked: str | None) -> np.ndarray:
        sheet, column = self.sheet, self.sheet.columns[signal]
        found = [i for name in self.instrument.errors.get(column.name, ()) if (i := sheet.index(name)) is not None]
        if not found and (found := sheet.having(Role.ERROR)) and len(found) > 1:
            found = [index for index in found if index == signal + 1]
        # An error that cannot be read is no reason to refuse the measurement.
        with suppress(InputError):
            for index in found:
                own, role = sheet.columns[index], self.chosen.role
                if "%" in own.title:
                    errors = self.values(index) * np.abs(values) / 100
                else:
                    ours = selection.signal_factor(column, role, asked)
                    theirs = selection.signal_factor(replace(column, unit=own.unit), role, None) if own.unit else ours
                    errors = self.values(index) * (theirs[2] if theirs[1] == ours[1] else np.nan)
                if np.isfinite(errors).any():
                    self.description.setdefault("error", sheet.label(index))
                    return errors
        return np.full(len(self.rows), np.nan)

    def _conditions(self) -> dict[str, Any]:
        """Temperature, time and frequency: in SI where their unit is known, and otherwise as the file's own text."""
        sheet, details, other = self.sheet, dict[str, Any](), {}
        scales = {Role.TEMPERATURE: units.KELVIN_OFFSETS, Role.TIME: units.SECONDS}
        for role, table in (
            scales | {Role.FREQUENCY: units.HERTZ} if self.chosen.role == Role.REAL else scales
        ).items():
            for index in sheet.having(role)[: 1 if role in sheet.titles else None]:
                column = sheet.columns[index]
                constant = None if column.has_factor else units.lookup(column.unit, table)
                try:
                    values = self.values(index)
                except InputError:
                    constant = None
                if constant is None or role in details:
                    other[column.title] = [row[index] for row in self.rows]
                elif role != Role.TEMPERATURE:
                    details[str(role)] = values * constant
                elif constant and (values == -constant).all():
                    # An instrument with no thermometer writes absolute zero.
                    continue
                else:
                    details[str(role)] = values + constant
                self.description.setdefault(str(role), sheet.label(index))
        return {**details, "other": other}

    def _sections(self) -> dict[str, Any]:
        """The file's own division into curves: by its marks, by its columns that name them, and by the kind of row."""
        sheet, naming_columns = self.sheet, self.sheet.having(Role.CURVE)
        marks = ["", *(sheet.breaks[line] for line in sorted(sheet.breaks))]
        after = np.searchsorted(sorted(sheet.breaks), [row.line for row in self.rows], side="right").tolist()
        section, names, previous = [], [DRIFT], None
        for row, mark, source in zip(self.rows, after, self.sources.tolist(), strict=True):
            labels = [row[index] for index in naming_columns]
            if marks[mark] != DRIFT and (key := (mark, source, labels)) != previous:
                words = [label for label in labels if label and not cells.looks_numeric(label)]
                names.append(marks[mark] or "".join(words[:1]))
                previous = key
            section.append(0 if marks[mark] == DRIFT else len(names) - 1)
        return {"section": np.array(section), "section_names": tuple(names)}
