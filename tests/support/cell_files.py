"""Writers of labelled tetrahedra in every format that has regions, and of OVF images.

Each writer in `CELL_WRITERS` takes vertices, (n, 3), tetrahedra as indices from 0, (cells, 4), and an integer label for
each. It returns the file's bytes, and uses some of its format's rarer features, which its docstring names.
"""

import base64
import lzma
import zlib
from functools import partial
from itertools import permutations

import numpy as np

from .mesh_files import rows_text

# These are the formats' numbers for kinds of cell.
GMSH_TRIANGLE = 2
GMSH_TETRAHEDRON = 4
PATRAN_TETRAHEDRON = 5
VTK_TETRAHEDRON = 10
VTK_POLYHEDRON = 42
TETRAHEDRON_FACES = [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
# In bytes. It is small, so that even the tests' arrays have several compressed blocks.
BLOCK_SIZE = 256


def tetrahedra_of(mask, walls):
    """Return the vertices of a rectilinear grid, and six tetrahedra for each true cell. Half of them are inverted.

    Each tetrahedron is a path from the cell's lowest corner to its highest, with a step along each axis in some order.
    """
    vertices = np.stack(np.meshgrid(*walls, indexing="ij"), axis=-1)
    steps = np.eye(3, dtype=int)
    paths = np.array([np.cumsum([(0, 0, 0), *steps[list(order)]], axis=0) for order in permutations(range(3))])
    corners = (np.argwhere(mask)[:, None, None] + paths).reshape(-1, 4, 3)
    return vertices.reshape(-1, 3), np.ravel_multi_index(corners.T, vertices.shape[:3]).T


def _without_unused_vertices(vertices, cells):
    used, cells = np.unique(cells, return_inverse=True)
    return vertices[used], cells.reshape(-1, 4)


def gmsh2(vertices, cells, labels):
    """Write version 2.2, with every cell in the group 99 too, and node tags that do not count from 1."""
    tags = 3 * np.arange(len(vertices)) + 5
    nodes = "".join(f"{tag} {rows_text([vertex])}" for tag, vertex in zip(tags, vertices, strict=True))
    rows = []
    for cell, label in zip(cells, labels, strict=True):
        for group in (label, 99):
            rows.append((len(rows) + 1, GMSH_TETRAHEDRON, 2, group, label, *tags[cell]))
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        f'$PhysicalNames\n1\n3 99 "all of it"\n$EndPhysicalNames\n'
        f"$Nodes\n{len(vertices)}\n{nodes}$EndNodes\n"
        f"$Elements\n{len(rows)}\n{rows_text(rows)}$EndElements\n"
    ).encode()


def gmsh4(vertices, cells, labels, binary=False):
    """Write version 4.1, partitioned, with parametric nodes and a face that is in no group.

    Each label is a volume and its physical group. The volume's only partition is the entity 100 + label.
    """

    def encode(type_code, *values):
        values = np.concatenate([np.ravel(value) for value in values]).astype(type_code)
        return values.tobytes() if binary else rows_text([values]).encode()

    ints = partial(encode, "i4")
    sizes = partial(encode, "u8")
    doubles = partial(encode, "f8")

    volumes = np.unique(labels)
    entities = sizes(0, 0, 0, len(volumes))
    partitioned_entities = sizes(1, 0) + sizes(0, 0, 0, len(volumes))
    for label in volumes:
        bounds_and_group = doubles([0] * 6) + sizes(1) + ints(label) + sizes(0)
        entities += ints(label) + bounds_and_group
        partitioned_entities += ints(100 + label, 3, label) + sizes(1) + ints(1) + bounds_and_group

    # The one block of nodes lies on a surface, so each node has two parameters after its coordinates.
    nodes = sizes(1, len(vertices), 1, len(vertices))
    nodes += ints(2, 1, 1) + sizes(len(vertices))
    nodes += sizes(1 + np.arange(len(vertices))) + doubles(np.pad(vertices, ((0, 0), (0, 2))))

    # Every element has the tag 1, which the parser does not use.
    elements = sizes(len(volumes) + 1, len(cells) + 1, 1, len(cells) + 1)
    elements += ints(2, 1, GMSH_TRIANGLE) + sizes(1, 1, cells[0, :3] + 1)
    for label in volumes:
        rows = _with_first_column(cells[labels == label] + 1, 1)
        elements += ints(3, 100 + label, GMSH_TETRAHEDRON) + sizes(len(rows), rows)

    sections = {
        b"MeshFormat": b"4.1 1 8\n" + ints(1) if binary else b"4.1 0 8\n",
        b"Entities": entities,
        b"PartitionedEntities": partitioned_entities,
        b"Nodes": nodes,
        b"Elements": elements,
    }
    return b"".join(b"$%s\n%s\n$End%s\n" % (name, content, name) for name, content in sections.items())


