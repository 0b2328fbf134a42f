"""An `Instrument` declares all that is particular to one kind of file. Two helpers serve to find its table."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from .. import units
from ..tabular.raw_table import NamesByRole, RawTable


@dataclass(frozen=True)
class Instrument:
    """Its patterns are searched for in the whole text, in any letter case, with ^ and $ at each line."""

    name: str
    # This is a pattern that only this instrument's files hold.
    signature: str
    # This takes all the file's lines. It may set `names_by_role` on the table, which wins for the roles it lists.
    find_table: Callable[[list[str]], RawTable]
    # These are the instrument's own titles, spelt as `Column.name`: for "B_analog_(T)", {Role.FIELD: ("b analog",)}.
    # The best comes first, and a role that is left out is recognized by the usual titles.
    names_by_role: NamesByRole = field(default_factory=dict)
    # For the name of a signal's column, these are the names that the column of its error may have.
    error_names: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    # This pattern finds the sample's mass. It must have two groups: the number, and the unit, which may match nothing.
    mass_pattern: str = ""
    default_mass_unit: str = "g"
    # A file whose name ends in one of these holds a remanence.
    remanence_suffixes: tuple[str, ...] = ()

    def sample_mass(self, text: str) -> float | None:
        """Return the mass in kg that a file states, or None if it is missing, unreadable or zero."""
        match = self.mass_pattern and re.search(self.mass_pattern, text, re.IGNORECASE | re.MULTILINE)
        if not match:
            return None
        try:
            number = float(match[1])
        except ValueError:
            return None
        to_kilograms = units.lookup(match[2] or self.default_mass_unit, units.KILOGRAMS)
        if not number or not to_kilograms:
            return None
        return number * to_kilograms


def index_of_line(lines: list[str], pattern: str, start: int = 0) -> int | None:
    """Find the first line from `start` on that begins with a pattern, in any letter case.

    The quotes and delimiters that a spreadsheet puts around a line when it saves the file again are ignored.
    """
    compiled = re.compile(pattern, re.IGNORECASE)
    return next((index for index in range(start, len(lines)) if compiled.match(lines[index].strip('",;\t '))), None)


def only_lines(lines: list[str], start: int, stop: int | None = None) -> list[str]:
    """Return `lines[start:stop]` behind empty lines, so that messages still give the file's line numbers."""
    return [""] * start + lines[start:stop]
