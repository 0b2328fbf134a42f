"""This module turns one sheet of an .xlsx workbook into lines of text, with tabs between the cells."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator

from ...tools.errors import InputError

# An .xlsx file is a ZIP archive. The older .xls and encrypted workbooks are Microsoft's compound files.
ZIP_SIGNATURE = b"PK\x03\x04"
COMPOUND_FILE_SIGNATURE = b"\xd0\xcf\x11\xe0"

# For each sheet's name, these are its rows of cell values.
RowsBySheet = dict[str, list[tuple]]


def is_workbook(data: bytes) -> bool:
    """Tell whether a file is an .xlsx workbook, and refuse the workbooks that cannot be read."""
    if data.startswith(COMPOUND_FILE_SIGNATURE):
        raise InputError("a workbook must be .xlsx; this is the older .xls, or is encrypted: save it as .xlsx or .csv")
    return data.startswith(ZIP_SIGNATURE)


def workbook_text(data: bytes, sheet: str | int | None, most_bytes: int) -> str:
    """Return a sheet as text. `sheet` is a name or a number from 1, and may be None if only one holds numbers."""
    sheets = _sheets(data, most_bytes)
    candidates = _sheets_with_data(sheets) if sheet is None else _sheets_called(sheets, str(sheet))
    if len(candidates) != 1:
        where = "could be on any" if candidates else "are on none"
        listed = ", ".join(map(repr, candidates or sheets))
        raise InputError(f"the measurements {where} of the sheets {listed}: choose with --sheet")
    return "".join("\t".join(map(_cell_text, row)) + "\n" for row in sheets[candidates[0]])


def _sheets_with_data(sheets: RowsBySheet) -> list[str]:
    """List the sheets that have two numbers in a row. Numbers may be stored as text, so failing that any will do."""
    with_numbers = [name for name, rows in sheets.items() if any(map(_has_two_numbers, rows))]
    return with_numbers or [name for name, rows in sheets.items() if rows]


def _has_two_numbers(row: tuple) -> bool:
    return len([value for value in row if isinstance(value, int | float)]) >= 2


def _sheets_called(sheets: RowsBySheet, name_or_number: str) -> list[str]:
    if name_or_number in sheets:
        return [name_or_number]
    return [name for number, name in enumerate(sheets, 1) if str(number) == name_or_number]


def _cell_text(value: object) -> str:
    """Tabs and line ends within a cell become spaces, since they would shift the table."""
    return "" if value is None else " ".join(str(value).split())


def _sheets(data: bytes, most_bytes: int) -> RowsBySheet:
    """Read every sheet's values, where a formula gives the result that was saved with it."""
    import openpyxl

    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > most_bytes:
            raise InputError(f"a workbook may unpack to at most {most_bytes:,} bytes; got {size:,}")
        with _openpyxl_silenced():
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                # Some programs state a size that is far too small, or far too large.
                sheet.reset_dimensions()
            return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # The library raises whatever a damaged file happens to trip.
        raise InputError(f"this is not a whole .xlsx workbook ({error})") from None


@contextlib.contextmanager
def _openpyxl_silenced() -> Iterator[None]:
    """Hide openpyxl's warnings about styles and extensions, which do not touch the cells' values.

    `warnings.catch_warnings` would put back the whole list of filters, and so undo what another thread had set
    meanwhile. This adds one filter and takes the same one out.
    """
    our_filter = ("ignore", None, Warning, re.compile(r"openpyxl\."), 0)
    filters: list = warnings.filters  # type: ignore[assignment]
    filters.insert(0, our_filter)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(our_filter)