def _with_first_column(rows, value):
    return np.insert(rows, 0, value, axis=-1)


def tecplot_zones(vertices, cells, labels):
    """Write a zone for each label, twice over, with the coordinates in another order and not first."""
    text = 'VARIABLES = "T", "Z [nm]"\n"X [nm]" "Y [nm]"\n'
    for label in [*np.unique(labels)] * 2:
        zone_vertices, zone_cells = _without_unused_vertices(vertices, cells[labels == label])
        text += f'ZONE T="{label}" NODES={len(zone_vertices)}, ELEMENTS={len(zone_cells)}, ZONETYPE=FETETRAHEDRON\n'
        text += "DATAPACKING=POINT\n"
        text += rows_text(zone_vertices[:, [0, 2, 0, 1]]) + rows_text(zone_cells + 1)
    return text.encode()


def merrill(vertices, cells, labels):
    """Write two states as repeated values. The second shares the mesh and the subdomains."""
    zone = f'ZONE T="", N={len(vertices)}, E={len(cells)}\nF=FEBLOCK, ET=TETRAHEDRON, VARLOCATION=([7]=CELLCENTERED)'
    state = f"{len(vertices)}*1 {2 * len(vertices)}*0\n"
    first = f"{zone}\n{rows_text(vertices.T)}{state}{rows_text([labels])}{rows_text(cells + 1)}"
    second = f"{zone}, VARSHARELIST =([1-3,7]=1), CONNECTIVITYSHAREZONE = 1\n{state}"
    return f'TITLE = "a zone"\nVARIABLES = "X","Y","Z","Mx","My","Mz", "SD"\n{first}{second}'.encode()


def patran(vertices, cells, labels):
    """Write fixed columns, with node tags of eight digits that touch each other. The labels are property numbers."""

    def integers(*numbers):
        return "".join(f"{number:8d}" for number in numbers)

    def packet(kind, *cards, tag=0, shape=0, counts=(0, 0)):
        header = f"{kind:2d}" + integers(tag, shape, len(cards), *counts, 0, 0, 0)
        return "".join(f"{line}\n" for line in (header, *cards))

    first_tag = 10_000_000
    text = packet(25, "a part")
    text += packet(26, "01-Jan-00", counts=(len(vertices), len(cells)))
    for tag, vertex in enumerate(vertices, first_tag):
        coordinates = "".join(f"{value:16.9E}" for value in vertex)
        text += packet(1, coordinates, "1G       6       0       0", tag=tag)
    for tag, (cell, label) in enumerate(zip(cells + first_tag, labels, strict=True), 1):
        description = integers(4, 0, label, 0) + f"{0:16.9E}"
        text += packet(2, description, integers(*cell), tag=tag, shape=PATRAN_TETRAHEDRON)
    # The last packet claims a card, which is left out.
    return f"{text}99{integers(0, 0, 1, 0, 0, 0, 0, 0)}\n".encode()


def legacy_vtk(vertices, cells, labels):
    """Write the labels as a FIELD, after a string that looks like a keyword and an array that only numbers cells."""
    count = len(cells)
    return (
        f"# vtk DataFile Version 3.0\na part\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        f"FIELD f 1\nnote 1 1 string\nPOINTS%201\n"
        f"POINTS {len(vertices)} double\n{rows_text(vertices)}"
        f"CELLS {count} {5 * count}\n{rows_text(cells, counted=True)}"
        f"CELL_TYPES {count}\n{f'{VTK_TETRAHEDRON} ' * count}\n"
        f"CELL_DATA {count}\n"
        f"SCALARS CellId int\nLOOKUP_TABLE default\n{rows_text([np.arange(count)])}"
        f"FIELD f 1\nSD 1 {count} double\n{rows_text([labels])}"
    ).encode()


def _header_and_content(data, compressor):
    """Return the two parts of a binary array in VTK's XML."""
    if not compressor:
        return np.array([len(data)], "<u4").tobytes(), data
    import lz4.block

    compressors = {"ZLib": zlib.compress, "LZMA": lzma.compress, "LZ4": partial(lz4.block.compress, store_size=False)}
    blocks = [compressors[compressor](data[start : start + BLOCK_SIZE]) for start in range(0, len(data), BLOCK_SIZE)]
    header = [len(blocks), BLOCK_SIZE, len(data) % BLOCK_SIZE, *map(len, blocks)]
    return np.array(header, "<u4").tobytes(), b"".join(blocks)


