"""This module keeps the rows that hold a measurement in the chosen columns, and counts the others by their reason."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...tools.errors import InputError
from ..loop import NO_MEASUREMENT, SUMMARY
from ..tabular import notation
from ..tabular.column_titles import Role
from ..tabular.raw_table import RawTable
from ..tabular.text_rows import TextRow
from .column_choice import ColumnChoice

# This fits a number with a symbol or two around it, such as an accountant's (12.5) or 12.5- for a negative one.
NUMBER_IN_UNKNOWN_NOTATION = re.compile(r"[^\w#]{0,2}\d[\d.,e+-]*\W{0,2}", re.IGNORECASE)


@dataclass(frozen=True)
class MeasuredRows:
    """These are the n rows of a table that become the rows of a `Loop`."""

    table: RawTable
    choice: ColumnChoice
    decimal_mark: str
    mark_is_settled: bool  # False if the user gave none, and the field and the signal are all integers
    rows: list[TextRow]
    signal_columns: np.ndarray  # (n,): which of the chosen columns holds each row's signal
    left_out: Counter[str]  # as in `Loop.left_out`

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self, column: int) -> np.ndarray:
        """Read a column in the file's own unit, (n,). A missing value is NaN, and any other text is refused."""
        decimal_mark = self.decimal_mark
        if not self.mark_is_settled:
            decimal_mark = notation.decimal_mark_of(_numeric_entries(self.rows, [column]))
        return np.array([row.number(column, decimal_mark) for row in self.rows], float)


def measured_rows(table: RawTable, choice: ColumnChoice, decimal: str | None) -> MeasuredRows:
    """Sort the rows, and add warnings to the table for those that are left out. `decimal` is as in `read_loop`."""
    if decimal:
        decimal_mark = notation.DECIMAL_MARKS[decimal]
        mark_is_settled = True
    else:
        entries = _numeric_entries(table.rows, choice.field_and_signals)
        decimal_mark = notation.decimal_mark_of(entries)
        mark_is_settled = any(decimal_mark in entry.text for entry in entries)
    other_signals = _other_signal_columns(table, choice)
    # In AC data the field is only a bias, which a row may lack.
    needs_field = choice.field is not None and not choice.is_ac

    rows = []
    signal_columns = []
    left_out: Counter[str] = Counter()
    for row in table.rows:
        filled = _columns_with_numbers(row, choice, decimal_mark)
        signal_column = next((column for column in choice.signals if column in filled), None)
        if row.line in table.excluded:
            left_out[table.excluded[row.line]] += 1
        elif signal_column is None:
            left_out[_reason_for_no_signal(row, other_signals)] += 1
        elif needs_field and choice.field not in filled:
            left_out[NO_MEASUREMENT] += 1
        else:
            rows.append(row)
            signal_columns.append(signal_column)
    if not rows:
        raise InputError(f"no row has both a field and a moment, which is in {table.label(choice.signals[0])}")

    for reason, count in left_out.items():
        if reason != NO_MEASUREMENT:
            table.warnings.append(f"left out {count:,} rows {reason}")
    if table.summary_count:
        # These have a warning already, which names their lines.
        left_out[SUMMARY] = table.summary_count
    return MeasuredRows(table, choice, decimal_mark, mark_is_settled, rows, np.array(signal_columns), left_out)


def _numeric_entries(rows: list[TextRow], columns: Sequence[int]) -> list[notation.EntryOnLine]:
    entries = (notation.EntryOnLine(row.line, row[column]) for row in rows for column in columns)
    return [entry for entry in entries if notation.looks_numeric(entry.text)]


def _columns_with_numbers(row: TextRow, choice: ColumnChoice, decimal_mark: str) -> list[int]:
    """List the chosen columns in which a row has a number, and refuse the row if one of them cannot be read."""
    if _is_remark(row, choice):
        return []
    return [column for column in choice.field_and_signals if row.number(column, decimal_mark) is not None]


def _is_remark(row: TextRow, choice: ColumnChoice) -> bool:
    """A row of words alone is a remark. One of numbers in an unknown notation is not, and must not be lost unseen."""
    if row.number_count:
        return False
    columns = [column for column in (choice.field, choice.signals[0]) if column is not None]
    return not all(NUMBER_IN_UNKNOWN_NOTATION.fullmatch(row[column]) for column in columns)


def _other_signal_columns(table: RawTable, choice: ColumnChoice) -> dict[str, list[int]]:
    """List where an instrument's other kinds of rows have their signal, under the reason for leaving such rows out."""
    if not table.names_by_role:
        return {}
    return {
        "of AC response (for --ac)": [] if choice.is_ac else table.columns_with(Role.AC_REAL),
        "with their moment in another column": table.columns_with(Role.MOMENT),
    }


def _reason_for_no_signal(row: TextRow, other_signals: dict[str, list[int]]) -> str:
    for reason, columns in other_signals.items():
        if any(notation.looks_numeric(row[column]) for column in columns):
            return reason
    return NO_MEASUREMENT
