"""Small mesh files in every format, and seeded damage to any file."""

import re
import warnings

import numpy as np

import beleggia as bg
from beleggia.reading.bodies import FileContent, Reading


def rows_text(rows, prefix="", counted=False):
    return "".join(prefix + " ".join(map(str, [len(row)] * counted + np.asarray(row).tolist())) + "\n" for row in rows)


def text_stl(vertices, faces):
    facets = (
        f"facet normal 0 0 0\nouter loop\n{rows_text(vertices[list(face)], 'vertex ')}endloop\nendfacet\n"
        for face in faces
    )
    return f"solid the vertex of a part\n{''.join(facets)}endsolid\n".encode()


def binary_stl(vertices, faces):
    records = b"".join(bytes(12) + vertices[list(face)].astype("<f4").tobytes() + bytes(2) for face in faces)
    return b"solid, though binary".ljust(80) + len(faces).to_bytes(4, "little") + records


def obj(vertices, faces):
    corners = [[f"{index + 1}//1" for index in face] for face in faces]
    return f"# a part\no part\n{rows_text(vertices, 'v ')}vn 0 0 1\n{rows_text(corners, 'f ')}".encode()


def off(vertices, faces):
    return f"OFF\n{len(vertices)} {len(faces)} 0\n{rows_text(vertices)}{rows_text(faces, counted=True)}".encode()


def _ply_header(layout, vertices, faces):
    axes = "".join(f"property double {axis}\n" for axis in "xyz")
    lists = f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
    return (
        f"ply\nformat {layout} 1.0\ncomment a part\nelement vertex {len(vertices)}\n{axes}{lists}end_header\n".encode()
    )


def text_ply(vertices, faces):
    return _ply_header("ascii", vertices, faces) + (rows_text(vertices) + rows_text(faces, counted=True)).encode()


def binary_ply(vertices, faces):
    lists = b"".join(bytes([len(face)]) + np.array(face, ">i4").tobytes() for face in faces)
    return _ply_header("binary_big_endian", vertices, faces) + vertices.astype(">f8").tobytes() + lists


def vtk(vertices, faces):
    head = f"# vtk DataFile Version 3.0\nPOINTS of a part\nASCII\nDATASET POLYDATA\nPOINTS {len(vertices)} double\n"
    size = sum(len(face) + 1 for face in faces)
    return f"{head}{rows_text(vertices)}POLYGONS {len(faces)} {size}\n{rows_text(faces, counted=True)}".encode()


def tecplot(vertices, tetrahedra, packing="FEBLOCK"):
    head = f'TITLE = "a zone"\nVARIABLES = "X","Y","Z","SD"\nZONE T="", N={len(vertices)}, E={len(tetrahedra)}\n'
    if packing == "FEBLOCK":
        values = f", VARLOCATION=([4]=CELLCENTERED)\n{rows_text(vertices.T)}{'1 ' * len(tetrahedra)}\n"
    else:
        values = "\n" + rows_text(np.column_stack([vertices, vertices[:, 0]]))
    return f"{head}F={packing}, ET=TETRAHEDRON{values}{rows_text(tetrahedra + 1)}".encode()


def gmsh(vertices, tetrahedra):
    nodes = "".join(f"{number} {rows_text([row])}" for number, row in enumerate(vertices, 1))
    elements = "".join(f"{number} 4 2 0 1 {rows_text([row + 1])}" for number, row in enumerate(tetrahedra, 1))
    head = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(vertices)}\n"
    return f"{head}{nodes}$EndNodes\n$Elements\n{len(tetrahedra)}\n{elements}$EndElements\n".encode()


SURFACE_WRITERS = {
    "text.stl": text_stl,
    "binary.stl": binary_stl,
    "a.obj": obj,
    "a.off": off,
    "text.ply": text_ply,
    "binary.ply": binary_ply,
    "a.vtk": vtk,
}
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
    random = np.random.default_rng(seed)
    for _ in range(random.integers(1, 4)):
        start, stop = np.sort(random.integers(0, len(data) + 1, 2))
        words = re.split(rb"([\s,=]+)", data)
        words[random.integers(len(words))] = ODD_WORDS[random.integers(len(ODD_WORDS))]
        data = [
            data[:stop],
            data[:start] + data[stop:],
            data[:stop] + data[start:],
            data[:start] + random.bytes(2) + data[start + 2 :],
            *[b"".join(words)] * 3,
        ][random.integers(7)]
    return data


def refusals_of_damaged(name, data, count):
    """How many damaged copies are refused. Anything but a body or an InputError is raised."""
    refused = 0
    with warnings.catch_warnings():
        for category in (bg.RepairWarning, SyntaxWarning, DeprecationWarning):
            warnings.simplefilter("ignore", category)
        for seed in range(count):
            try:
                assert Reading(repair=seed % 4 == 0).body(FileContent(name, damaged(data, seed))).volume > 0
            except bg.InputError:
                refused += 1
    return refused
