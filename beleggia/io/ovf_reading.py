"""Reading OOMMF's vector field format, versions 1 and 2: rectangular or irregular, as text, CSV or binary."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np

from ..tools.errors import InputError
from ..tools.memory import require_memory
from . import ovf_meshes
from .files import decoded
from .ovf_writing import CHECK_VALUES
from .streams import Stream
from .words import count, numbers

DATA = rb"(?im)^[ \t]*#\s*begin\s*:\s*data\s+(text|csv|binary\s*[48])[ \t]*(?:##.*)?\r?\n"
# A Python string, its place in a list, and its float.
BYTES_PER_WORD = 90


@dataclass(frozen=True)
class CellValues:
    """`values` is (nx, ny, nz, m), and `low` is the lowest corner of the first cell.

    The `spacing` is zero across a single layer whose thickness the file does not give.
    """

    values: np.ndarray
    low: np.ndarray
    spacing: np.ndarray
    header: dict[str, str]
    segments: int
    notes: list[str]


def read(data: bytes, segment: Callable[[int], int] = lambda _: 0) -> CellValues:
    """Read one segment. The function `segment` is given their number, and picks it."""
    if not re.search(rb"(?im)^[ \t]*#\s*begin\s*:\s*data\s+binary", data):
        data = decoded(data).encode()
    starts = _data_starts(data)
    start = starts[segment(len(starts))]
    header = _header(data[: start.start()])
    width = count(header.get("valuedim", "3"), "components")
    multiplier = numbers([header.get("valuemultiplier", "1")], "valuemultiplier")
    mesh_type = header.get("meshtype", "irregular" if "pointcount" in header else "rectangular").lower()
    notes: list[str] = []

    if mesh_type == "rectangular":
        shape = [count(_required(header, f"{axis}nodes"), "nodes") for axis in "xyz"]
        rows = _rows(data, start, prod(shape), width)
        cells = ovf_meshes.rectangular(header, rows.reshape(*shape[::-1], width).swapaxes(0, 2), notes)
    elif mesh_type == "irregular":
        rows = _rows(data, start, count(_required(header, "pointcount"), "points"), 3 + width)
        cells = ovf_meshes.irregular(header, rows[:, :3], rows[:, 3:], notes)
    else:
        raise InputError(f"an OVF file must have a rectangular or an irregular mesh; got {mesh_type[:40]!r}")
    if not cells.values.size:
        raise InputError("the file holds no values")
    with np.errstate(over="ignore", invalid="ignore"):
        return CellValues(cells.values * multiplier, cells.low, cells.spacing, header, len(starts), notes)


def _data_starts(data: bytes) -> list[re.Match[bytes]]:
    """Find the line that begins each segment's data."""
    if not re.match(rb"(?i)\s*#\s*OOMMF", data):
        raise InputError("this is not an OVF file: it does not start with # OOMMF")
    starts = list(re.finditer(DATA, data))
    if not starts and re.match(rb"\s*#.*v0\.0", data):
        raise InputError("OVF 0.0 is a list of points with no cells or units; OOMMF's avf2ovf converts it")
    if not starts:
        raise InputError("the file is cut off: it has no Begin: Data")
    claim = re.search(rb"(?i)#\s*segment\s*count\s*:\s*(\d{1,9})", data[: starts[0].start()])
    if claim and int(claim[1]) > len(starts):
        raise InputError(f"the file is cut off: it claims {int(claim[1]):,} segments, and holds {len(starts):,}")
    return starts


def _header(before_data: bytes) -> dict[str, str]:
    """Return the entries of the last segment's header, by their keys in lower case and without spaces."""
    beginnings = [match.start() for match in re.finditer(rb"(?im)^[ \t]*#\s*begin\s*:\s*segment", before_data)]
    header = {}
    for line in decoded(before_data[max(beginnings, default=0) :]).split("\n"):
        key, _, value = line.partition("##")[0].lstrip("# \t").partition(":")
        header["".join(key.lower().split())] = value.strip()
    return header


def _required(header: dict[str, str], key: str) -> str:
    if key not in header:
        raise InputError(f"the OVF header must give {key}")
    return header[key]


def _rows(data: bytes, start: re.Match[bytes], row_count: int, width: int) -> np.ndarray:
    if not (size := row_count * width):
        raise InputError("the file holds no values")
    is_binary = start[1].lower().startswith(b"binary")
    return (_binary_values if is_binary else _text_values)(data, start, size).reshape(row_count, width)


def _text_values(data: bytes, start: re.Match[bytes], size: int) -> np.ndarray:
    if not (end := re.compile(rb"(?i)#\s*end\s*:\s*data").search(data, start.end())):
        raise InputError("the file is cut off: it has no End: Data")
    text = re.sub(r"#.*", "", data[start.end() : end.start()].decode(errors="replace"))
    require_memory(BYTES_PER_WORD * min(size, len(text) // 2), "the file's values")
    # Spirit's CSV has a comma after each number. In other text, one between digits is a decimal comma.
    if "," in text:
        text = text.replace(",", " ") if start[1].lower() == b"csv" else re.sub(r",(?!\d)", " ", text)
    words = text.split(None, size)
    if len(words) != size:
        held = "more" if len(words) > size else f"{len(words):,}"
        raise InputError(f"the header claims {size:,} values, and the file holds {held}")
    return numbers(words, "the values")


def _binary_values(data: bytes, start: re.Match[bytes], size: int) -> np.ndarray:
    kind = f"f{start[1][-1:].decode()}"
    # Version 1 is meant to be big-endian and version 2 little-endian; the first number settles it.
    for byte_order in "<>":
        stream = Stream(data, byte_order, start.end())
        check = stream.take(kind, 1, "values")
        if check.tobytes() == np.array(CHECK_VALUES[check.itemsize], check.dtype).tobytes():
            values = stream.reals(kind, size, "values")
            if not re.compile(rb"(?i)\s*(#\s*end\s*:\s*data|\Z)").match(data, stream.at):
                raise InputError(f"the header claims {size:,} values, and the data do not end after them")
            return values
    raise InputError("the file is damaged: its binary data do not start with OVF's check value")
