"""A `RawTable` is what every instrument's file is reduced to, before any column is chosen or read as numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .column_titles import Column, Role
from .notation import looks_numeric
from .text_rows import TextRow

# This is the name of the curve of those rows that only follow the instrument's drift.
DRIFT = "drift"
# Columns of these roles are of use even as text, such as "12:01" or a specimen's name.
ROLES_THAT_MAY_BE_TEXT = (Role.CURVE, Role.TIME, Role.TEMPERATURE)

# For a role, these are the `Column.name`s that an instrument gives it, with the best first. With an empty tuple,
# `columns_with` finds no such column, whatever a title may suggest. `role` still reads the title of an unlisted column,
# so that one which the user asks for is understood.
NamesByRole = Mapping[Role, tuple[str, ...]]


@dataclass
class RawTable:
    """The rows are still text. Columns are referred to by their index, and rows by their line in the file."""

    columns: list[Column]
    rows: list[TextRow]
    # These are the lines at which the file itself starts a curve, each with the curve's name, which may be empty.
    curve_starts: dict[int, str] = field(default_factory=dict)
    # These are the lines that are no measurement in the field, each with a reason that continues "left out 3 rows".
    excluded: dict[int, str] = field(default_factory=dict)
    # This many rows such as "Total" were taken out of `rows`.
    summary_count: int = 0
    # The moment's columns hold a remanence, whatever their titles say.
    is_remanence: bool = False
    # Every step of the reading adds to these, and `read_loop` issues them if it succeeds.
    warnings: list[str] = field(default_factory=list)
    # A role that is not listed here is recognized by `Column.role`.
    names_by_role: NamesByRole = field(default_factory=dict)

    def columns_with(self, role: Role) -> list[int]:
        """List the columns of a role, but for those that hold nothing of use."""
        if role in self.names_by_role:
            candidates = [self.column_named(name) for name in self.names_by_role[role]]
        else:
            candidates = [index for index in range(len(self.columns)) if self.role(index) == role]
        is_of_use = bool if role in ROLES_THAT_MAY_BE_TEXT else looks_numeric
        return [index for index in candidates if index is not None and any(is_of_use(row[index]) for row in self.rows)]

    def column_named(self, name: str) -> int | None:
        return next((index for index, column in enumerate(self.columns) if column.name == name), None)

    def role(self, index: int) -> Role:
        """Return the role that the instrument gives a column, or else the one that its title suggests."""
        column = self.columns[index]
        return next((role for role, names in self.names_by_role.items() if column.name in names), column.role)

    def label(self, index: int) -> str:
        """Name a column for a message, as in: column 4 'M (emu)' of '300 K'. Long texts are cut to fit a line."""
        column = self.columns[index]
        label = f"column {index + 1}"
        if column.title:
            label += f" {column.title[:60]!r}"
        if column.comment:
            label += f" of {column.comment[:30]!r}"
        return label
