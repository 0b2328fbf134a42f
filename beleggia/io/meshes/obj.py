"""Wavefront OBJ: vertices, polygons and objects. And the .tab plate models of asteroids, which are often the same."""

import re

import numpy as np

from ...conversion.model import distinct, members
from ...conversion.surfaces import Surfaces
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..words import coordinates, count, from_one, polygons, require_held, uncommented_lines


def parse(data: bytes) -> Surfaces:
    text = decoded(data)
    if "\\" in text:
        # A backslash continues a line of numbers. At the end of a name or a comment it is part of a Windows path.
        text = re.sub(
            r"(?im)^[ \t]*[vf][ \t](?:[^#\n]*\\[ \t]*\n)+", lambda found: re.sub(r"\\\s+", " ", found[0]), text
        )
    vertices, faces, seen = [], [], []
    # For objects and for groups: the face at which each name takes over.
    starts: dict[str, dict[int, str]] = {"o": {0: ""}, "g": {0: ""}}
    for keyword, *words in uncommented_lines(text):
        if keyword in ("v", "V"):
            vertices.append(words)
        elif keyword in ("f", "F"):
            faces.append([word.partition("/")[0] for word in words])
            seen.append(len(vertices))
        elif keyword in ("o", "g", "O", "G"):
            starts[keyword.lower()][len(faces)] = " ".join(words)
        elif keyword == "surf":
            raise InputError("free-form surfaces are not read: export them as polygons")
    given = polygons(faces)
    # Indices count from 1, or backward from the latest vertex.
    before = np.repeat(np.array(seen, int), given.counts)
    numbered = np.where((given.corners < 0) & (given.corners >= -before), given.corners + before + 1, given.corners)
    corners = from_one(numbered, len(vertices), "the vertices of an OBJ file's faces")
    objects, groups = (_parts(own, len(faces)) for own in starts.values())
    # CAD programs write each solid as a group.
    parts = groups if len(objects) == 1 and (len(groups) > 1 or not starts["o"][0]) else objects
    return Surfaces(coordinates(vertices), Polygons(corners, given.counts), parts)


def _parts(starts: dict[int, str], face_count: int) -> dict[str, np.ndarray]:
    starts = {face: name for face, name in starts.items() if face < face_count}
    numbers = {name: number for number, name in enumerate(dict.fromkeys(starts.values()))}
    part = np.repeat([numbers[name] for name in starts.values()], np.diff([*starts, face_count]))
    return dict(zip(distinct(numbers), members(part).values(), strict=True))


def parse_plates(data: bytes) -> Surfaces:
    """Besides OBJ's lines: the counts, then the vertices and the triangles, each perhaps after its own number."""
    lines = uncommented_lines(decoded(data).replace(",", " "))
    if any(words[0] in ("v", "V") for words in lines):
        return parse(data)
    if not lines or len(lines[0]) > 2:
        raise InputError("a .tab file must be a plate model: v and f lines, or the counts and then vertices and plates")
    require_held(vertex_count := count(lines[0][0], "vertices"), len(lines) - 2, "vertices")
    vertices, rest = lines[1 : 1 + vertex_count], lines[1 + vertex_count :]
    claim, plates = (lines[0][1], rest) if len(lines[0]) == 2 else (rest[0][0], rest[1:])
    if count(claim, "plates") != len(plates):
        raise InputError(f"the file is cut off or damaged: it claims {claim} plates, and holds {len(plates):,}")
    given = polygons([words[-3:] for words in plates])
    # These models are written with either first number.
    corners = from_one(given.corners + (0 in given.corners), vertex_count, "the plates' vertices")
    return Surfaces(coordinates([words[-3:] for words in vertices]), Polygons(corners, given.counts))
