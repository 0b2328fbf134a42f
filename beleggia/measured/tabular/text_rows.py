"""Lines of text cut into cells, and cells read as numbers, however the table was saved."""

import csv
import re
from dataclasses import dataclass

from ...tools.errors import InputError

NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[ed][-+]?\d+)?", re.ASCII | re.IGNORECASE)
MISSING = {"", "nan", "+nan", "-nan", "n/a", "na", "#n/a", "-", "--", "---", "null", "none"}
DECIMALS = {"point": ".", "comma": ","}
# No instrument writes longer lines, and the patterns here need not be tried on them.
LONGEST_LINE = 20_000


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def numbers(self) -> int:
        return sum(map(looks_numeric, self.cells))


def _bare(cell: str) -> str:
    """Without typographic minus signs, or the spaces and apostrophes that group digits."""
    return re.sub(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))", "", cell.replace("−", "-"))


def looks_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or NUMBER.fullmatch(_bare(cell)))


def split(line: str, delimiter: str | None) -> list[str]:
    if len(line) > LONGEST_LINE:
        raise InputError(f"a line may have at most {LONGEST_LINE:,} characters; got {len(line):,}")
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line.strip())]
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else line.split(delimiter)
    )
    return [cell.replace("\xa0", " ").strip() for cell in cells]


def delimiter_of(lines: list[str]) -> str | None:
    """The separator that gives most lines two numbers or more; None for spaces."""
    sample = [line for line in lines if re.search(r"\d", line)]
    sample = sample[:: max(1, len(sample) // 200)]

    def score(delimiter: str | None) -> float:
        rows = [split(line, delimiter) for line in sample]
        # "1,5 2,5" has two numbers between commas too, but also a cell that holds two.
        torn = re.compile(r"\d[ \t;|]+[-+−]?\d")
        counted = [
            (numbers, sum(map(str.isalpha, cells)))
            for cells in rows
            if (numbers := sum(map(looks_numeric, cells))) >= 2
            and not (delimiter == "," and any(map(torn.search, _unclocked(cells))))
        ]
        # Between spaces, "5 K  300 K" is more likely two titles than two numbers.
        return sum(0.25 if delimiter is None and words >= numbers else 1 for numbers, words in counted)

    scores = {delimiter: score(delimiter) for delimiter in ("\t", ";", "|", ",", None)}
    return next(delimiter for delimiter, value in scores.items() if value >= 0.8 * max(scores.values()))


def _unclocked(cells: list[str]) -> list[str]:
    return [cell for cell in cells if not re.search(r"\d:\d|[a-cf-zA-CF-Z]", cell)]


def rows_of(lines: list[str], delimiter: str | None, first_line: int = 1) -> list[Row]:
    """The lines that hold anything."""
    rows = (Row(number, split(line, delimiter)) for number, line in enumerate(lines, first_line))
    return [row for row in rows if any(row.cells)]


def _is_grouped(cell: str, mark: str) -> bool:
    """Whether `mark` could be separating thousands."""
    other = "." if mark == "," else ","
    return bool(re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?", cell))


def decimal_mark(rows: list[Row], columns: list[int]) -> str:
    """What the numbers themselves show."""
    cells = [(row.line, _bare(row[column])) for row in rows for column in columns if looks_numeric(row[column])]
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    if not with_comma:
        return "."
    comma = next(((line, cell) for line, cell in with_comma if not _is_grouped(cell, ",")), None)
    point = next(((line, cell) for line, cell in cells if "." in cell and not _is_grouped(cell, ".")), None)
    if comma and point:
        raise InputError(
            f"line {comma[0]} has a decimal comma ({comma[1]}) and line {point[0]} a decimal point ({point[1]}): "
            "write them alike, or state which is meant with --decimal"
        )
    if not comma and not point:
        line, cell = with_comma[0]
        raise InputError(
            f"the comma in {cell} on line {line} may mark decimals or thousands: give --decimal comma or point"
        )
    return "," if comma else "."


def value(row: Row, column: int, decimal: str) -> float | None:
    """None for a cell with no measurement."""
    cell, grouping = _bare(row[column]), "." if decimal == "," else ","
    if cell.lower() in MISSING:
        return None
    if NUMBER.fullmatch(cell) and cell.count(decimal) <= 1 and (grouping not in cell or _is_grouped(cell, grouping)):
        return float(cell.replace(grouping, "").replace(decimal, ".").lower().replace("d", "e"))
    raise InputError(
        f"line {row.line}, column {column + 1} must be a number with {decimal!r} for decimals; got {cell[:40]!r}"
    )


def is_cut(rows: list[Row]) -> bool:
    """Whether the last row, which no line end follows, stops before it is done."""
    last, earlier = rows[-1], [row for row in rows[-12:-1] if row.numbers >= 2]
    if not earlier or not last.numbers:
        return False
    if len(last.cells) < min(max(index for index, cell in enumerate(row.cells) if cell) + 1 for row in earlier):
        return True
    if len(last.cells) < min(len(row.cells) for row in earlier) and last.cells[-1] and len(earlier[-1].cells) > 8:
        return True
    above = [row[len(last.cells) - 1] for row in earlier]
    if not last.cells[-1] or not all(map(looks_numeric, above)):
        return False
    # Instruments write every exponent, and with as many digits.
    digits = [
        len(found[1]) if (found := re.search(r"(?i)e[-+]?(\d+)$", cell)) else 0 for cell in (last.cells[-1], *above)
    ]
    broken = re.fullmatch(r"(?i)[-+]|[-+]?[\d.,]+e[-+]?", last.cells[-1])
    return bool(broken) or (len(above) > 1 and digits[0] < min(digits[1:]) and last.cells[-1] != "0")
