"""Formats that a library parses: Gmsh and VTK's XML. They return the file's own vertices, unmended."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...bodies.mesh.polygons import Polygons
from ...errors import InputError
from ..files import decoded
from .cells import boundary, joined
from .words import require_held

CORNERS = {"tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8, "triangle": 3, "quad": 4, "polygon": None}


def parse_gmsh(data: bytes) -> tuple[np.ndarray, Polygons]:
    import meshio

    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:200]):
        data = re.sub(r"(?m)^[ \t]*\n|[ \t]+$", "", decoded(data)).encode() + b"\n"
    if b"$MeshFormat" not in data[:4096]:
        raise InputError("this is not a Gmsh file: it has no $MeshFormat")
    for section, counts in re.findall(rb"\$(Nodes|Elements)\r?\n(\d+(?: \d+)?)\s", data):
        require_held(max(map(int, counts.split())), len(data) // 8, section.decode().lower())
    if b"$EndElements" not in data:
        raise InputError("the file is cut off: it has no $EndElements")
    return _surface(_through_file(meshio.gmsh.read, data, ".msh"))


def parse_vtu(data: bytes) -> tuple[np.ndarray, Polygons]:
    import meshio

    return _surface(_through_file(meshio.vtu.read, data, ".vtu"))


def parse_vtp(data: bytes) -> tuple[np.ndarray, Polygons]:
    try:
        import pyvista
    except ImportError:
        raise InputError("reading .vtp needs PyVista: install it, or save the mesh as .vtk or .vtu") from None
    if b"</VTKFile>" not in data[-200:]:
        raise InputError("this is not a whole .vtp file: it does not end with </VTKFile>")
    surface = _through_file(pyvista.read, data, ".vtp")
    surface = surface.triangulate() if surface.n_strips else surface
    return np.asarray(surface.points, float), Polygons.from_counted(np.asarray(surface.faces))


def _through_file(read: Callable[[str], Any], data: bytes, suffix: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "mesh" + suffix)
        path.write_bytes(data)
        try:
            return read(str(path))
        except Exception as error:
            # These parsers raise whatever a damaged file happens to trip.
            raise InputError(f"this is not a whole {suffix} file ({type(error).__name__}: {error})") from None


def _surface(mesh: Any) -> tuple[np.ndarray, Polygons]:
    vertices = np.asarray(mesh.points, float)
    blocks: dict[int, list[np.ndarray]] = {2: [], 3: []}
    for block in (block for block in mesh.cells if block.dim >= 2):
        # Curved cells, such as tetra10, are read by their corners.
        if (kind := block.type.rstrip("0123456789")) not in CORNERS:
            raise InputError(f"cells of type {block.type} are not read: save the surface as triangles")
        blocks[block.dim].append(np.asarray(block.data, np.int64)[:, : CORNERS[kind]])
    if blocks[3]:
        return vertices, boundary(vertices, blocks[3])
    return vertices, joined([Polygons.regular(faces) for faces in blocks[2]])
