"""What a column's title says: its quantity and its unit."""

import re
import unicodedata
from dataclasses import dataclass

from . import units

ROLES = {
    "field": r".*field.*|(?:[uμ]0 ?)?[hb](?: ?(?:a|app|appl|applied|ext|external))?",
    "moment": r".*(?:moment|magneti[sz]ation|polari[sz]ation).*|(?:[uμ]0 ?)?(?:m|j|sigma|σ|μ)",
    "temperature": r"(?:sample )?temp(?:erature)?\.?",
    "time": r"(?:elapsed )?time(?: ?stamp)?|date(?: ?time)?",
}
NOT_THE_MEASUREMENT = r"\b(?:err|error|std|stdev|uncertainty|min|max|status|internal|int|range)\b"


@dataclass(frozen=True)
class Column:
    title: str
    name: str  # lower case, without the unit
    unit: str

    @classmethod
    def titled(cls, title: str) -> "Column":
        """Reads H (Oe), H [Oe], H/Oe, H_Oe and H in Oe."""
        name, unit = title, ""
        if bracketed := re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]", title):
            name, unit = bracketed[1], bracketed[2]
        else:
            breaks = re.finditer(r"(?i)(?<=\S)(?: in |[ _/,]+)", title[:200])
            if cut := next((found for found in breaks if units.is_unit(title[found.end() :])), None):
                name, unit = title[: cut.start()], title[cut.end() :]
        return cls(title, " ".join(unicodedata.normalize("NFKC", name).lower().replace("_", " ").split()), unit.strip())

    @property
    def role(self) -> str:
        if self.name == "t":
            scales = {"temperature": units.KELVIN_OFFSETS, "time": units.SECONDS}
            return next((role for role, table in scales.items() if units.lookup(self.unit, table) is not None), "")
        if re.search(NOT_THE_MEASUREMENT, self.name):
            return ""
        return next((role for role, pattern in ROLES.items() if re.fullmatch(pattern, self.name[:200])), "")
