"""The parsers of Wavefront OBJ, and of the .tab plate models of asteroids, which are often OBJ under another suffix.

Each line of an OBJ file starts with a keyword. These are read, and others are skipped:

    v 0 0 0             a vertex
    f 1 2/5 3//7 -1     a face; a corner is a vertex's number, perhaps with those of a texture point and a normal
    o name              the faces that follow belong to this object
    g name              the faces that follow belong to this group

Vertices count from 1, or backward from the latest if the number is negative. The objects or the groups become the
regions. `parse_plates` shows the other layout of a plate model.
"""

import re

import numpy as np

from ...conversion.region_names import Regions, distinct, members
from ...conversion.surfaces import SurfaceModel
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..words import parse_count, require_held, uncommented_lines
from .nodes import parse_faces, parse_vertices, zero_based

# Only a vertex or a face is continued by a backslash. At the end of a name or a comment it is part of a Windows path.
CONTINUED_LINES = r"(?im)^[ \t]*[vf][ \t](?:[^#\n]*\\[ \t]*\n)+"


def parse(data: bytes) -> SurfaceModel:
    vertex_lines = []
    face_lines = []
    vertices_before_face = []
    # These map the index of a face to the name that holds from that face on.
    object_starts = {0: ""}
    group_starts = {0: ""}
    for keyword, *words in uncommented_lines(_join_continued_lines(decoded(data))):
        if keyword in ("v", "V"):
            vertex_lines.append(words)
        elif keyword in ("f", "F"):
            face_lines.append([word.partition("/")[0] for word in words])
            vertices_before_face.append(len(vertex_lines))
        elif keyword in ("o", "O"):
            object_starts[len(face_lines)] = " ".join(words)
        elif keyword in ("g", "G"):
            group_starts[len(face_lines)] = " ".join(words)
        elif keyword == "surf":
            raise InputError("free-form surfaces are not read: export them as polygons")
    faces = _indexed_faces(parse_faces(face_lines), vertices_before_face, len(vertex_lines))
    regions = _regions(object_starts, group_starts, len(faces))
    return SurfaceModel(parse_vertices(vertex_lines), faces, regions)


def _join_continued_lines(text: str) -> str:
    if "\\" not in text:
        return text
    return re.sub(CONTINUED_LINES, lambda lines: re.sub(r"\\\s+", " ", lines[0]), text)


def _indexed_faces(faces: Polygons, vertices_before_face: list[int], vertex_count: int) -> Polygons:
    """Turn the file's numbers of vertices, whether they count forward or backward, into indices."""
    latest_vertex = np.repeat(np.array(vertices_before_face, int), faces.counts)
    # A number that reaches back past the first vertex stays negative, so that the error quotes it as written.
    counts_backward = (faces.corners < 0) & (faces.corners >= -latest_vertex)
    numbers = np.where(counts_backward, faces.corners + latest_vertex + 1, faces.corners)
    return Polygons(zero_based(numbers, vertex_count, "the vertices of an OBJ file's faces"), faces.counts)


def _regions(object_starts: dict[int, str], group_starts: dict[int, str], face_count: int) -> Regions:
    """Take the objects, unless there is only one and the groups say more: CAD programs write each solid as a group."""
    objects = _faces_by_name(object_starts, face_count)
    groups = _faces_by_name(group_starts, face_count)
    first_object_name = object_starts[0]
    if len(objects) == 1 and (len(groups) > 1 or not first_object_name):
        return groups
    return objects


def _faces_by_name(starts: dict[int, str], face_count: int) -> Regions:
    """Collect the faces of each name, which may come in several runs."""
    runs = {first_face: name for first_face, name in starts.items() if first_face < face_count}
    label_of_name = {name: label for label, name in enumerate(dict.fromkeys(runs.values()))}
    run_labels = [label_of_name[name] for name in runs.values()]
    run_lengths = np.diff([*runs, face_count])
    face_labels = np.repeat(run_labels, run_lengths)
    return dict(zip(distinct(label_of_name), members(face_labels).values(), strict=True))


def parse_plates(data: bytes) -> SurfaceModel:
    """Read a plate model, in which a plate is a triangle. If it does not have OBJ's lines, its layout is:

    4 4         the counts of vertices and plates; the second may instead stand on a line before the plates
    1 0 0 0     each vertex: perhaps its number, and then x, y and z
    1 1 2 3     each plate: perhaps its number, and then its three vertices
    """
    lines = uncommented_lines(decoded(data).replace(",", " "))
    if any(words[0] in ("v", "V") for words in lines):
        return parse(data)
    if not lines or len(lines[0]) > 2:
        raise InputError("a .tab file must be a plate model: v and f lines, or the counts and then vertices and plates")
    counts, *rows = lines
    vertex_count = parse_count(counts[0], "vertices")
    # At least one line must follow the vertices.
    require_held(vertex_count, len(rows) - 1, "vertices")
    vertex_lines = rows[:vertex_count]
    plate_lines = rows[vertex_count:]
    claimed_plates = counts[1] if len(counts) == 2 else plate_lines.pop(0)[0]
    if parse_count(claimed_plates, "plates") != len(plate_lines):
        raise InputError(
            f"the file is cut off or damaged: it claims {claimed_plates} plates, and holds {len(plate_lines):,}"
        )

    plates = parse_faces([words[-3:] for words in plate_lines])
    # Some models count their vertices from 0, and others from 1.
    numbers = plates.corners + 1 if 0 in plates.corners else plates.corners
    faces = Polygons(zero_based(numbers, vertex_count, "the plates' vertices"), plates.counts)
    return SurfaceModel(parse_vertices([words[-3:] for words in vertex_lines]), faces)
