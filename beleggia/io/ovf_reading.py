"""The parser of OOMMF's vector field format (OVF), versions 1 and 2.

    # OOMMF OVF 2.0
    # Segment count: 1
    # Begin: Segment
    # Begin: Header
    # meshtype: rectangular         ## or irregular, which has a pointcount in place of the nodes
    # xnodes: 20                    ## likewise for y and z
    # xbase: 2.5e-9                 ## with xstepsize, xmin and xmax; `ovf_meshes` interprets these
    # valuedim: 3                   ## version 1 always has 3, and may have a valuemultiplier
    # End: Header
    # Begin: Data Text              ## or CSV, Binary 4 or Binary 8
    ...
    # End: Data Text
    # End: Segment

The data have a row of values for each cell, with x varying fastest. In an irregular mesh each row starts with the
cell's centre. Binary data start with a check value. Keys ignore case and spaces, and ## starts a comment.
"""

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
from .words import parse_count, parse_floats

BEGIN = rb"(?im)^[ \t]*#\s*begin\s*:\s*"
BEGIN_SEGMENT = re.compile(BEGIN + rb"segment")
BEGIN_DATA = re.compile(BEGIN + rb"data\s+(?P<encoding>text|csv|binary\s*[48])[ \t]*(?:##.*)?\r?\n")
BEGIN_BINARY_DATA = re.compile(BEGIN + rb"data\s+binary")
END_DATA = re.compile(rb"(?i)#\s*end\s*:\s*data")
END_DATA_OR_FILE = re.compile(rb"(?i)\s*(#\s*end\s*:\s*data|\Z)")
SEGMENT_COUNT = re.compile(rb"(?i)#\s*segment\s*count\s*:\s*(\d{1,9})")
# While text is parsed, each word takes a Python string, an entry in a list and a float.
MEMORY_PER_WORD = 90


@dataclass(frozen=True)
class OvfSegment:
    """One of a file's `segment_count` segments, with the `notes` that the user should see.

    `values` is (nx, ny, nz, m), and `low` is the lowest corner of the first cell. The `spacing` is zero across a single
    layer whose thickness the file does not give.
    """

    values: np.ndarray
    low: np.ndarray
    spacing: np.ndarray
    header: dict[str, str]
    segment_count: int
    notes: list[str]


def read(data: bytes, pick_segment: Callable[[int], int] = lambda _: 0) -> OvfSegment:
    """Read one segment. `pick_segment` is given the number of segments, and returns the index of the wanted one."""
    if not BEGIN_BINARY_DATA.search(data):
        data = decoded(data).encode()
    data_lines = _begin_data_lines(data)
    data_line = data_lines[pick_segment(len(data_lines))]
    header = _last_header(data[: data_line.start()])
    width = parse_count(header.get("valuedim", "3"), "components")
    multiplier = parse_floats([header.get("valuemultiplier", "1")], "valuemultiplier")
    usual_mesh_type = "irregular" if "pointcount" in header else "rectangular"
    mesh_type = header.get("meshtype", usual_mesh_type).lower()
    notes: list[str] = []

    if mesh_type == "rectangular":
        shape = [parse_count(_required(header, f"{axis}nodes"), "nodes") for axis in "xyz"]
        rows = _rows(data, data_line, prod(shape), width)
        cells = ovf_meshes.rectangular(header, rows.reshape(*shape[::-1], width).swapaxes(0, 2), notes)
    elif mesh_type == "irregular":
        point_count = parse_count(_required(header, "pointcount"), "points")
        rows = _rows(data, data_line, point_count, 3 + width)
        cells = ovf_meshes.irregular(header, rows[:, :3], rows[:, 3:], notes)
    else:
        raise InputError(f"an OVF file must have a rectangular or an irregular mesh; got {mesh_type[:40]!r}")
    if not cells.values.size:
        raise InputError("the file holds no values")
    # The caller judges values that are not finite, which may lie where there is no material.
    with np.errstate(over="ignore", invalid="ignore"):
        values = cells.values * multiplier
    return OvfSegment(values, cells.low, cells.spacing, header, len(data_lines), notes)


