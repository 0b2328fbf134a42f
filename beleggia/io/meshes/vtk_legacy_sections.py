"""The sections of a legacy VTK file are read here. Each is a line that starts with a keyword, and then its numbers.

    # vtk DataFile Version 3.0
    a title
    ASCII                               or BINARY, in which the numbers are big-endian
    DATASET UNSTRUCTURED_GRID
    POINTS 8 float                      x, y and z of each point
    CELLS 5 25                          the cells and the numbers in all; each cell's count of points, and their indices
    CELL_TYPES 5
    CELL_DATA 5                         or POINT_DATA; the arrays that follow lie on the cells or on the points
    SCALARS name int 1                  then LOOKUP_TABLE default, and the values
    VECTORS name float                  likewise NORMALS, TENSORS and others of a fixed width
    FIELD name 2                        so many arrays, each after a line: name, width, rows, type

From version 5.1 on, CELLS is followed by two arrays, OFFSETS and CONNECTIVITY. Polygon data have VERTICES, LINES,
POLYGONS and TRIANGLE_STRIPS in its place. A grid has DIMENSIONS, and with it POINTS, or X_COORDINATES and its like, or
ORIGIN and SPACING. `vtk_legacy` assembles the data set from the sections.
"""

import re
from functools import partial
from urllib.parse import unquote

import numpy as np

from ...conversion import vtk
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..streams import TEXT, Stream
from ..words import padded, parse_count, parse_floats, require_held

# NumPy's code for each of the format's types, which also have names such as vtktypeint64.
TYPE_CODES = {
    "bit": "u1",
    "char": "i1",
    "signed_char": "i1",
    "unsigned_char": "u1",
    "short": "i2",
    "unsigned_short": "u2",
    "int": "i4",
    "unsigned_int": "u4",
    "long": "i8",
    "unsigned_long": "u8",
    "long_long": "i8",
    "unsigned_long_long": "u8",
    "vtkidtype": "i4",
    "float": "f4",
    "double": "f8",
}
TYPE_CODES |= {f"vtktype{np.dtype(code).name}": code for code in TYPE_CODES.values()}
STRING_TYPES = ("string", "utf8_string", "variant")
# These keywords have so many numbers on their own line. ASPECT_RATIO is the old name of SPACING.
INLINE_COUNTS = {"dimensions": 3, "origin": 3, "spacing": 3, "aspect_ratio": 3, "extent": 6, "direction": 9}
# These keywords are followed by so many coordinates for each point.
COORDINATE_WIDTHS = {"points": 3, "x_coordinates": 1, "y_coordinates": 1, "z_coordinates": 1}
CELL_LISTS = ("cells", "vertices", "lines", "polygons", "triangle_strips")
# These keywords start a data array of so many components.
ARRAY_WIDTHS = {
    "vectors": 3,
    "normals": 3,
    "tensors": 9,
    "tensors6": 6,
    "global_ids": 1,
    "pedigree_ids": 1,
    "edge_flags": 1,
}
# Metadata end at a blank line, or failing that before the next section's keyword.
END_OF_METADATA = re.compile(rb"\n[ \t\r]*\n|\n(?=[A-Z_]{5,} )(?!INFORMATION)|\Z")
# The first two bits of a binary string say how many more bytes its length takes.
EXTRA_LENGTH_BYTES = (7, 3, 1, 0)


