"""The Object File Format, as text."""

import re

from ...conversion.surfaces import Surfaces
from ...tools.errors import InputError
from ..files import decoded
from ..words import coordinates, count, polygons, require_held, uncommented_lines


def parse(data: bytes) -> Surfaces:
    lines = uncommented_lines(decoded(data).replace("\\\n", " "))
    # The counts may follow the keyword on its line, even with no space between.
    keyword = re.fullmatch(r"(?:ST)?C?N?OFF(.*)", " ".join(lines[0]).upper() if lines else "")
    if not keyword:
        raise InputError("this is not an OFF file: it does not start with OFF")
    lines = ([keyword[1].split()] if keyword[1] else []) + lines[1:]
    if not lines or len(lines[0]) < 2:
        raise InputError("an OFF file must be text, with the counts of vertices and faces after OFF")
    vertex_count, face_count = count(lines[0][0], "vertices"), count(lines[0][1], "faces")
    require_held(vertex_count + face_count, len(lines) - 1, "vertices and faces")
    # The edges may be listed after the faces, and add nothing to them.
    rest = lines[1 + vertex_count + face_count :]
    if any(words[0] != "2" and len(words) != 2 for words in rest):
        raise InputError(f"the header claims {vertex_count + face_count:,} vertices and faces; got {len(lines) - 1:,}")
    faces: list[list[str]] = []
    for first, *words in lines[1 + vertex_count :][:face_count]:
        require_held(corners := count(first, "corners"), len(words), f"corners in face {len(faces)}")
        faces.append(words[:corners])
    return Surfaces(coordinates(lines[1 : 1 + vertex_count]), polygons(faces))
