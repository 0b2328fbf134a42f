"""VTK's legacy format: polygon data and unstructured grids, as text or binary."""

import re

import numpy as np

from ...arrays import expand, offsets_of
from ...bodies.mesh.polygons import Polygons
from ...errors import InputError
from ..files import decoded
from .cells import boundary, joined
from .words import count, indices, numbers, require_held

TYPES = {"float": ">f4", "double": ">f8", "int": ">i4", "vtktypeint32": ">i4", "vtktypeint64": ">i8", "long": ">i8"}
STRIP, PIXEL, POLYGON_KINDS = 6, 8, (5, 7, 9)
# For each kind of volume cell, its corners in the order of cells.py; the quadratic kinds list corners first.
VOLUME_KINDS = {
    **dict.fromkeys((10, 24), (0, 1, 2, 3)),
    **dict.fromkeys((12, 25), tuple(range(8))),
    11: (0, 1, 3, 2, 4, 5, 7, 6),
    13: tuple(range(6)),
    14: tuple(range(5)),
}


class Sections:
    """Finds each keyword's line in turn, and reads the array after it."""

    def __init__(self, data: bytes) -> None:
        self.binary = bool(re.match(rb"(?i).*\n.*\n\s*binary\s", data))
        self.data = data if self.binary else decoded(data).lstrip().encode()
        if not self.data[:30].lower().startswith(b"# vtk datafile"):
            raise InputError("this is not a legacy VTK file: it does not start with # vtk DataFile")
        self.at = len(b"\n".join(self.data[:1024].split(b"\n")[:2]))

    def find(self, keywords: str, adjacent: bool = False) -> list[str] | None:
        pattern = re.compile(rb"(?im)%s((?:%s)\b.*)\n" % (rb"\s*" if adjacent else rb"^[ \t]*", keywords.encode()))
        if not (found := (pattern.match if adjacent else pattern.search)(self.data, self.at)):
            return None
        self.at = found.end()
        return [*found[1].decode("latin-1").lower().split(), "", ""]

    def array(self, size: int, kind: str, what: str) -> np.ndarray:
        if kind not in TYPES and self.binary:
            raise InputError(f"the type of {what} must be one of {', '.join(TYPES)}; got {kind[:20]!r}")
        if self.binary:
            require_held(size, (len(self.data) - self.at) // np.dtype(TYPES[kind]).itemsize, what)
            values = np.frombuffer(self.data, TYPES[kind], size, self.at)
            self.at += values.nbytes
            with np.errstate(invalid="ignore"):
                return values.astype(float if what == "coordinates" else np.int64)
        end = re.compile(rb"(?m)^[ \t]*[A-Za-z_]{4}|\Z").search(self.data, self.at)
        assert end is not None
        words, self.at = self.data[self.at : end.start()].decode().split(), end.start()
        require_held(size, len(words), what)
        return (numbers if what == "coordinates" else indices)(words[:size], what)

    def cells(self, line: list[str]) -> Polygons:
        first, size = count(line[1], "cells"), count(line[2], "indices")
        if not (offsets_line := self.find("OFFSETS", adjacent=True)):
            return Polygons.from_counted(self.array(size, "int", "indices"))
        offsets = self.array(first, offsets_line[1], "offsets")
        connectivity = self.find("CONNECTIVITY")
        if not connectivity or (first and (offsets[0], offsets[-1]) != (0, size)) or (offsets[1:] < offsets[:-1]).any():
            raise InputError("the file is cut off or damaged: its OFFSETS do not fit its CONNECTIVITY")
        return Polygons(self.array(size, connectivity[1], "indices")[: size * bool(first)], np.diff(offsets))


def parse(data: bytes) -> tuple[np.ndarray, Polygons]:
    sections = Sections(data)
    dataset, line = sections.find("DATASET"), sections.find("POINTS")
    if not dataset or not line or dataset[1] not in ("polydata", "unstructured_grid"):
        raise InputError("a VTK file must hold POLYDATA or an UNSTRUCTURED_GRID, with POINTS")
    vertices = sections.array(3 * count(line[1], "points"), line[2], "coordinates").reshape(-1, 3)
    parts = []
    while line := sections.find("POLYGONS|TRIANGLE_STRIPS|CELLS"):
        cells = sections.cells(line)
        if line[0] != "cells":
            kinds = np.full(len(cells.counts), 7 if line[0] == "polygons" else STRIP)
        elif sections.find("CELL_TYPES"):
            kinds = sections.array(len(cells.counts), "int", "cell types")
        else:
            raise InputError("the file is cut off: it has CELLS but no CELL_TYPES")
        parts.append(_faces(vertices, cells, kinds))
    return vertices, joined(parts)


def _faces(vertices: np.ndarray, cells: Polygons, kinds: np.ndarray) -> Polygons:
    # Kinds below 5 are points and lines.
    if unknown := set(kinds[kinds > 4].tolist()) - {STRIP, PIXEL, *POLYGON_KINDS, *VOLUME_KINDS}:
        raise InputError(f"VTK cells of type {min(unknown)} are not read: save the surface as triangles")
    starts = offsets_of(cells.counts)[:-1]

    def corners(kind: int, order: tuple[int, ...]) -> np.ndarray:
        if (cells.counts[kinds == kind] < len(order)).any():
            raise InputError(f"a VTK cell of type {kind} must have {len(order)} corners")
        return cells.corners[starts[kinds == kind, None] + order]

    if blocks := [corners(kind, order) for kind, order in VOLUME_KINDS.items() if kind in kinds]:
        return boundary(vertices, blocks)
    strip, step = expand(np.maximum(cells.counts - 2, 0) * (kinds == STRIP))
    strips = cells.corners[(starts[strip] + step)[:, None] + np.where(step[:, None] % 2, (1, 0, 2), (0, 1, 2))]
    plain = np.isin(kinds, POLYGON_KINDS)
    polygons = Polygons(cells.corners[np.repeat(plain, cells.counts)], cells.counts[plain])
    return joined([polygons, Polygons.regular(strips), Polygons.regular(corners(PIXEL, (0, 1, 3, 2)))])
