"""VTK's legacy format, as text or binary: meshes, grids and images."""

import re
from functools import partial
from math import prod
from urllib.parse import unquote

import numpy as np

from ...conversion import vtk
from ...conversion.model import Model
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..streams import Stream
from ..words import count, numbers, require_held
from . import vtk_xml

_SIGNED = {"char": "1", "short": "2", "int": "4", "long": "8", "long_long": "8"}
TYPES = {"float": "f4", "double": "f8", "signed_char": "i1", "vtkidtype": "i4", "bit": "u1"}
TYPES |= {name: "i" + size for name, size in _SIGNED.items()} | {
    f"unsigned_{name}": "u" + size for name, size in _SIGNED.items()
}
TYPES |= {f"vtktype{np.dtype(code).name}": code for code in set(TYPES.values())}
# The kind of cell in each list of polygon data, in the order in which their cell data come.
POLYDATA = {"vertices": vtk.LINE, "lines": vtk.LINE, "polygons": vtk.POLYGON, "triangle_strips": vtk.STRIP}
WIDTHS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6, "global_ids": 1, "pedigree_ids": 1, "edge_flags": 1}
DATASETS = ("polydata", "unstructured_grid", "structured_grid", "structured_points", "rectilinear_grid")


def parse(data: bytes) -> Model:
    # Ubermag writes XML to files named .vtk.
    if vtk_xml.is_xml(data):
        return vtk_xml.parse(data)
    reader = Reader(data)
    content = reader.content()
    if isinstance(content, vtk.Lattice) and reader.damage:
        raise reader.damage
    model = content.model() if isinstance(content, vtk.Lattice) else vtk.mesh_model([content])
    if reader.damage:
        model.notes.append(f"some data arrays, which may tell regions apart, could not be read ({reader.damage})")
    return model


