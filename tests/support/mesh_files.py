"""Writers of small mesh files in every format, and seeded damage to any file.

Each writer takes vertices, (n, 3), and faces or tetrahedra as indices from 0, and returns the file's bytes. Where a
format has a title or a name, it holds one of the format's keywords, which a careless parser would trip over.
"""

import re
import warnings

import numpy as np

import beleggia as bg
from beleggia.reading.bodies import BodyOptions, FileContent


def rows_text(rows, prefix="", counted=False):
    """Write each row on a line after `prefix`. With `counted`, a row starts with its length."""
    lines = []
    for row in rows:
        entries = np.asarray(row).tolist()
        if counted:
            entries.insert(0, len(row))
        lines.append(prefix + " ".join(map(str, entries)) + "\n")
    return "".join(lines)


def text_stl(vertices, faces):
    facets = (
        f"facet normal 0 0 0\nouter loop\n{rows_text(vertices[list(face)], 'vertex ')}endloop\nendfacet\n"
        for face in faces
    )
    return f"solid the vertex of a part\n{''.join(facets)}endsolid\n".encode()


def binary_stl(vertices, faces):
    header = b"solid, though binary".ljust(80) + len(faces).to_bytes(4, "little")
    normal = bytes(12)
    attribute = bytes(2)
    return header + b"".join(normal + vertices[list(face)].astype("<f4").tobytes() + attribute for face in faces)


def obj(vertices, faces):
    corners = [[f"{index + 1}//1" for index in face] for face in faces]
    return f"# a part\no part\n{rows_text(vertices, 'v ')}vn 0 0 1\n{rows_text(corners, 'f ')}".encode()


def off(vertices, faces):
    return f"OFF\n{len(vertices)} {len(faces)} 0\n{rows_text(vertices)}{rows_text(faces, counted=True)}".encode()


def _ply_header(encoding, vertices, faces):
    return (
        f"ply\nformat {encoding} 1.0\ncomment a part\n"
        f"element vertex {len(vertices)}\nproperty double x\nproperty double y\nproperty double z\n"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
        f"end_header\n"
    ).encode()


def text_ply(vertices, faces):
    return _ply_header("ascii", vertices, faces) + (rows_text(vertices) + rows_text(faces, counted=True)).encode()


def binary_ply(vertices, faces):
    lists = b"".join(bytes([len(face)]) + np.array(face, ">i4").tobytes() for face in faces)
    return _ply_header("binary_big_endian", vertices, faces) + vertices.astype(">f8").tobytes() + lists


def vtk(vertices, faces):
    number_count = sum(len(face) + 1 for face in faces)
    return (
        f"# vtk DataFile Version 3.0\nPOINTS of a part\nASCII\nDATASET POLYDATA\n"
        f"POINTS {len(vertices)} double\n{rows_text(vertices)}"
        f"POLYGONS {len(faces)} {number_count}\n{rows_text(faces, counted=True)}"
    ).encode()


def tecplot(vertices, tetrahedra, packing="FEBLOCK"):
    """Write one zone. Its variable SD is 1 on every cell in blocks, and by point it is each node's x."""
    text = f'TITLE = "a zone"\nVARIABLES = "X","Y","Z","SD"\nZONE T="", N={len(vertices)}, E={len(tetrahedra)}\n'
    text += f"F={packing}, ET=TETRAHEDRON"
    if packing == "FEBLOCK":
        text += f", VARLOCATION=([4]=CELLCENTERED)\n{rows_text(vertices.T)}{'1 ' * len(tetrahedra)}\n"
    else:
        text += "\n" + rows_text(np.column_stack([vertices, vertices[:, 0]]))
    return (text + rows_text(tetrahedra + 1)).encode()


def gmsh(vertices, tetrahedra):
    """Write version 2.2. The elements have type 4 and two labels: no physical group, and entity 1."""
    nodes = "".join(f"{tag} {rows_text([row])}" for tag, row in enumerate(vertices, 1))
    elements = "".join(f"{tag} 4 2 0 1 {rows_text([row + 1])}" for tag, row in enumerate(tetrahedra, 1))
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        f"$Nodes\n{len(vertices)}\n{nodes}$EndNodes\n"
        f"$Elements\n{len(tetrahedra)}\n{elements}$EndElements\n"
    ).encode()


SURFACE_WRITERS = {
    "text.stl": text_stl,
    "binary.stl": binary_stl,
    "a.obj": obj,
    "a.off": off,
    "text.ply": text_ply,
    "binary.ply": binary_ply,
    "a.vtk": vtk,
}
# Damage puts one of these in place of a word: numbers out of any range, and characters that parsers treat specially.
ODD_WORDS = [
    b"",
    b"-1",
    b"0",
    b"nan",
    b"inf",
    b"1e999",
    b"1e300",
    b"99999999999999999999999",
    b"4000000000",
    b"\xff\xfe",
    b"\n",
    b",",
    b";",
    b'"',
    b"(",
    b"1.5",
    b"\0",
    "²".encode(),
    b"#",
]


def damaged(data, seed):
    """Return the data with one to three random faults."""
    random = np.random.default_rng(seed)
    for _ in range(random.integers(1, 4)):
        data = _with_one_fault(data, random)
    return data


def _with_one_fault(data, random):
    start, stop = np.sort(random.integers(0, len(data) + 1, 2))
    words = re.split(rb"([\s,=]+)", data)
    odd_word = ODD_WORDS[random.integers(len(ODD_WORDS))]
    words[random.integers(len(words))] = odd_word

    cut_off = data[:stop]
    with_gap = data[:start] + data[stop:]
    with_repeat = data[:stop] + data[start:]
    with_random_bytes = data[:start] + random.bytes(2) + data[start + 2 :]
    with_odd_word = b"".join(words)
    # An odd word leaves the structure whole and so reaches deepest into a parser. It is three times as likely.
    faults = [cut_off, with_gap, with_repeat, with_random_bytes, with_odd_word, with_odd_word, with_odd_word]
    return faults[random.integers(len(faults))]


def refusals_of_damaged(name, data, count):
    """Return how many of `count` damaged copies are refused. Any outcome but a body or an InputError fails the test."""
    refused = 0
    with warnings.catch_warnings():
        for category in (bg.RepairWarning, SyntaxWarning, DeprecationWarning):
            warnings.simplefilter("ignore", category)
        for seed in range(count):
            reading = BodyOptions(repair=seed % 4 == 0)
            try:
                body = reading.body(FileContent(name, damaged(data, seed)))
                assert body.volume > 0
            except bg.InputError:
                refused += 1
    return refused
