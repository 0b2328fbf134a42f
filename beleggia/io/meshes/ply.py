"""The parser of Stanford's polygon format (PLY), as text or binary of either byte order.

    ply
    format ascii 1.0                            or binary_little_endian, or binary_big_endian
    element vertex 8                            a table's name, and its number of records
    property float x                            each record has one number of this type; likewise y and z
    element face 6                              or tristrips, for triangle strips
    property list uchar int vertex_indices      each record has a length, and then so many numbers
    end_header

The records of each element follow, in the order of the header. There may be any other elements and properties. Each
property is read as `Polygons`, which here are just lists of numbers; a single number is a list of one.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...conversion.surfaces import SurfaceModel
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..streams import TEXT
from ..words import parse_count, parse_floats, require_held

# NumPy's code for each of the format's types, which have both C's names and names such as "float32".
TYPE_CODES = {
    "char": "i1",
    "uchar": "u1",
    "short": "i2",
    "ushort": "u2",
    "int": "i4",
    "uint": "u4",
    "float": "f4",
    "double": "f8",
}
TYPE_CODES |= {np.dtype(code).name: code for code in (*TYPE_CODES.values(), "i8", "u8")}
BYTE_ORDERS = {"ascii": TEXT, "binary_little_endian": "<", "binary_big_endian": ">"}
# So much of a file is searched for the line of its format, which only comments precede.
PROBE_BYTES = 2048
BINARY_HEADER = rb"ply\r?\n(?:.*\n)*?format +binary"
END_HEADER = rb"(?im)^[ \t]*end_header[ \t]*\r?\n"
# In the element "tristrips", this index separates the strips of one list.
END_OF_STRIP = -1


class PlyProperty(NamedTuple):
    """The type codes of a property's numbers, and of its length if it is a list."""

    value_code: str
    length_code: str | None = None


@dataclass
class PlyElement:
    name: str
    record_count: int
    properties: dict[str, PlyProperty] = field(default_factory=dict)


def parse(data: bytes) -> SurfaceModel:
    if not re.match(BINARY_HEADER, data[:PROBE_BYTES]):
        data = decoded(data).lstrip().encode()
    end_header = re.search(END_HEADER, data)
    if data[:3].lower() != b"ply" or not end_header:
        raise InputError("this is not a PLY file: it has no header from ply to end_header")
    byte_order, elements = _parse_header(decoded(data[: end_header.start()]).lower())
    records = PlyRecords(data[end_header.end() :], byte_order)
    tables = {element.name: records.read(element) for element in elements}
    records.require_end()
    return _surfaces(tables)


def _parse_header(text: str) -> tuple[str, list[PlyElement]]:
    """Return the byte order and the elements. Comments and lines of unknown keywords are skipped."""
    byte_order = TEXT
    elements: list[PlyElement] = []
    for line in text.split("\n")[1:]:
        match line.split():
            case ["format", name, _] if name in BYTE_ORDERS:
                byte_order = BYTE_ORDERS[name]
            case ["element", name, count]:
                elements.append(PlyElement(name, parse_count(count, name)))
            case ["property", "list", length, value, name] if elements and length in TYPE_CODES and value in TYPE_CODES:
                elements[-1].properties[name] = PlyProperty(TYPE_CODES[value], TYPE_CODES[length])
            case ["property", value, name] if elements and value in TYPE_CODES:
                elements[-1].properties[name] = PlyProperty(TYPE_CODES[value])
            case ["format" | "element" | "property", *_]:
                raise InputError(f"this line of the PLY header is not understood: {line[:60]!r}")
    return byte_order, elements


def _surfaces(tables: dict[str, dict[str, Polygons]]) -> SurfaceModel:
    """Pick the vertices and the faces among the properties of all elements."""
    try:
        vertices = np.stack([tables["vertex"][axis].corners for axis in "xyz"], axis=1)
        index_lists = {name: _vertex_indices(tables[name]) for name in tables if name in ("face", "tristrips")}
    except (KeyError, ValueError):
        raise InputError("a PLY file must have vertices with x, y and z, and faces with vertex_indices") from None
    if "tristrips" in index_lists:
        index_lists["tristrips"] = _triangles_of_strips(index_lists["tristrips"])
    return SurfaceModel(vertices, Polygons.joined(index_lists.values()))


def _vertex_indices(table: dict[str, Polygons]) -> Polygons:
    return table["vertex_indices"] if "vertex_indices" in table else table["vertex_index"]


