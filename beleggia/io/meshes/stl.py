"""STL, text and binary. Stored normals are ignored."""

import re

import numpy as np

from ...bodies.mesh.polygons import Polygons, require_face_limit
from ...bodies.mesh.topology import group_rows
from ...errors import InputError
from ..files import decoded
from .words import numbers, require_held

HEADER_BYTES = 84
RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def parse(data: bytes) -> tuple[np.ndarray, Polygons]:
    claimed, held = int.from_bytes(data[80:HEADER_BYTES], "little"), (len(data) - HEADER_BYTES) / RECORD.itemsize
    # Binary files may start with "solid" too, so the size decides first.
    if claimed != held and re.search(r"\bfacet\s+normal|\bouter\s+loop|\bendsolid", decoded(data[:4096]).lower()):
        corners, repeats = _text(decoded(data).lower())
    elif held < 0 or not re.search(rb"[\x00-\x08]", data[80:4096]):
        raise InputError("this is not an STL file: it has neither text facets nor binary triangles")
    else:
        require_held(claimed, int(held), "triangles")
        if claimed < int(held) and any(data[HEADER_BYTES + claimed * RECORD.itemsize :].strip()):
            raise InputError(f"the header claims {claimed:,} triangles, but the file has room for {int(held):,}")
        require_face_limit(claimed)
        with np.errstate(invalid="ignore"):
            corners = np.frombuffer(data, RECORD, claimed, HEADER_BYTES)["corners"].reshape(-1, 3).astype(float)
        repeats = np.arange(len(corners))
    # The format repeats each vertex for each of its triangles: joining equal ones is reading, not mending.
    first, vertex = group_rows(corners)
    return corners[first], Polygons.regular(vertex[repeats].reshape(-1, 3))


def _text(text: str) -> tuple[np.ndarray, np.ndarray]:
    """The vertices that are written differently, and which of them each corner is."""
    last_solid_ended = re.search(r"end ?solid", text[max(text.rfind("endfacet"), 0) :])
    # A solid's name may hold any word.
    text = re.sub(r"solid(?:(?!facet\s+normal).)*", "", text)
    require_face_limit(facets := text.count("endfacet"))
    found = re.findall(r"vertex\s+(\S+\s+\S+\s+\S+)", text)
    if not last_solid_ended:
        raise InputError(f"the file is cut off: it has no endsolid after its {facets:,} facets")
    if len(found) != 3 * facets:
        raise InputError(f"each facet must have 3 vertices; got {len(found):,} vertices in {facets:,} facets")
    distinct: dict[str, int] = {}
    repeats = np.array([distinct.setdefault(vertex, len(distinct)) for vertex in found], int)
    return numbers(" ".join(distinct).split(), "coordinates").reshape(-1, 3), repeats
