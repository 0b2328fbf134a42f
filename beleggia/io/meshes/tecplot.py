"""Tecplot text with tetrahedra, as MERRILL writes it. Only the first zone's mesh is read."""

import re

import numpy as np

from ...bodies.mesh.polygons import Polygons
from ...errors import InputError
from ..files import decoded
from .cells import boundary
from .words import count, indices, numbers, require_held


def parse(data: bytes) -> tuple[np.ndarray, Polygons]:
    text = re.sub(r"(?m)^[ \t]*#.*", "", decoded(data).upper())
    # Titles and names may hold any word.
    text = re.sub(r'"[^"\n]*"', " NAME ", text)
    preamble, *zones = re.split(r"\bZONE\b", text, maxsplit=2)
    start = re.search(r"(?m)^[ \t]*[-+.0-9]", zones[0]) if zones else None
    listed = re.search(r"VARIABLES\s*=([^=]*?)(?:\b\w+\s*=|\bDATASETAUXDATA|\Z)", preamble)
    if not start or not listed:
        raise InputError("this is not a Tecplot text file: it has no VARIABLES and ZONE followed by numbers")
    header, words = zones[0][: start.start()], zones[0][start.start() :].replace(",", " ").split()
    settings = dict(re.findall(r"(\w+)\s*=\s*(\w+)", header))
    if "TETRAHEDRON" not in settings.get("ET", settings.get("ZONETYPE", "")):
        raise InputError("a Tecplot zone must be made of tetrahedra (ET=TETRAHEDRON)")
    nodes = count(settings.get("N", settings.get("NODES", "")), "nodes")
    cells = count(settings.get("E", settings.get("ELEMENTS", "")), "elements")
    variables, on_cells = len(listed[1].replace(",", " ").split()), _cell_centred(header)
    if not 0 <= on_cells <= variables - 3:
        raise InputError("the first three Tecplot variables must be X, Y and Z at the nodes")
    values = (variables - on_cells) * nodes + on_cells * cells
    require_held(values + 4 * cells, len(words), "numbers")
    if "POINT" in settings.get("F", settings.get("DATAPACKING", "BLOCK")):
        vertices = numbers(words[: variables * nodes], "the values")
        require_held(variables * nodes, len(vertices), "values")
        vertices = vertices.reshape(nodes, variables)[:, :3]
    else:
        vertices = numbers(words[: 3 * nodes], "coordinates").reshape(3, nodes).T
    tetrahedra = indices(words[values : values + 4 * cells], "the elements' nodes").reshape(-1, 4) - 1
    return vertices, boundary(vertices, [tetrahedra])


def _cell_centred(header: str) -> int:
    """How many variables VARLOCATION puts on cells, from ranges such as [4,6-7]."""
    ranges = ",".join(re.findall(r"\[([-0-9, ]*)\]\s*=\s*CELLCENTERED", header))
    return sum(
        int(last or first) - int(first) + 1 for first, last in re.findall(r"(\d{1,9})(?: *- *(\d{1,9}))?", ranges)
    )
