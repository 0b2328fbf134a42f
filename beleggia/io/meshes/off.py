"""The parser of the Object File Format (OFF), as text.

    OFF             ST, C and N in front announce texture coordinates, colours and normals
    8 6 12          the counts of vertices, faces and edges
    0 0 0           each vertex: x, y and z, and then whatever was announced
    4 0 1 2 3       each face: its number of corners, their indices from 0, and perhaps a colour

A # starts a comment, and a backslash continues a line.
"""

import re

from ...conversion.surfaces import SurfaceModel
from ...tools.errors import InputError
from ..files import decoded
from ..words import parse_count, require_held, uncommented_lines
from .nodes import parse_faces, parse_vertices


def parse(data: bytes) -> SurfaceModel:
    lines = _lines_after_keyword(decoded(data))
    if not lines or len(lines[0]) < 2:
        raise InputError("an OFF file must be text, with the counts of vertices and faces after OFF")
    counts, *rows = lines
    vertex_count = parse_count(counts[0], "vertices")
    face_count = parse_count(counts[1], "faces")
    row_count = vertex_count + face_count
    require_held(row_count, len(rows), "vertices and faces")
    # The edges may be listed after the faces, and add nothing to them.
    if not all(map(_is_edge, rows[row_count:])):
        raise InputError(f"the header claims {row_count:,} vertices and faces; got {len(rows):,}")

    faces: list[list[str]] = []
    for count_word, *words in rows[vertex_count:row_count]:
        corner_count = parse_count(count_word, "corners")
        require_held(corner_count, len(words), f"corners in face {len(faces)}")
        faces.append(words[:corner_count])
    return SurfaceModel(parse_vertices(rows[:vertex_count]), parse_faces(faces))


def _lines_after_keyword(text: str) -> list[list[str]]:
    """Return the words of each line after OFF. The counts may follow on its line, even with no space between."""
    lines = uncommented_lines(text.replace("\\\n", " "))
    first_line = " ".join(lines[0]).upper() if lines else ""
    keyword = re.fullmatch(r"(?:ST)?C?N?OFF(?P<counts>.*)", first_line)
    if not keyword:
        raise InputError("this is not an OFF file: it does not start with OFF")
    if keyword["counts"]:
        return [keyword["counts"].split(), *lines[1:]]
    return lines[1:]


def _is_edge(words: list[str]) -> bool:
    """An edge is written as a face of two corners, or as just its two indices."""
    return words[0] == "2" or len(words) == 2