def _begin_data_lines(data: bytes) -> list[re.Match[bytes]]:
    """Find the line that begins each segment's data."""
    if not re.match(rb"(?i)\s*#\s*OOMMF", data):
        raise InputError("this is not an OVF file: it does not start with # OOMMF")
    lines = list(BEGIN_DATA.finditer(data))
    if not lines and re.match(rb"\s*#.*v0\.0", data):
        raise InputError("OVF 0.0 is a list of points with no cells or units; OOMMF's avf2ovf converts it")
    if not lines:
        raise InputError("the file is cut off: it has no Begin: Data")
    claim = SEGMENT_COUNT.search(data[: lines[0].start()])
    if claim and int(claim[1]) > len(lines):
        raise InputError(f"the file is cut off: it claims {int(claim[1]):,} segments, and holds {len(lines):,}")
    return lines


def _last_header(before_data: bytes) -> dict[str, str]:
    """Return the entries of the last segment's header, by their keys in lower case and without spaces."""
    segment_start = max((match.start() for match in BEGIN_SEGMENT.finditer(before_data)), default=0)
    header = {}
    for line in decoded(before_data[segment_start:]).split("\n"):
        entry = line.partition("##")[0].lstrip("# \t")
        key, _, value = entry.partition(":")
        header["".join(key.lower().split())] = value.strip()
    return header


def _required(header: dict[str, str], key: str) -> str:
    if key not in header:
        raise InputError(f"the OVF header must give {key}")
    return header[key]


def _rows(data: bytes, data_line: re.Match[bytes], row_count: int, width: int) -> np.ndarray:
    """Read the data that follow the line "Begin: Data", as floats of shape (row_count, width)."""
    count = row_count * width
    if not count:
        raise InputError("the file holds no values")
    encoding = data_line["encoding"].decode().lower()
    if encoding.startswith("binary"):
        values = _binary_values(data, data_line.end(), count, type_code=f"f{encoding[-1]}")
    else:
        values = _text_values(data, data_line.end(), count, is_csv=encoding == "csv")
    return values.reshape(row_count, width)


def _text_values(data: bytes, start: int, count: int, is_csv: bool) -> np.ndarray:
    end_line = END_DATA.search(data, start)
    if not end_line:
        raise InputError("the file is cut off: it has no End: Data")
    text = re.sub(r"#.*", "", data[start : end_line.start()].decode(errors="replace"))
    most_words = len(text) // 2
    require_memory(MEMORY_PER_WORD * min(count, most_words), "the file's values")
    # Spirit's CSV has a comma after each number. In other text, one before a digit is a decimal comma.
    if "," in text:
        text = text.replace(",", " ") if is_csv else re.sub(r",(?!\d)", " ", text)
    words = text.split(None, count)
    if len(words) != count:
        held = "more" if len(words) > count else f"{len(words):,}"
        raise InputError(f"the header claims {count:,} values, and the file holds {held}")
    return parse_floats(words, "the values")


def _binary_values(data: bytes, start: int, count: int, type_code: str) -> np.ndarray:
    """Version 1 is meant to be big-endian and version 2 little-endian, but here the check value alone decides."""
    for byte_order in "<>":
        stream = Stream(data, byte_order, start)
        check = stream.take(type_code, 1, "values")
        expected_check = np.array(CHECK_VALUES[check.itemsize], check.dtype)
        if check.tobytes() == expected_check.tobytes():
            values = stream.floats(type_code, count, "values")
            if not END_DATA_OR_FILE.match(data, stream.position):
                raise InputError(f"the header claims {count:,} values, and the data do not end after them")
            return values
    raise InputError("the file is damaged: its binary data do not start with OVF's check value")
