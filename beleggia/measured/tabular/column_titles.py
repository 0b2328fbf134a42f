"""What a column's title says: its quantity and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from .. import units


class Role(StrEnum):
    FIELD = "field"
    INTERNAL = "internal field"
    MOMENT = "moment"
    REMANENCE = "remanence"
    INDUCTION = "flux density"
    SUSCEPTIBILITY = "susceptibility"
    REAL = "AC response in phase"
    IMAGINARY = "AC response out of phase"
    AMPLITUDE = "AC amplitude"
    DRIVE = "drive"
    FREQUENCY = "frequency"
    TEMPERATURE = "temperature"
    TIME = "time"
    ERROR = "error"
    # A new value in such a column starts a new curve.
    CURVE = "curve"
    NONE = ""


FIELDS = (Role.FIELD, Role.INTERNAL)
SIGNALS = (Role.MOMENT, Role.INDUCTION, Role.SUSCEPTIBILITY, Role.REAL, Role.REMANENCE)

MU_0 = r"(?:(?:[uμ]|mu) ?[0o] ?[*·]? ?)?"
CHI = r"(?:ac )?(?:χ|chi|x|susc\w*\.?)(?: ?(?:ac|dc|v|vol|m|g|mass|ext|external))?"
FOUR_PI_M = r"4 ?[*·]? ?(?:π|pi|p) ?[*·]? ?m|j|.*polari[sz]ation.*"
# The first that fits a name gives its role.
PATTERNS = {
    Role.ERROR: r"(?!.*(?:field|temp|time|phase)|[htb] ).*\b(?:err|error|std|stdev|sd|uncertainty)\b.*|[dδ] ?m",
    Role.NONE: r".*\b(?:err|error|std|stdev|uncertainty|min|max|status|range|angle)\b.*",
    Role.IMAGINARY: rf"(?:{CHI}|m|moment) ?(?:''|\"|im|imag\w*)|(?:im|imag\w*) ?\(?(?:{CHI}|m)\)?",
    Role.REAL: rf"(?:{CHI}|m|moment) ?(?:'|re|real)|(?:re|real) ?\(?(?:{CHI}|m)\)?",
    Role.DRIVE: rf"(?:ac )?drive(?: field| amplitude)?|ac field(?: amplitude)?|{MU_0}[hb] ?ac",
    Role.AMPLITUDE: r"ac (?:moment|susc\w*)|m ?ac",
    Role.INTERNAL: rf"{MU_0}[hb] ?(?:i|in|int|internal|eff|effective|corr|corrected)\.?"
    r"|(?=.*field).*\b(?:internal|int|effective|corrected|demag\w*)\b.*",
    Role.REMANENCE: r".*(?:\bremanen(?:ce|t)|\bremnant).*|(?:irm|dcd|trm|mr|m r|m rem)(?: moment)?",
    Role.INDUCTION: r"b|(?:magnetic )?(?:flux density|induction)(?: b)?",
    Role.FIELD: rf".*field.*|{MU_0}[hb](?: ?(?:a|app|appl|applied|ext|external|dc|vsm))?",
    Role.SUSCEPTIBILITY: rf"(?!x$){CHI}|.*susceptibility.*",
    Role.MOMENT: rf".*(?:moment|magneti[sz]ation).*|{MU_0}(?:m|sigma|σ|μ|mag|m ?dc)|{FOUR_PI_M}",
    Role.TEMPERATURE: r"(?:sample )?temp(?:erature)?\.?|t ?sample",
    Role.TIME: r"(?:elapsed )?time(?: ?stamp)?|date(?: ?time)?",
    Role.FREQUENCY: r"(?:ac )?(?:f|ν|freq\.?|frequency)",
    Role.CURVE: r"curve|specimen",
}
# A factor beside the quantity, as in "M x 10^3": writers use it for either a product or a quotient.
FACTOR_IN_NAME = (
    rf"\s*(?:[x×*/·]\s*\(?(?:{units.POWER}|\d[\d.]*(?:e[-+]?\d+)?(?![\d.]|\s*[a-z]))\)?|\((?:{units.POWER})\))"
)
FACTOR_IN_NAME += r"|^10\^[-+]?\d+\s*[x×*·]?\s*|\s(?:10\^|1e)[-+]?\d+$"


@dataclass(frozen=True)
class Column:
    title: str
    name: str  # lower case, without the unit or a factor
    unit: str
    has_factor: bool = False
    # The unit comes from a setting in the file's header, which processing may have outdated.
    unit_is_assumed: bool = False
    comment: str = ""

    @classmethod
    def titled(cls, title: str) -> "Column":
        """Reads H (Oe), H [Oe], H/Oe, H_Oe and H in Oe."""
        name, unit = title[:200], ""
        if (opening := _last_bracket(name)) is not None and not units.is_unit(name.partition("/")[2] or "?"):
            name, unit = name[:opening], name[opening + 1 : -1]
        else:
            breaks = re.finditer(r"(?i)(?<=\S)(?: in |[ _/,]+)", name)
            if cut := next((found for found in breaks if units.is_unit(name[found.end() :])), None):
                name, unit = name[: cut.start()], name[cut.end() :]
        name = re.sub("[′’´ʹ]", "'", units.with_carets(name).replace("″", "''").replace("”", "''"))
        name = " ".join(unicodedata.normalize("NFKC", name).lower().replace("_", " ").split())
        bare = re.sub(FACTOR_IN_NAME, "", name)
        return cls(title, bare.strip(), unit.strip(), bare != name)

    @cached_property
    def role(self) -> Role:
        if self.name == "t":
            scales = {Role.TEMPERATURE: units.KELVIN_OFFSETS, Role.TIME: units.SECONDS}
            return next(
                (role for role, table in scales.items() if units.lookup(self.unit, table) is not None), Role.NONE
            )
        return next((role for role, pattern in PATTERNS.items() if re.fullmatch(pattern, self.name)), Role.NONE)

    @property
    def is_four_pi_m(self) -> bool:
        return bool(re.fullmatch(FOUR_PI_M, self.name))


def _last_bracket(title: str) -> int | None:
    """Where the bracket opens that ends the title."""
    depth = 0
    for place in reversed(range(len(title)) if title.endswith((")", "]")) else ()):
        if not (depth := depth + (title[place] in ")]") - (title[place] in "([")):
            return place
    return None
