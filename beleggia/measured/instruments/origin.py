r"""This module reads tables from Origin, which are plain but for the escapes that format their titles.

An escape is a backslash, a code, and the text in brackets. \g(m) is the Greek µ, \+(3) is a superscript and \-(0) a
subscript. The other codes choose a style, font, size or colour, and mean nothing here.
"""

import re

from ..tabular.plain_table import plain_table
from ..tabular.raw_table import RawTable
from .declaration import Instrument

INNERMOST_ESCAPE = r"\\(?P<code>[-+gibu]|[fpc]:?[^(\\\n]{1,30})\((?P<text>[^()\n]*)\)"
# Each pass removes one level of nested escapes. This many serve for a bold Greek superscript.
DEEPEST_NESTING = 3
# These are the Greek letters that occur in the titles and units that are recognized.
GREEK = str.maketrans("mcspn", "μχσπν")


def _find_table(lines: list[str]) -> RawTable:
    for _ in range(DEEPEST_NESTING):
        lines = [re.sub(INNERMOST_ESCAPE, _unescaped, line) if "\\" in line else line for line in lines]
    return plain_table(lines)


def _unescaped(escape: re.Match[str]) -> str:
    if escape["code"] == "g":
        return escape["text"].translate(GREEK)
    if escape["code"] == "+":
        return "^" + escape["text"]
    return escape["text"]


ORIGIN = Instrument(name="Origin", signature=r"\\[-+gibu]\(", find_table=_find_table)
