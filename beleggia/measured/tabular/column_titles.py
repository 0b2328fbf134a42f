"""This module reads a column's title, such as "Magnetic Field (Oe)", as a name, a unit and a role."""

import re
import unicodedata
from dataclasses import dataclass
from enum import StrEnum

from ...tools.caching import cached_property
from .. import units

# Only this much of a title is read, which bounds the time that the patterns can take.
LONGEST_TITLE = 200


class Role(StrEnum):
    """A role is the quantity that a column holds. The values appear in messages, and NONE is false."""

    FIELD = "field"
    INTERNAL = "internal field"
    MOMENT = "moment"  # also a magnetization or a moment per mass: the unit tells which
    REMANENCE = "remanence"
    INDUCTION = "flux density"
    SUSCEPTIBILITY = "susceptibility"
    AC_REAL = "AC response in phase"
    AC_IMAGINARY = "AC response out of phase"
    AC_AMPLITUDE = "AC amplitude"
    DRIVE = "drive"  # the amplitude of the AC field
    FREQUENCY = "frequency"
    TEMPERATURE = "temperature"
    TIME = "time"
    ERROR = "error"
    CURVE = "curve"  # a new value in such a column starts a new curve
    NONE = ""


FIELD_ROLES = (Role.FIELD, Role.INTERNAL)
# The signal is what the instrument measures of the sample. A file that has several is read for the first of these.
SIGNAL_ROLES = (Role.MOMENT, Role.INDUCTION, Role.SUSCEPTIBILITY, Role.AC_REAL, Role.REMANENCE)

# The patterns below are matched against a whole `Column.name`, which is in lower case.
# An optional µ0 may come before a symbol: "μ0h", "mu0*m", "uo h".
MU_0_PREFIX = r"(?:(?:[uμ]|mu) ?[0o] ?[*·]? ?)?"
# "χ", "chi v", "ac susc."
CHI = r"(?:ac )?(?:χ|chi|x|susc\w*\.?)(?: ?(?:ac|dc|v|vol|m|g|mass|ext|external))?"
# "4πm", "4*pi*m", "j", "polarization"
WRITTEN_FOUR_PI_M = r"4 ?[*·]? ?(?:π|pi|p) ?[*·]? ?m"
FOUR_PI_M = rf"{WRITTEN_FOUR_PI_M}|j|.*polari[sz]ation.*"
# The first pattern that fits gives the role, so the narrow ones come before broad ones such as ".*field.*".
# To keep a wording from a broad pattern that comes earlier, give that one a negative lookahead, as Role.ERROR has.
NAME_PATTERNS = {
    # "m. std. err.", "dm"; but not the error of a field, a temperature, a time or a phase
    Role.ERROR: r"(?!.*(?:field|temp|time|phase)|[htb] ).*\b(?:err|error|std|stdev|sd|uncertainty)\b.*|[dδ] ?m",
    # "field error", "max field" and "field angle" would otherwise pass for the field.
    Role.NONE: r".*\b(?:err|error|std|stdev|uncertainty|min|max|status|range|angle)\b.*",
    # "χ''", "m imag", "im(chi)"
    Role.AC_IMAGINARY: rf"(?:{CHI}|m|moment) ?(?:''|\"|im|imag\w*)|(?:im|imag\w*) ?\(?(?:{CHI}|m)\)?",
    # "χ'", "m real", "re(chi)"
    Role.AC_REAL: rf"(?:{CHI}|m|moment) ?(?:'|re|real)|(?:re|real) ?\(?(?:{CHI}|m)\)?",
    # "drive amplitude", "ac field", "h ac"
    Role.DRIVE: rf"(?:ac )?drive(?: field| amplitude)?|ac field(?: amplitude)?|{MU_0_PREFIX}[hb] ?ac",
    Role.AC_AMPLITUDE: r"ac (?:moment|susc\w*)|m ?ac",
    # "h int", "heff", "corrected field"
    Role.INTERNAL: rf"{MU_0_PREFIX}[hb] ?(?:i|in|int|internal|eff|effective|corr|corrected)\.?"
    r"|(?=.*field).*\b(?:internal|int|effective|corrected|demag\w*)\b.*",
    # "remanent moment", "irm", "mr"
    Role.REMANENCE: r".*(?:\bremanen(?:ce|t)|\bremnant).*|(?:irm|dcd|trm|mr|m r|m rem)(?: moment)?",
    Role.INDUCTION: r"b|(?:magnetic )?(?:flux density|induction)(?: b)?",
    # "magnetic field", "h", "μ0h", "b ext"
    Role.FIELD: rf".*field.*|{MU_0_PREFIX}[hb](?: ?(?:a|app|appl|applied|ext|external|dc|vsm))?",
    # An "x" stands for χ only with something beside it, since alone it may be any abscissa.
    Role.SUSCEPTIBILITY: rf"(?!x$){CHI}|.*susceptibility.*",
    Role.MOMENT: rf".*(?:moment|magneti[sz]ation).*|{MU_0_PREFIX}(?:m|sigma|σ|μ|mag|m ?dc)|{FOUR_PI_M}",
    Role.TEMPERATURE: r"(?:sample )?temp(?:erature)?\.?|t ?sample",
    Role.TIME: r"(?:elapsed )?time(?: ?stamp)?|date(?: ?time)?",
    Role.FREQUENCY: r"(?:ac )?(?:f|ν|freq\.?|frequency)",
    Role.CURVE: r"curve|specimen",
}
MULTIPLIER_IN_NAME = (
    # "m x 10^3", "moment*1000", "m/2.5"
    rf"\s*[x×*/·]\s*\(?(?:{units.POWER_OF_TEN}|\d[\d.]*(?:e[-+]?\d+)?(?![\d.]|\s*[a-z]))\)?"
    # "moment (1e-3)"
    rf"|\s*\((?:{units.POWER_OF_TEN})\)"
    # "10^3 m"
    r"|^10\^[-+]?\d+\s*[x×*·]?\s*"
    # "m 10^3"
    r"|\s(?:10\^|1e)[-+]?\d+$"
)


