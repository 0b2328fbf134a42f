"""Reading OOMMF's vector field format, versions 1 and 2, as text or binary."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np

from ..tools.errors import InputError
from .files import decoded
from .meshes.streams import Stream
from .meshes.words import count, numbers
from .ovf import CHECK_VALUES

DATA = rb"(?im)^#\s*begin\s*:\s*data\s+(text|binary\s*[48])[ \t]*\r?\n"


@dataclass(frozen=True)
class CellValues:
    """`values` is (nx, ny, nz, m); `low` is the lowest corner of the first cell."""

    values: np.ndarray
    low: np.ndarray
    spacing: np.ndarray
    header: dict[str, str]
    segments: int


def read(data: bytes, segment: Callable[[int], int] = lambda _: 0) -> CellValues:
    """`segment` is given the number of segments, and picks one."""
    if not re.search(rb"(?im)^#\s*begin\s*:\s*data\s+binary", data):
        data = decoded(data).encode()
    if not re.match(rb"(?i)\s*#\s*OOMMF", data):
        raise InputError("this is not an OVF file: it does not start with # OOMMF")
    if not (starts := list(re.finditer(DATA, data))):
        raise InputError("the file is cut off: it has no Begin: Data")
    start = starts[segment(len(starts))]
    beginnings = [found.start() for found in re.finditer(rb"(?im)^#\s*begin\s*:\s*segment", data[: start.start()])]
    head = decoded(data[max(beginnings, default=0) : start.start()])
    if (claimed := re.search(rb"(?i)#\s*segment\s*count\s*:\s*(\d{1,9})", data[:4096])) and int(claimed[1]) > len(
        starts
    ):
        raise InputError(f"the file is cut off: it claims {int(claimed[1]):,} segments, and holds {len(starts):,}")
    lines = (line.partition("##")[0].lstrip("# \t").partition(":") for line in head.split("\n"))
    header = {"".join(key.lower().split()): value.strip() for key, _, value in lines}
    if header.get("meshtype", "rectangular").lower() != "rectangular":
        raise InputError(f"an OVF file must have a rectangular mesh; got {header['meshtype'][:40]!r}")

    def each_axis(key: str) -> list[str]:
        if missing := [axis + key for axis in "xyz" if axis + key not in header]:
            raise InputError(f"the OVF header must give {missing[0]}")
        return [header[axis + key] for axis in "xyz"]

    shape = [count(word, "nodes") for word in each_axis("nodes")]
    spacing, width = numbers(each_axis("stepsize"), "the step sizes"), count(header.get("valuedim", "3"), "components")
    if not width * prod(shape):
        raise InputError("the file holds no values")
    based = all(axis + "base" in header for axis in "xyz")
    first = numbers(each_axis("base" if based else "min"), "the first cell's place")
    if not (np.abs([*first, *spacing]) < 1e60).all():
        raise InputError("the OVF header's lengths must be finite")
    values = _values(data, start, width * prod(shape))
    with np.errstate(over="ignore", invalid="ignore"):
        values = values * numbers([header.get("valuemultiplier", "1")], "valuemultiplier")
    values = values.reshape(*shape[::-1], width).transpose(2, 1, 0, 3)
    return CellValues(values, first - based * spacing / 2, spacing, header, len(starts))


def _values(data: bytes, start: re.Match[bytes], size: int) -> np.ndarray:
    if start[1].lower() == b"text":
        if not (end := re.compile(rb"(?i)#\s*end\s*:\s*data").search(data, start.end())):
            raise InputError("the file is cut off: it has no End: Data")
        words = re.sub(r"#.*", "", data[start.end() : end.start()].decode()).split()
        if len(words) != size:
            raise InputError(f"the header claims {size:,} values, and the file holds {len(words):,}")
        return numbers(words, "the values")
    kind = f"f{start[1][-1:].decode()}"
    # Version 1 is meant to be big-endian and version 2 little-endian; the first number settles it.
    for byte_order in "<>":
        stream = Stream(data, byte_order, start.end())
        if (check := stream.take(kind, 1, "values")).tobytes() == np.array(
            CHECK_VALUES[check.itemsize], check.dtype
        ).tobytes():
            values = stream.reals(kind, size, "values")
            if not re.compile(rb"(?i)\s*(#\s*end\s*:\s*data|\Z)").match(data, stream.at):
                raise InputError(f"the header claims {size:,} values, and the data do not end after them")
            return values
    raise InputError("the file is damaged: its binary data do not start with OVF's check value")