class LegacyVtkReader:
    """`read_sections` fills the attributes. The keys of `geometry` and `cell_lists` are keywords in lower case.

    A fault after the geometry, among the data arrays, is not raised but kept in `damage`, since a body may still be
    made without them.
    """

    def __init__(self, data: bytes) -> None:
        is_binary = bool(re.match(rb"(?i).*\n.*\n\s*binary\s", data))
        if not is_binary:
            data = decoded(data).lstrip().encode()
        if not data[:30].lower().startswith(b"# vtk datafile"):
            raise InputError("this is not a legacy VTK file: it does not start with # vtk DataFile")
        # The title may hold any keyword, so reading starts after it.
        version_and_title = b"\n".join(data[:1024].split(b"\n")[:2])
        self.stream = Stream(data, ">" if is_binary else TEXT, len(version_and_title))
        self.dataset_type = ""
        self.geometry: dict[str, np.ndarray] = {}
        self.cell_lists: dict[str, Polygons] = {}
        self.cell_data: dict[str, vtk.Array] = {}
        self.point_data: dict[str, vtk.Array] = {}
        self.damage: InputError | None = None
        # The next arrays go here, and have so many rows. Those before CELL_DATA and POINT_DATA are dropped.
        self._arrays: dict[str, vtk.Array] = {}
        self._row_count = 0
        self._is_past_geometry = False

    def read_sections(self) -> None:
        try:
            while line := self.stream.line():
                keyword, *words = line.split()
                self._read_section(keyword.lower(), words)
        except InputError as error:
            if not self._is_past_geometry:
                raise
            self.damage = error

    def _read_section(self, keyword: str, words: list[str]) -> None:
        """Read the numbers that belong to a line, which is the `keyword` in lower case and then the `words`."""
        first, second = padded(words, 2)
        if keyword == "dataset":
            self.dataset_type = first.lower()
        elif keyword in INLINE_COUNTS:
            count = INLINE_COUNTS[keyword]
            require_held(count, len(words), f"numbers for {keyword.upper()}")
            name = "spacing" if keyword == "aspect_ratio" else keyword
            self.geometry[name] = parse_floats(words[:count], keyword.upper())
        elif keyword in COORDINATE_WIDTHS:
            count = parse_count(first, "points") * COORDINATE_WIDTHS[keyword]
            self.geometry[keyword] = self.stream.floats(self._type_code(second), count, "coordinates")
        elif keyword in CELL_LISTS:
            self.cell_lists[keyword] = self._read_cells(parse_count(first, "cells"), parse_count(second, "indices"))
        elif keyword == "cell_types":
            self.geometry[keyword] = self.stream.integers("i4", parse_count(first, "cells"), "cell types")
        elif keyword in ("cell_data", "point_data"):
            self._row_count = parse_count(first, "values")
            self._arrays = self.cell_data if keyword == "cell_data" else self.point_data
            self._is_past_geometry = True
        elif keyword == "metadata":
            self._skip_metadata()
        elif re.match(r"[-+.]?\d", keyword):
            raise InputError(f"the file holds more numbers than its header claims, from {keyword[:20]} on")
        else:
            self._read_attribute(keyword, words)

    def _type_code(self, type_name: str) -> str:
        """Look up a type. In text the numbers can be read without knowing it."""
        if type_name.lower() not in TYPE_CODES and self.stream.is_binary:
            known = ", ".join(sorted(TYPE_CODES))
            raise InputError(f"the type of an array must be one of {known}; got {type_name[:20]!r}")
        return TYPE_CODES.get(type_name.lower(), "f8")

    def _optional_line(self, keyword: bytes) -> str | None:
        """Take the next line if it starts with this keyword, and return its second word. Else return None."""
        if not re.compile(rb"(?i)\s*" + keyword + rb"\s").match(self.stream.data, self.stream.position):
            return None
        return padded(self.stream.line().split(), 2)[1]

    def _skip_metadata(self) -> None:
        # The search includes the line end just read, in case the metadata are empty.
        if end := END_OF_METADATA.search(self.stream.data, self.stream.position - 1):
            self.stream.position = end.end()

    def _read_cells(self, count: int, index_count: int) -> Polygons:
        """Read a list of cells. `count` is that of the cells, or from version 5.1 on that of the offsets."""
        offset_type = self._optional_line(b"OFFSETS")
        if offset_type is None:
            cells = Polygons.from_counted(self.stream.integers("i4", index_count, "indices"))
            if len(cells) != count:
                raise InputError(f"the file is damaged: it claims {count:,} cells, and lists {len(cells):,}")
            return cells

        offsets = self.stream.integers(self._type_code(offset_type), count, "offsets")
        index_type = self._optional_line(b"CONNECTIVITY")
        span_indices = count == 0 or (offsets[0] == 0 and offsets[-1] == index_count)
        if index_type is None or not span_indices or (offsets[1:] < offsets[:-1]).any():
            raise InputError("the file is cut off or damaged: its OFFSETS do not fit its CONNECTIVITY")
        indices = self.stream.integers(self._type_code(index_type), index_count, "indices")
        return Polygons(indices if count else indices[:0], np.diff(offsets))

    def _read_attribute(self, keyword: str, words: list[str]) -> None:
        """Read a section of the cell data or the point data. An unknown keyword is skipped."""
        name, second, third = padded(words, 3)
        if keyword == "field":
            self._read_field(parse_count(second, "arrays"))
        elif keyword == "scalars":
            self._optional_line(b"LOOKUP_TABLE")
            self._read_array(name, second, parse_count(third or "1", "components"), self._row_count)
        elif keyword == "color_scalars":
            self._read_colours(name, parse_count(second, "components"))
        elif keyword == "lookup_table":
            # Each colour has red, green, blue and opacity. They are not used.
            self.stream.take("u1", 4 * parse_count(second, "colours"), "colours")
        elif keyword == "texture_coordinates":
            self._read_array(name, third, parse_count(second, "components"), self._row_count)
        elif keyword in ARRAY_WIDTHS:
            # An array whose name starts with "vtk" counts as bookkeeping, and so never as the labels of regions.
            prefix = "vtk" if keyword.endswith("ids") else ""
            self._read_array(prefix + name, second, ARRAY_WIDTHS[keyword], self._row_count)

    def _read_field(self, array_count: int) -> None:
        for _ in range(array_count):
            if self._optional_line(b"METADATA") is not None:
                self._skip_metadata()
            name, width, row_count, type_name = padded(self.stream.line().split(), 4)
            if name != "NULL_ARRAY":
                self._read_array(name, type_name, parse_count(width, "components"), parse_count(row_count, "values"))

    def _read_colours(self, name: str, width: int) -> None:
        """Read bytes, which a text file has as fractions of 255."""
        self._read_array(name, "unsigned_char", width, self._row_count)
        if width and not self.stream.is_binary:
            fractions = self._arrays[unquote(name)]
            self._arrays[unquote(name)] = vtk.Array(fractions.width, True, lambda: np.rint(255 * fractions.read()))

    def _read_array(self, name: str, type_name: str, width: int, row_count: int) -> None:
        """Read an array and keep it, unless it holds strings. Its name may have escapes such as %20."""
        count = width * row_count
        what = f"values of {name[:40]}"
        if type_name.lower() in STRING_TYPES:
            self._skip_strings(count)
            return
        type_code = self._type_code(type_name)
        if type_name.lower() == "bit" and self.stream.is_binary:
            values = np.unpackbits(self.stream.take("u1", (count + 7) // 8, what))[:count]
        else:
            values = self.stream.take(type_code, count, what)
        if width:
            is_integral = not type_code.startswith("f")
            self._arrays[unquote(name)] = vtk.Array(width, is_integral, partial(values.reshape, row_count, width))

    def _skip_strings(self, count: int) -> None:
        """Skip strings, each of which is a line of text, or in a binary file its length and then its bytes."""
        stream = self.stream
        require_held(count, stream.bytes_left, "strings")
        for _ in range(count):
            if stream.is_binary:
                first_byte = int(stream.take("u1", 1, "strings")[0])
                extra_bytes = stream.take("u1", EXTRA_LENGTH_BYTES[first_byte >> 6], "strings").tobytes()
                length = int.from_bytes(bytes([first_byte & 0b111111]) + extra_bytes, "big")
                stream.take("u1", length, "strings")
            else:
                line_end = stream.data.find(b"\n", stream.position)
                stream.position = len(stream.data) if line_end < 0 else line_end + 1
