"""Tables exported from Origin, whose titles keep its escapes for Greek letters, superscripts and subscripts."""

import re

from ..tabular.plain_table import plain_sheet
from ..tabular.raw_table import Instrument, Sheet

ESCAPE = r"\\([-+gibu]|[fpc]:?[^(\\\n]{1,30})\(([^()\n]*)\)"
GREEK = str.maketrans("mcspn", "μχσπν")


def _plain(escape: re.Match[str]) -> str:
    return escape[2].translate(GREEK) if escape[1] == "g" else "^" * (escape[1] == "+") + escape[2]


def _sheet(lines: list[str]) -> Sheet:
    # Escapes may be nested.
    for _ in range(3):
        lines = [re.sub(ESCAPE, _plain, line) if "\\" in line else line for line in lines]
    return plain_sheet(lines)


ORIGIN = Instrument("Origin", r"\\[-+gibu]\(", _sheet)