class Reader:
    def __init__(self, data: bytes) -> None:
        binary = bool(re.match(rb"(?i).*\n.*\n\s*binary\s", data))
        data = data if binary else decoded(data).lstrip().encode()
        if not data[:30].lower().startswith(b"# vtk datafile"):
            raise InputError("this is not a legacy VTK file: it does not start with # vtk DataFile")
        self.stream = Stream(data, ">" * binary, len(b"\n".join(data[:1024].split(b"\n")[:2])))
        self.dataset, self.size = "", 0
        self.arrays: dict[str, np.ndarray] = {}
        self.lists: dict[str, Polygons] = {}
        self.data: dict[str, dict[str, vtk.Array]] = {"cell_data": {}, "point_data": {}, "": {}}
        self.owner = ""
        # What went wrong among the data arrays, after the geometry.
        self.damage: InputError | None = None
        try:
            while line := self.stream.line():
                keyword, *words = line.split()
                self._section(keyword.lower(), [*words, "", "", ""])
        except InputError as error:
            if not self.owner:
                raise
            self.damage = error

    def _section(self, keyword: str, words: list[str]) -> None:
        if keyword == "dataset":
            self.dataset = words[0].lower()
        elif keyword in ("dimensions", "origin", "spacing", "aspect_ratio", "extent", "direction"):
            size = {"extent": 6, "direction": 9}.get(keyword, 3)
            require_held(size, len(words) - 3, f"numbers for {keyword.upper()}")
            self.arrays["spacing" if keyword == "aspect_ratio" else keyword] = numbers(words[:size], keyword.upper())
        elif keyword in ("points", "x_coordinates", "y_coordinates", "z_coordinates"):
            size = count(words[0], "points") * (3 if keyword == "points" else 1)
            self.arrays[keyword] = self.stream.reals(self._type(words[1]), size, "coordinates")
        elif keyword in (*POLYDATA, "cells"):
            self.lists[keyword] = self._cells(count(words[0], "cells"), count(words[1], "indices"))
        elif keyword == "cell_types":
            self.arrays[keyword] = self.stream.integers("i4", count(words[0], "cells"), "cell types")
        elif keyword in self.data:
            self.owner, self.size = keyword, count(words[0], "values")
        elif keyword == "metadata":
            self._skip_metadata()
        elif re.match(r"[-+.]?\d", keyword):
            raise InputError(f"the file holds more numbers than its header claims, from {keyword[:20]} on")
        else:
            self._attribute(keyword, words)

    def _type(self, name: str) -> str:
        if name.lower() not in TYPES and self.stream.byte_order:
            raise InputError(f"the type of an array must be one of {', '.join(sorted(TYPES))}; got {name[:20]!r}")
        return TYPES.get(name.lower(), "f8")

    def _follows(self, keyword: bytes) -> list[str] | None:
        if re.compile(rb"(?i)\s*" + keyword + rb"\s").match(self.stream.data, self.stream.at):
            return [*(self.stream.line() or "").split(), ""]
        return None

    def _skip_metadata(self) -> None:
        found = re.compile(rb"\n[ \t\r]*\n|\n(?=[A-Z_]{5,} )(?!INFORMATION)|\Z").search(
            self.stream.data, self.stream.at - 1
        )
        self.stream.at = found.end() if found else self.stream.at

    def _cells(self, first: int, size: int) -> Polygons:
        if not (line := self._follows(b"OFFSETS")):
            cells = Polygons.from_counted(self.stream.integers("i4", size, "indices"))
            if len(cells) != first:
                raise InputError(f"the file is damaged: it claims {first:,} cells, and lists {len(cells):,}")
            return cells
        offsets = self.stream.integers(self._type(line[1]), first, "offsets")
        line = self._follows(b"CONNECTIVITY")
        if not line or (first and (offsets[0], offsets[-1]) != (0, size)) or (offsets[1:] < offsets[:-1]).any():
            raise InputError("the file is cut off or damaged: its OFFSETS do not fit its CONNECTIVITY")
        return Polygons(
            self.stream.integers(self._type(line[1]), size, "indices")[: size * bool(first)], np.diff(offsets)
        )

    def _attribute(self, keyword: str, words: list[str]) -> None:
        if keyword == "field":
            for _ in range(count(words[1], "arrays")):
                if self._follows(b"METADATA"):
                    self._skip_metadata()
                name, width, size, kind, *_ = [*(self.stream.line() or "").split(), "", "", "", ""]
                if name != "NULL_ARRAY":
                    self._array(name, kind, count(width, "components"), count(size, "values"))
        elif keyword == "scalars":
            self._follows(b"LOOKUP_TABLE")
            self._array(words[0], words[1], count(words[2] or "1", "components"), self.size)
        elif keyword == "color_scalars":
            self._array(words[0], "unsigned_char", count(words[1], "components"), self.size)
            if not self.stream.byte_order:
                # Bytes are written as fractions of 255 in a text file.
                fractions = self.data[self.owner][unquote(words[0])]
                self.data[self.owner][unquote(words[0])] = vtk.Array(
                    fractions.width, True, lambda: np.rint(255 * fractions.read())
                )
        elif keyword == "lookup_table":
            self.stream.take("u1", 4 * count(words[1], "colours"), "colours")
        elif keyword == "texture_coordinates":
            self._array(words[0], words[2], count(words[1], "components"), self.size)
        elif keyword in WIDTHS:
            self._array("vtk" * keyword.endswith("ids") + words[0], words[1], WIDTHS[keyword], self.size)

    def _array(self, name: str, kind: str, width: int, size: int) -> None:
        stream, what = self.stream, f"values of {name[:40]}"
        if kind.lower() in ("string", "utf8_string", "variant"):
            return self._skip_strings(width * size)
        if kind.lower() == "bit" and stream.byte_order:
            values = np.unpackbits(stream.take("u1", -(-width * size // 8), what))[: width * size]
        else:
            values = stream.take(self._type(kind), width * size, what)
        if width:
            self.data[self.owner][unquote(name)] = vtk.Array(
                width, self._type(kind)[0] != "f", partial(values.reshape, size, width)
            )
        return None

    def _skip_strings(self, number: int) -> None:
        stream = self.stream
        require_held(number, len(stream.data) - stream.at, "strings")
        for _ in range(number):
            if stream.byte_order:
                # The first two bits say how many bytes give the length.
                head = int(stream.take("u1", 1, "strings")[0])
                rest = stream.take("u1", (7, 3, 1, 0)[head >> 6], "strings").tobytes()
                stream.take("u1", int.from_bytes(bytes([head & 63]) + rest, "big"), "strings")
            else:
                stream.at = stream.data.find(b"\n", stream.at) + 1 or len(stream.data)

    def _needed(self, name: str) -> np.ndarray:
        if name not in self.arrays:
            raise InputError(f"the file is cut off or damaged: it has no {name.upper()}")
        return self.arrays[name]

    def _extent(self) -> tuple[list[int], tuple[int, ...]]:
        """The first index and the number of points along each axis."""
        given = self.arrays["extent"] if "extent" in self.arrays else self._needed("dimensions")
        if not (np.abs(given) < 2**31).all():
            raise InputError(f"DIMENSIONS must be whole numbers; got {given.tolist()}")
        first, shape = (given[::2], given[1::2] - given[::2] + 1) if len(given) == 6 else (np.zeros(3), given)
        if shape.min() < 1:
            raise InputError(f"DIMENSIONS must be positive; got {given.tolist()}")
        return first.astype(int).tolist(), tuple(shape.astype(int).tolist())

    def content(self) -> vtk.Piece | vtk.Lattice:
        if self.dataset not in DATASETS:
            raise InputError(f"a VTK file must have a DATASET, one of {', '.join(DATASETS).upper()}")
        content = self._lattice() if self.dataset in DATASETS[3:] else self._piece()
        content.cell_data, content.point_data = self.data["cell_data"], self.data["point_data"]
        return content

    def _lattice(self) -> vtk.Lattice:
        first, shape = self._extent()
        if self.dataset == "rectilinear_grid":
            return vtk.Lattice([self._needed(f"{axis}_coordinates") for axis in "xyz"])
        if not self.data["cell_data"] and not self.data["point_data"] and not self.damage and prod(shape) > 1:
            raise InputError("the file is cut off: an image must have CELL_DATA or POINT_DATA")
        lattice = vtk.Lattice.regular(
            first, shape, self.arrays.get("spacing", np.ones(3)), self.arrays.get("origin", np.zeros(3))
        )
        lattice.direction = self.arrays.get("direction", np.eye(3)).reshape(3, 3)
        return lattice

    def _piece(self) -> vtk.Piece:
        points = self._needed("points").reshape(-1, 3)
        if self.dataset == "structured_grid":
            return vtk.Piece.structured(points, self._extent()[1])
        if "cells" not in self.lists:
            lists = {name: self.lists[name] for name in POLYDATA if name in self.lists}
            kinds = np.repeat(
                np.array([POLYDATA[name] for name in lists], int), [len(own) for own in lists.values()] or 0
            )
            return vtk.Piece(points, Polygons.joined(lists.values()), kinds)
        cells, kinds = self.lists["cells"], self._needed("cell_types")
        if len(kinds) != len(cells):
            raise InputError(f"the file is damaged: it has {len(cells):,} CELLS and {len(kinds):,} CELL_TYPES")
        polyhedra = np.flatnonzero(kinds == vtk.POLYHEDRON)
        faces = vtk.face_streams(cells.taken(polyhedra), polyhedra)
        return vtk.Piece(
            points, cells.taken(np.arange(len(cells)), cells.counts * (kinds != vtk.POLYHEDRON)), kinds, faces=faces
        )