def _triangles_of_strips(lists: Polygons) -> Polygons:
    """Cut the lists into strips, each of which ends at a -1 or with its list, and the strips into triangles."""
    indices = np.insert(lists.corners, lists.starts + lists.counts, END_OF_STRIP)
    is_end = indices == END_OF_STRIP
    strip_lengths = np.diff(np.flatnonzero(is_end), prepend=-1) - 1
    triangles, _ = Polygons(indices[~is_end], strip_lengths).strips()
    return Polygons.regular(triangles)


class PlyRecords:
    """A cursor in the records after the header. Text is first converted to float64, so one reader serves both forms.

    Records with lists differ in size, so NumPy cannot view them as one array. But most have the same list lengths as
    their neighbours, and each such run of records is viewed at once.
    """

    def __init__(self, data: bytes, byte_order: str) -> None:
        if byte_order == TEXT:
            data = parse_floats(data.decode().split(), "the values").tobytes()
        self.data = data
        self.byte_order = byte_order
        self.position = 0

    @property
    def bytes_left(self) -> int:
        return len(self.data) - self.position

    def read(self, element: PlyElement) -> dict[str, Polygons]:
        """Read all records of the next element, and return the lists of each property."""
        if not element.properties or not element.record_count:
            return {name: Polygons(np.empty(0), np.empty(0, int)) for name in element.properties}
        # Each property takes at least a byte.
        require_held(element.record_count, self.bytes_left // len(element.properties), f"of element {element.name}")
        runs = []
        records_read = 0
        look_ahead = element.record_count
        while records_read < element.record_count:
            run = self._read_run(element, records_read, look_ahead)
            runs.append(run)
            records_read += len(run)
            # If every short run looked at all remaining records, mixed faces would take quadratic time.
            look_ahead = 2 * len(run) + 8
        return {name: _joined_lists([run[name] for run in runs]) for name in element.properties}

    def require_end(self) -> None:
        """Refuse numbers that are left over in text. Binary data may be padded."""
        if self.byte_order == TEXT and self.bytes_left > 0:
            surplus = self.bytes_left // np.dtype(float).itemsize
            raise InputError(f"the file holds {surplus:,} more numbers than its header claims")

    def _read_run(self, element: PlyElement, records_read: int, look_ahead: int) -> np.ndarray:
        """Read at most `look_ahead` records, for as long as their lists have the lengths of the first one's."""
        layout = self._next_layout(element)
        records_held = self.bytes_left // layout.itemsize
        if not records_held:
            require_held(element.record_count, records_read, f"of element {element.name}")
        count = min(records_held, look_ahead, element.record_count - records_read)
        records = np.frombuffer(self.data, layout, count, self.position)
        fits_layout = np.ones(count, bool)
        for name, types in element.properties.items():
            if types.length_code:
                lengths = records[f"{name} length"]
                fits_layout &= lengths == lengths[0]
        run = records if fits_layout.all() else records[: fits_layout.argmin()]
        self.position += run.nbytes
        return run

    def _next_layout(self, element: PlyElement) -> np.dtype:
        """Return the structured type of the next record, with a field "<name> length" before each list."""
        fields: list[tuple] = []
        position = self.position
        for name, types in element.properties.items():
            value_type = self._dtype(types.value_code)
            length = 1
            if types.length_code:
                length_type = self._dtype(types.length_code)
                lengths_held = max(len(self.data) - position, 0) // length_type.itemsize
                require_held(1, lengths_held, f"more of element {element.name}")
                claimed = np.frombuffer(self.data, length_type, 1, position)[0]
                position += length_type.itemsize
                if not 0 <= claimed <= (len(self.data) - position) // value_type.itemsize:
                    raise InputError(f"the file is cut off or damaged: a list of {name} claims {claimed} values")
                fields.append((f"{name} length", length_type))
                length = int(claimed)
            fields.append((name, value_type, (length,)))
            position += length * value_type.itemsize
        return np.dtype(fields)

    def _dtype(self, type_code: str) -> np.dtype:
        return np.dtype(float if self.byte_order == TEXT else self.byte_order + type_code)


def _joined_lists(runs: list[np.ndarray]) -> Polygons:
    """Join one property's values, as floats, from runs that are each (records, list length)."""
    lengths = np.repeat([run.shape[1] for run in runs], [len(run) for run in runs])
    # Damaged binary data may hold a signalling NaN.
    with np.errstate(invalid="ignore"):
        return Polygons(np.concatenate([run.ravel() for run in runs], dtype=float), lengths)