def _cell_arrays(cells, polyhedra):
    """Return the arrays of <Cells> by name. With `polyhedra`, each tetrahedron is written as one, by its faces."""
    cells_so_far = np.arange(1, len(cells) + 1)
    cell_type = VTK_POLYHEDRON if polyhedra else VTK_TETRAHEDRON
    arrays = {"connectivity": cells, "offsets": 4 * cells_so_far, "types": np.full(len(cells), cell_type)}
    if polyhedra:
        counted_faces = _with_first_column(cells[:, TETRAHEDRON_FACES], 3)
        arrays["faces"] = _with_first_column(counted_faces.reshape(len(cells), -1), 4)
        arrays["faceoffsets"] = arrays["faces"].shape[1] * cells_so_far
    return arrays


def vtu(vertices, cells, labels, layout="ascii", compressor="", polyhedra=False):
    """Write three pieces that all have the first cell. `layout` is "ascii", "binary" or "appended"."""
    appended = bytearray()

    def data_array(name, values, width=1):
        start = f'<DataArray type="{values.dtype.name.title()}" Name="{name}" NumberOfComponents="{width}"'
        header, content = _header_and_content(values.tobytes(), compressor)
        if layout == "appended":
            offset = len(appended)
            appended.extend(header + content)
            return f'{start} format="appended" offset="{offset}"/>'
        if layout == "ascii":
            text = rows_text([values.ravel()])
        elif compressor:
            text = (base64.b64encode(header) + base64.b64encode(content)).decode()
        else:
            text = base64.b64encode(header + content).decode()
        return f'{start} format="{layout}">{text}</DataArray>'

    pieces = ""
    for piece in range(3):
        in_piece = np.union1d(np.arange(piece, len(cells), 3), [0])
        points, piece_cells = _without_unused_vertices(vertices, cells[in_piece])
        cell_arrays = "".join(data_array(*entry) for entry in _cell_arrays(piece_cells, polyhedra).items())
        pieces += (
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(piece_cells)}">\n'
            f"<Points>{data_array('p', points, 3)}</Points>\n"
            f"<Cells>{cell_arrays}</Cells>\n"
            f"<CellData>{data_array('MaterialID', labels[in_piece])}</CellData>\n"
            f"</Piece>\n"
        )
    attribute = f' compressor="vtk{compressor}DataCompressor"' if compressor else ""
    data = f'<VTKFile type="UnstructuredGrid"{attribute}>\n<UnstructuredGrid>\n{pieces}</UnstructuredGrid>\n'.encode()
    if appended:
        data += b'<AppendedData encoding="raw">\n_%s\n</AppendedData>' % appended
    return data + b"</VTKFile>"


CELL_WRITERS = {
    "two.msh": gmsh2,
    "four.msh": gmsh4,
    "binary.msh": partial(gmsh4, binary=True),
    "zones.dat": tecplot_zones,
    "merrill.tec": merrill,
    "a.pat": patran,
    "a.neu": patran,
    "a.vtk": legacy_vtk,
    "text.vtu": vtu,
    "base64.vtu": partial(vtu, layout="binary"),
    "zlib.vtu": partial(vtu, layout="binary", compressor="ZLib"),
    "binary-lz4.vtu": partial(vtu, layout="appended", compressor="LZ4"),
    "binary-lzma.vtu": partial(vtu, layout="appended", compressor="LZMA"),
    "polyhedra.vtu": partial(vtu, polyhedra=True),
}


def ovf(values, spacing, version=2, layout="Text", header=""):
    """Write values (nx, ny, nz, m), with the first cell's corner at the origin. `header` adds lines to the header."""
    lines = ["OOMMF OVF 2.0" if version == 2 else "OOMMF: rectangular mesh v1.0", "Segment count: 1", "Begin: Segment"]
    lines += ["Begin: Header", "Title: a part ## and a comment", "meshtype: rectangular", "meshunit: m"]
    for axis, count, step in zip("xyz", values.shape, spacing, strict=False):
        lines += [f"{axis}nodes: {count}", f"{axis}stepsize: {step!r}", f"{axis}base: {step / 2!r}"]
    if version == 2:
        lines.append(f"valuedim: {values.shape[3]}")
    lines += [*header.splitlines(), "End: Header", f"Begin: Data {layout}"]
    rows = values.transpose(2, 1, 0, 3).reshape(-1, values.shape[3])
    data = rows_text(rows).encode() if layout == "Text" else ovf_binary_data(rows, version, layout)
    return ovf_comments(lines) + data + ovf_comments([f"End: Data {layout}", "End: Segment"])


def ovf_comments(lines):
    return "".join(f"# {line}\n" for line in lines).encode()


def ovf_binary_data(values, version, layout):
    """Write the check value and the values, for the layout "Binary 4" or "Binary 8"."""
    size = layout[-1]
    check_value = 1234567.0 if size == "4" else 123456789012345.0
    byte_order = "<" if version == 2 else ">"
    return np.append(check_value, values).astype(f"{byte_order}f{size}").tobytes() + b"\n"
