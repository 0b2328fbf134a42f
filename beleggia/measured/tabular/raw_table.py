"""A file's table, and the declaration of an instrument that writes one."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from .column_titles import Column, Role
from .text_rows import Row, looks_numeric

# The section of rows that only follow the instrument's drift.
DRIFT = "drift"


@dataclass
class Sheet:
    columns: list[Column]
    rows: list[Row]
    # By line: the name of the curve that starts there, and why a row is no measurement in the field.
    breaks: dict[int, str] = field(default_factory=dict)
    excluded: dict[int, str] = field(default_factory=dict)
    # How many rows such as "Total" were taken out of `rows`.
    summary_count: int = 0
    # The moment's columns hold remanence, whatever their titles.
    is_remanence: bool = False
    warnings: list[str] = field(default_factory=list)
    # For a role: the names of its columns, the best first. Other roles go by `Column.role`.
    titles: Mapping[Role, tuple[str, ...]] = field(default_factory=dict)

    def having(self, role: Role) -> list[int]:
        """The columns of a role that hold anything."""
        if role in self.titles:
            found = [self.index(name) for name in self.titles[role]]
        else:
            found = [index for index in range(len(self.columns)) if self.role(index) == role]
        test = bool if role in (Role.CURVE, Role.TIME, Role.TEMPERATURE) else looks_numeric
        return [index for index in found if index is not None and any(test(row[index]) for row in self.rows)]

    def index(self, name: str) -> int | None:
        return next((index for index, column in enumerate(self.columns) if column.name == name), None)

    def role(self, index: int) -> Role:
        column = self.columns[index]
        return next((role for role, names in self.titles.items() if column.name in names), column.role)

    def label(self, index: int) -> str:
        column = self.columns[index]
        return (
            f"column {index + 1}"
            + f" {column.title[:60]!r}" * bool(column.title)
            + f" of {column.comment[:30]!r}" * bool(column.comment)
        )


@dataclass(frozen=True)
class Instrument:
    """`mark` is a pattern that only its files hold, and `sheet` finds the table among their lines."""

    name: str
    mark: str
    sheet: Callable[[list[str]], Sheet]
    titles: Mapping[Role, tuple[str, ...]] = field(default_factory=dict)
    # For the name of a signal's column, the names that its error may have.
    errors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # A pattern for the sample's mass: its first group is the number, and a second may be the unit.
    mass: str = ""
    mass_unit: str = "g"
    remanence_suffixes: tuple[str, ...] = ()


def line_matching(lines: list[str], pattern: str, start: int = 0) -> int | None:
    compiled = re.compile(pattern, re.IGNORECASE)
    return next((index for index in range(start, len(lines)) if compiled.match(lines[index].strip('",;\t '))), None)


def blanked(lines: list[str], start: int, stop: int | None = None) -> list[str]:
    """Only these lines, each still at its own number."""
    return [""] * start + lines[start:stop]
