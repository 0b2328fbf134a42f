"""The cells of an .xlsx workbook, as lines of text."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator

from ...tools.errors import InputError


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("a workbook must be .xlsx; this is the older .xls, or is encrypted: save it as .xlsx or .csv")
    return data.startswith(b"PK\x03\x04")


def workbook_text(data: bytes, sheet: str | int | None, limit: int) -> str:
    """`sheet` is a name or a number from 1, and may be left out if only one holds numbers."""
    sheets = _sheets(data, limit)
    if sheet is None:
        found = [
            name
            for name, rows in sheets.items()
            if any(sum(isinstance(v, int | float) for v in row) >= 2 for row in rows)
        ]
        found = found or [name for name, rows in sheets.items() if rows]
    else:
        found = [name for name in sheets if name == str(sheet)] or [
            name for n, name in enumerate(sheets, 1) if str(n) == str(sheet)
        ]
    if len(found) != 1:
        listed = ", ".join(map(repr, found or sheets))
        raise InputError(
            f"the measurements {'could be on any' if found else 'are on none'} of the sheets {listed}: choose "
            "with --sheet"
        )
    cells = (["" if value is None else " ".join(str(value).split()) for value in row] for row in sheets[found[0]])
    return "".join("\t".join(row) + "\n" for row in cells)


@contextlib.contextmanager
def _openpyxl_silenced() -> Iterator[None]:
    """Hide openpyxl's warnings about styles and extensions, which do not touch the cells' values.

    `warnings.catch_warnings` would put back the whole list of filters, and so undo what another thread had set
    meanwhile. This adds one filter and takes the same one out.
    """
    ours = ("ignore", None, Warning, re.compile(r"openpyxl\."), 0)
    filters: list = warnings.filters  # type: ignore[assignment]
    filters.insert(0, ours)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            filters.remove(ours)


def _sheets(data: bytes, limit: int) -> dict[str, list[tuple]]:
    import openpyxl

    try:
        if (size := sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())) > limit:
            raise InputError(f"a workbook may unpack to at most {limit:,} bytes; got {size:,}")
        with _openpyxl_silenced():
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for own in book.worksheets:
                # Some programs state a size that is far too small, or far too large.
                own.reset_dimensions()
            return {own.title: list(own.iter_rows(values_only=True)) for own in book.worksheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # The library raises whatever a damaged file happens to trip.
        raise InputError(f"this is not a whole .xlsx workbook ({error})") from None