@dataclass(frozen=True)
class Column:
    """A column is known by its title, and by what was read from that."""

    title: str  # as in the file
    name: str  # in lower case, with spaces for underscores, and without the unit or a multiplier
    unit: str
    # Writers use "M x 10^3" for both a product and a quotient, so the user must settle such a column's unit.
    has_multiplier: bool = False
    # The unit comes from a setting in the file's header, which later processing of the numbers may have outdated.
    unit_is_assumed: bool = False
    comment: str = ""  # from a line under the units, which tells columns of the same title apart

    @classmethod
    def titled(cls, title: str) -> "Column":
        """Read a title such as H (Oe), H [Oe], H/Oe, H_Oe or H in Oe."""
        written_name, unit = _name_and_unit(title[:LONGEST_TITLE])
        name = _normalized(written_name)
        without_multiplier = re.sub(MULTIPLIER_IN_NAME, "", name)
        return cls(title, without_multiplier.strip(), unit.strip(), has_multiplier=without_multiplier != name)

    @cached_property
    def role(self) -> Role:
        """This is the role that the title suggests. `RawTable.role` also knows an instrument's special titles."""
        if self.name != "t":
            return next(
                (role for role, pattern in NAME_PATTERNS.items() if re.fullmatch(pattern, self.name)), Role.NONE
            )
        # Only the unit tells T from t.
        if units.lookup(self.unit, units.KELVIN_OFFSETS) is not None:
            return Role.TEMPERATURE
        if units.lookup(self.unit, units.SECONDS) is not None:
            return Role.TIME
        return Role.NONE

    @property
    def names_chi(self) -> bool:
        """Tell the parts of an AC susceptibility, such as "im(chi)", from those of a moment, such as "im(m)"."""
        return bool(re.search(CHI, self.name))

    @property
    def is_called_applied(self) -> bool:
        """Tell whether a field's title says that it is the applied one, as "H app", "external field" and "Ha" do."""
        return bool(re.search(r"app|ext|^h ?a$", self.name))

    @property
    def is_four_pi_m(self) -> bool:
        return bool(re.fullmatch(FOUR_PI_M, self.name))

    @property
    def writes_four_pi(self) -> bool:
        """Tell "4πM" from "J", which is 4πM in gauss, but M itself in emu/cm³."""
        return bool(re.fullmatch(WRITTEN_FOUR_PI_M, self.name))


UNTITLED = Column(title="", name="", unit="")


def _name_and_unit(title: str) -> tuple[str, str]:
    opening = _start_of_final_bracket(title)
    # In "χ / emu/(g Oe)", the final bracket is only a part of the unit.
    after_slash = title.partition("/")[2]
    if opening is not None and not units.is_unit(after_slash):
        return title[:opening], title[opening + 1 : -1]
    for separator in re.finditer(r"(?i)(?<=\S)(?: in |[ _/,]+)", title):
        if units.is_unit(title[separator.end() :]):
            return title[: separator.start()], title[separator.end() :]
    return title, ""


def _start_of_final_bracket(title: str) -> int | None:
    if not title.endswith((")", "]")):
        return None
    depth = 0
    for position in reversed(range(len(title))):
        if title[position] in ")]":
            depth += 1
        elif title[position] in "([":
            depth -= 1
        if depth == 0:
            return position
    return None


def _normalized(name: str) -> str:
    """Spell a name one way: in lower case, with apostrophes for primes and single spaces between its words."""
    name = units.with_carets(name)
    name = re.sub("[″”]", "''", name)
    name = re.sub("[′’´ʹ]", "'", name)
    name = unicodedata.normalize("NFKC", name).lower()
    return " ".join(name.replace("_", " ").split())
