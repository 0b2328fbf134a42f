"""The parser of STL, as text or binary. The stored normals are ignored.

Text has one or more solids, which become the regions:

    solid name
      facet normal 0 0 1
        outer loop
          vertex 0 0 0          three of these
        endloop
      endfacet
    endsolid name

A binary file is little-endian. It has 80 bytes of free text, the number of triangles as a uint32, and then a `RECORD`
of 50 bytes for each triangle.
"""

import re
import string
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...conversion.region_names import Regions, distinct
from ...conversion.surfaces import SurfaceModel
from ...geometry.polygons import Polygons, require_face_limit
from ...geometry.topology import group_rows
from ...tools.errors import InputError
from ..files import decoded
from ..words import as_floats, parse_floats, require_held

# A binary file's free text takes 80 bytes, and its count 4 more.
COMMENT_BYTES = 80
HEADER_BYTES = 84
RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
# So much of a file is searched to tell text from binary data. It holds the first facets of either.
PROBE_BYTES = 4096
TEXT_KEYWORD = r"\bfacet\s+normal|\bouter\s+loop|\bendsolid"
CONTROL_BYTE = rb"[\x00-\x08]"
# This matches in "endsolid" too. The name runs to the end of the line, or to a facet on the same line.
SOLID_KEYWORD = r"solid(?P<name>(?:(?!facet\s+normal).)*)"
VERTEX = r"vertex\s+(\S+\s+\S+\s+\S+)"
ASCII_LOWER_CASE = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


class StlTriangles(NamedTuple):
    """Triangles whose `corners`, (3 n,), index the `points`, among which equal ones may still occur."""

    points: np.ndarray
    corners: np.ndarray
    solids: Regions | None


def parse(data: bytes) -> SurfaceModel:
    triangles = _read_text(decoded(data)) if _is_text(data) else _read_binary(data)
    # The format repeats each vertex for each of its triangles, so joining equal points is no repair.
    first_of_vertex, vertex_of_point = group_rows(triangles.points)
    faces = vertex_of_point[triangles.corners].reshape(-1, 3)
    return SurfaceModel(triangles.points[first_of_vertex], Polygons.regular(faces), triangles.solids)


def _claimed_count(data: bytes) -> int:
    return int.from_bytes(data[COMMENT_BYTES:HEADER_BYTES], "little")


def _is_text(data: bytes) -> bool:
    """A binary file's free text may hold the keywords too, so a size that fits the binary count decides first."""
    if len(data) == HEADER_BYTES + _claimed_count(data) * RECORD.itemsize:
        return False
    return bool(re.search(TEXT_KEYWORD, decoded(data[:PROBE_BYTES]).lower()))


def _read_binary(data: bytes) -> StlTriangles:
    if len(data) < HEADER_BYTES or not re.search(CONTROL_BYTE, data[COMMENT_BYTES:PROBE_BYTES]):
        raise InputError("this is not an STL file: it has neither text facets nor binary triangles")
    points = as_floats(_records(data)["corners"].reshape(-1, 3))
    return StlTriangles(points, np.arange(len(points)), None)


def _records(data: bytes) -> np.ndarray:
    """Return the triangles' records. More bytes may follow only if they are padding, or too few for a triangle."""
    held = (len(data) - HEADER_BYTES) // RECORD.itemsize
    # A program that streams its triangles may never go back to fill in the count.
    claimed = _claimed_count(data) or held
    require_held(claimed, held, "triangles")
    require_face_limit(claimed)
    end = HEADER_BYTES + claimed * RECORD.itemsize
    if end < len(data):
        records = _records_with_payloads(data, claimed)
        if records is not None:
            return records
        if claimed < held and any(data[end:].strip()):
            raise InputError(f"the header claims {claimed:,} triangles, but the file has room for {held:,}")
    return np.frombuffer(data, RECORD, claimed, HEADER_BYTES)


def _records_with_payloads(data: bytes, count: int) -> np.ndarray | None:
    """Take each attribute as the number of bytes that follow its triangle, or return None if the file does not fit.

    That is the attribute's meaning in the format, though most programs keep a colour or zero there.
    """
    records: list[bytes] = []
    position = HEADER_BYTES
    while len(records) < count and position < len(data):
        record = data[position : position + RECORD.itemsize]
        records.append(record)
        payload_bytes = int.from_bytes(record[-2:], "little")
        position += RECORD.itemsize + payload_bytes
    if position != len(data) or len(records) != count:
        return None
    return np.frombuffer(b"".join(records), RECORD)


def _read_text(text: str) -> StlTriangles:
    """Read the facets of all solids. The keywords may be in any case."""
    # Lowering other letters than ASCII's may change a text's length, and the names are cut from the original.
    lowered = text.lower() if text.isascii() else text.translate(ASCII_LOWER_CASE)
    after_last_facet = lowered[max(lowered.rfind("endfacet"), 0) :]
    if not re.search(r"end ?solid", after_last_facet):
        raise InputError(f"the file is cut off: it has no endsolid after its {lowered.count('endfacet'):,} facets")
    require_face_limit(lowered.count("endfacet"))

    names = []
    facets_of_solids = []
    corner_texts: list[str] = []
    for name, content in _solids(text, lowered):
        facet_count = content.count("endfacet")
        vertices = re.findall(VERTEX, content)
        if len(vertices) != 3 * facet_count:
            raise InputError(
                f"each facet must have 3 vertices; got {len(vertices):,} vertices in {facet_count:,} facets"
            )
        if facet_count:
            names.append(name)
            facets_of_solids.append(len(corner_texts) // 3 + np.arange(facet_count))
            corner_texts += vertices

    # A vertex recurs in about six triangles, so each distinct spelling is converted to numbers only once.
    index_of_text: dict[str, int] = {}
    corners = np.array([index_of_text.setdefault(corner, len(index_of_text)) for corner in corner_texts], int)
    points = parse_floats(" ".join(index_of_text).split(), "coordinates").reshape(-1, 3)
    return StlTriangles(points, corners, dict(zip(distinct(names), facets_of_solids, strict=True)))


def _solids(text: str, lowered: str) -> Iterator[tuple[str, str]]:
    """Cut the text at each "solid" or "endsolid", and yield the name after it and the lowered text up to the next.

    The names are thus kept apart from the facets, and may hold words such as "vertex".
    """
    name = ""
    start = 0
    for keyword in re.finditer(SOLID_KEYWORD, lowered):
        yield name, lowered[start : keyword.start()]
        name = text[keyword.start("name") : keyword.end("name")].strip().strip('"')
        start = keyword.end()
    yield name, lowered[start:]
