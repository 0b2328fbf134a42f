"""STL, text and binary. Stored normals are ignored."""

import re

import numpy as np

from ...conversion.model import Regions, distinct
from ...conversion.surfaces import Surfaces
from ...geometry.polygons import Polygons, require_face_limit
from ...geometry.topology import group_rows
from ...tools.errors import InputError
from ..files import decoded
from ..words import numbers, require_held

HEADER_BYTES = 84
RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def parse(data: bytes) -> Surfaces:
    claimed, held = int.from_bytes(data[80:HEADER_BYTES], "little"), (len(data) - HEADER_BYTES) / RECORD.itemsize
    parts = None
    # Binary files may start with "solid" too, so the size decides first.
    if claimed != held and re.search(r"\bfacet\s+normal|\bouter\s+loop|\bendsolid", decoded(data[:4096]).lower()):
        corners, repeats, parts = _text(decoded(data))
    elif held < 0 or not re.search(rb"[\x00-\x08]", data[80:4096]):
        raise InputError("this is not an STL file: it has neither text facets nor binary triangles")
    else:
        # A program that streams its triangles may never go back to fill in the count.
        records = _records(data, claimed or int(held))
        with np.errstate(invalid="ignore"):
            corners = records["corners"].reshape(-1, 3).astype(float)
        repeats = np.arange(len(corners))
    # The format repeats each vertex for each of its triangles: joining equal ones is reading, not mending.
    first, vertex = group_rows(corners)
    return Surfaces(corners[first], Polygons.regular(vertex[repeats].reshape(-1, 3)), parts)


def _records(data: bytes, claimed: int) -> np.ndarray:
    require_held(claimed, held := (len(data) - HEADER_BYTES) // RECORD.itemsize, "triangles")
    require_face_limit(claimed)
    end = HEADER_BYTES + claimed * RECORD.itemsize
    if end < len(data):
        # The attribute is meant to count bytes that follow the triangle, though most programs keep a colour there.
        records, at = list[bytes](), HEADER_BYTES
        while len(records) < claimed and at < len(data):
            records.append(data[at : (at := at + RECORD.itemsize)])
            at += int.from_bytes(records[-1][-2:], "little")
        if at == len(data) and len(records) == claimed:
            return np.frombuffer(b"".join(records), RECORD)
        if claimed < held and any(data[end:].strip()):
            raise InputError(f"the header claims {claimed:,} triangles, but the file has room for {held:,}")
    return np.frombuffer(data, RECORD, claimed, HEADER_BYTES)


def _text(text: str) -> tuple[np.ndarray, np.ndarray, Regions]:
    """The vertices that are written differently, which of them each corner is, and the facets of each solid."""
    # Only these letters are lowered, so that places in the two texts agree.
    lowered = text.lower() if text.isascii() else text.translate({code: code + 32 for code in range(65, 91)})
    if not re.search(r"end ?solid", lowered[max(lowered.rfind("endfacet"), 0) :]):
        raise InputError(f"the file is cut off: it has no endsolid after its {lowered.count('endfacet'):,} facets")
    require_face_limit(lowered.count("endfacet"))
    # A solid's name may hold any word.
    marks = list(re.finditer(r"solid((?:(?!facet\s+normal).)*)", lowered))
    names, parts, found = [], [], list[str]()
    for mark, start, stop in zip(
        [None, *marks], [0, *(mark.end() for mark in marks)], [*(mark.start() for mark in marks), None], strict=True
    ):
        facets = lowered.count("endfacet", start, stop)
        own = re.findall(r"vertex\s+(\S+\s+\S+\s+\S+)", lowered[start:stop])
        if len(own) != 3 * facets:
            raise InputError(f"each facet must have 3 vertices; got {len(own):,} vertices in {facets:,} facets")
        if facets:
            names.append(text[slice(*mark.span(1))].strip().strip('"') if mark else "")
            parts.append(len(found) // 3 + np.arange(facets))
            found += own
    written: dict[str, int] = {}
    repeats = np.array([written.setdefault(vertex, len(written)) for vertex in found], int)
    corners = numbers(" ".join(written).split(), "coordinates").reshape(-1, 3)
    return corners, repeats, dict(zip(distinct(names), parts, strict=True))
