"""Tecplot text is split here into the names of its variables, and the header and the numbers of each zone.

    TITLE = "grain"
    VARIABLES = "X", "Y", "Z", "Mx", "My", "Mz", "SD"
    ZONE T="first", N=8, E=5, F=FEBLOCK, ET=TETRAHEDRON, VARLOCATION=([7]=CELLCENTERED)
    0.0 1.0 ...
    ZONE ...

A zone's header is a list of settings, KEY=value, on any number of lines. Several keys have an old and a new name.
Records other than ZONE are skipped, and so are lines that start with #. `tecplot_zones` reads the numbers.
"""

import re
from typing import NamedTuple

from ...tools.errors import InputError
from ..files import decoded

QUOTED = r'"(?:[^"\\\n]|\\.)*"'
RECORD_KEYWORD = r"(?im)^[ \t,]*(ZONE|TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA)\b(?![ \t]*=)"
# This matches the word ZONE anywhere, unless the next line shows that it was the name of the last variable.
FIRST_ZONE = r"(?i)\bZONE\b(?![ \t]*,?[ \t]*\n\s*ZONE\b)"
# The names run up to the next KEY=.
VARIABLES = r"(?is)\bVARIABLES\s*=(?P<names>.*?)(?:\b\w+\s*=|\Z)"
VARIABLE_NAME = rf"{QUOTED}|'[^']*'|[^\s,]+"
SETTING = re.compile(
    rf"(?i)[\s,]*(?P<auxiliary>AUXDATA\s+)?(?P<key>[\w.]+)\s*=\s*(?P<value>{QUOTED}|\([^)]*\)|[^\s,]+)"
)
# The variables are sought in so many characters at the start, which spares a large file a pass over all its numbers.
LONGEST_PREAMBLE = 65536


class ZoneRecord(NamedTuple):
    """A zone's settings, by their keys in upper case, and the text of its numbers."""

    settings: dict[str, str]
    text: str

    def setting(self, *keys: str, default: str = "") -> str:
        """Return the value of the first of these keys that the header has, in upper case."""
        for key in keys:
            if key in self.settings:
                return self.settings[key].upper()
        return default


def split_records(data: bytes) -> tuple[list[str], list[ZoneRecord]]:
    """Return the names of the variables, and the zones."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", decoded(data))
    if text.startswith("!TDV") or data.startswith(b"#!TDV"):
        raise InputError("a Tecplot file must be text; this one is binary")
    # A title or a name may hold a keyword. So keywords are sought in a copy that has each quotation blanked out.
    masked = re.sub(QUOTED, lambda quotation: "_" * len(quotation[0]), text[:LONGEST_PREAMBLE])
    # The first zone may start on the line of the variables.
    if first_zone := re.search(FIRST_ZONE, masked):
        text = f"{text[: first_zone.start()]}\n{text[first_zone.start() :]}"

    preamble, *keywords_and_contents = re.split(RECORD_KEYWORD, text)
    records = zip(keywords_and_contents[::2], keywords_and_contents[1::2], strict=True)
    zones = [_zone_record(content) for keyword, content in records if keyword.upper() == "ZONE"]
    variables = re.search(VARIABLES, masked[: len(preamble)])
    if not variables or not zones:
        raise InputError("this is not a Tecplot text file: it has no VARIABLES and ZONE followed by numbers")
    names = re.findall(VARIABLE_NAME, preamble[variables.start("names") : variables.end("names")])
    return [name.strip("\"'").strip() for name in names], zones


def _zone_record(content: str) -> ZoneRecord:
    """Split what follows the keyword ZONE. Auxiliary data are the user's notes, and are left out."""
    settings = {}
    header_end = 0
    while setting := SETTING.match(content, header_end):
        if not setting["auxiliary"]:
            settings[setting["key"].upper()] = setting["value"]
        header_end = setting.end()
    return ZoneRecord(settings, content[header_end:])
