"""Files of labelled tetrahedra in every format that has regions, and of OVF cells."""

import base64
import lzma
import zlib
from itertools import permutations

import numpy as np

from .mesh_files import rows_text


def tetrahedra_of(mask, walls):
    """The vertices of a rectilinear grid, and six tetrahedra for each true cell; half of them are inverted."""
    vertices = np.stack(np.meshgrid(*walls, indexing="ij"), axis=-1)
    paths = np.array([np.cumsum([(0, 0, 0), *np.eye(3, dtype=int)[list(p)]], axis=0) for p in permutations(range(3))])
    corners = np.argwhere(mask)[:, None, None] + paths
    return vertices.reshape(-1, 3), np.ravel_multi_index(corners.reshape(-1, 4, 3).T, vertices.shape[:3]).T


def own_vertices(vertices, cells):
    used, cells = np.unique(cells, return_inverse=True)
    return vertices[used], cells.reshape(-1, 4)


def gmsh2(vertices, cells, labels):
    """With every cell in a second group too, and tags that do not count from 1."""
    nodes = "".join(f"{3 * tag + 5} {rows_text([row])}" for tag, row in enumerate(vertices))
    rows = [
        (4, 2, group, label, *3 * cell + 5) for cell, label in zip(cells, labels, strict=True) for group in (label, 99)
    ]
    elements = rows_text([(number, *row) for number, row in enumerate(rows, 1)])
    names = '$PhysicalNames\n1\n3 99 "all of it"\n$EndPhysicalNames\n'
    head = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{names}$Nodes\n{len(vertices)}\n"
    return f"{head}{nodes}$EndNodes\n$Elements\n{len(rows)}\n{elements}$EndElements\n".encode()


def gmsh4(vertices, cells, labels, binary=False):
    """Partitioned, with parametric nodes and a face that is in no group."""

    def put(kind, *values):
        values = np.concatenate([np.ravel(value) for value in values]).astype(kind)
        return values.tobytes() if binary else rows_text([values]).encode()

    def entity(*tags, groups, partition=b""):
        return put("i4", tags) + partition + put("f8", [0] * 6) + put("u8", 1) + put("i4", groups) + put("u8", 0)

    found = np.unique(labels)
    counts, partition = put("u8", 0, 0, 0, len(found)), put("u8", 1) + put("i4", 1)
    parts = [entity(100 + label, 3, label, groups=label, partition=partition) for label in found]
    nodes = put("u8", 1, len(vertices), 1, len(vertices)) + put("i4", 2, 1, 1) + put("u8", len(vertices))
    nodes += put("u8", 1 + np.arange(len(vertices))) + put("f8", np.pad(vertices, ((0, 0), (0, 2))))
    elements = put("u8", len(found) + 1, len(cells) + 1, 1, len(cells) + 1) + put("i4", 2, 1, 2)
    elements += put("u8", 1, 1, cells[0, :3] + 1)
    for label in found:
        own = cells[labels == label]
        elements += put("i4", 3, 100 + label, 4) + put("u8", len(own), np.pad(own, ((0, 0), (1, 0))) + 1)
    sections = {
        "MeshFormat": f"4.1 {int(binary)} 8\n".encode() + put("i4", 1) * binary,
        "Entities": counts + b"".join(entity(label, groups=label) for label in found),
        "PartitionedEntities": put("u8", 1, 0) + counts + b"".join(parts),
        "Nodes": nodes,
        "Elements": elements,
    }
    return b"".join(b"$%s\n%s\n$End%s\n" % (name.encode(), body, name.encode()) for name, body in sections.items())


def tecplot_zones(vertices, cells, labels):
    """A zone for each label, given twice, with the coordinates in another order and not first."""
    text = 'VARIABLES = "T", "Z [nm]"\n"X [nm]" "Y [nm]"\n'
    for label in [*np.unique(labels)] * 2:
        places, own = own_vertices(vertices, cells[labels == label])
        text += (
            f'ZONE T="{label}" NODES={len(places)}, ELEMENTS={len(own)}, ZONETYPE=FETETRAHEDRON\nDATAPACKING=POINT\n'
        )
        text += rows_text(places[:, [0, 2, 0, 1]]) + rows_text(own + 1)
    return text.encode()


def merrill(vertices, cells, labels):
    """Two states, of which the second shares the mesh and the subdomains."""
    zone = f'ZONE T="", N={len(vertices)}, E={len(cells)}\nF=FEBLOCK, ET=TETRAHEDRON, VARLOCATION=([7]=CELLCENTERED)'
    state = f"{len(vertices)}*1 {2 * len(vertices)}*0\n"
    first = f"{zone}\n{rows_text(vertices.T)}{state}{rows_text([labels])}{rows_text(cells + 1)}"
    second = f"{zone}, VARSHARELIST =([1-3,7]=1), CONNECTIVITYSHAREZONE = 1\n{state}"
    return f'TITLE = "a zone"\nVARIABLES = "X","Y","Z","Mx","My","Mz", "SD"\n{first}{second}'.encode()


def patran(vertices, cells, labels):
    def head(kind, *numbers):
        return f"{kind:2d}" + "".join(f"{number:8d}" for number in [*numbers, *[0] * 8][:8]) + "\n"

    text = head(25, 0, 0, 1) + "a part\n" + head(26, 0, 0, 1, len(vertices), len(cells)) + "01-Jan-00\n"
    for tag, place in enumerate(vertices, 10_000_000):
        text += head(1, tag, 0, 2) + "".join(f"{value:16.9E}" for value in place) + "\n1G       6       0       0\n"
    for tag, (cell, label) in enumerate(zip(cells + 10_000_000, labels, strict=True), 1):
        text += (
            head(2, tag, 5, 2) + f"{4:8d}{0:8d}{label:8d}{0:8d}{0:16.9E}\n" + "".join(f"{n:8d}" for n in cell) + "\n"
        )
    return (text + head(99, 0, 0, 1)).encode()


def legacy_vtk(vertices, cells, labels):
    head = (
        "# vtk DataFile Version 3.0\na part\nASCII\nDATASET UNSTRUCTURED_GRID\nFIELD f 1\nnote 1 1 string\nPOINTS%201\n"
    )
    mesh = f"POINTS {len(vertices)} double\n{rows_text(vertices)}"
    mesh += f"CELLS {len(cells)} {5 * len(cells)}\n{rows_text(cells, counted=True)}"
    ids = f"SCALARS CellId int\nLOOKUP_TABLE default\n{rows_text([np.arange(len(cells))])}"
    data = f"CELL_DATA {len(cells)}\n{ids}FIELD f 1\nSD 1 {len(cells)} double\n{rows_text([labels])}"
    return f"{head}{mesh}CELL_TYPES {len(cells)}\n{'10 ' * len(cells)}\n{data}".encode()


def _packed(data, compressor):
    if not compressor:
        return np.array([len(data)], "<u4").tobytes(), data
    import lz4.block

    pack = {"ZLib": zlib.compress, "LZMA": lzma.compress, "LZ4": lambda own: lz4.block.compress(own, store_size=False)}
    blocks = [pack[compressor](data[at : at + 256]) for at in range(0, len(data), 256)]
    return np.array([len(blocks), 256, len(data) % 256, *map(len, blocks)], "<u4").tobytes(), b"".join(blocks)


def vtu(vertices, cells, labels, layout="ascii", compressor="", polyhedra=False):
    """In three pieces that share a cell."""
    appended = bytearray()

    def array(name, values, width=1):
        values = np.asarray(values)
        start = f'<DataArray type="{values.dtype.name.title()}" Name="{name}" NumberOfComponents="{width}"'
        head, data = _packed(values.tobytes(), compressor)
        if layout == "appended":
            appended.extend(head + data)
            return f'{start} format="appended" offset="{len(appended) - len(head + data)}"/>'
        encoded = base64.b64encode(head) + base64.b64encode(data) if compressor else base64.b64encode(head + data)
        text = rows_text([values.ravel()]) if layout == "ascii" else encoded.decode()
        return f'{start} format="{layout}">{text}</DataArray>'

    pieces = ""
    for first in range(3):
        chosen = np.union1d(np.arange(first, len(cells), 3), [0])
        places, own = own_vertices(vertices, cells[chosen])
        ends = np.arange(1, len(own) + 1)
        lists = (
            array("connectivity", own)
            + array("offsets", 4 * ends)
            + array("types", [42 if polyhedra else 10] * len(own))
        )
        if polyhedra:
            faces = np.pad(
                own[:, [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]], ((0, 0), (0, 0), (1, 0)), constant_values=3
            )
            lists += array("faces", np.pad(faces.reshape(-1, 16), ((0, 0), (1, 0)), constant_values=4))
            lists += array("faceoffsets", 17 * ends)
        pieces += f'<Piece NumberOfPoints="{len(places)}" NumberOfCells="{len(own)}">\n'
        pieces += f"<Points>{array('p', places, 3)}</Points>\n"
        pieces += f"<Cells>{lists}</Cells>\n<CellData>{array('MaterialID', labels[chosen])}</CellData>\n</Piece>\n"
    packing = f' compressor="vtk{compressor}DataCompressor"' * bool(compressor)
    text = f'<VTKFile type="UnstructuredGrid"{packing}>\n<UnstructuredGrid>\n{pieces}</UnstructuredGrid>\n'
    return (
        text.encode()
        + b'<AppendedData encoding="raw">\n_%s\n</AppendedData>' % appended * bool(appended)
        + b"</VTKFile>"
    )


CELL_WRITERS = {
    "two.msh": gmsh2,
    "four.msh": gmsh4,
    "binary.msh": lambda *mesh: gmsh4(*mesh, binary=True),
    "zones.dat": tecplot_zones,
    "merrill.tec": merrill,
    "a.pat": patran,
    "a.neu": patran,
    "a.vtk": legacy_vtk,
    "text.vtu": vtu,
    "base64.vtu": lambda *mesh: vtu(*mesh, "binary"),
    "zlib.vtu": lambda *mesh: vtu(*mesh, "binary", "ZLib"),
    "binary-lz4.vtu": lambda *mesh: vtu(*mesh, "appended", "LZ4"),
    "binary-lzma.vtu": lambda *mesh: vtu(*mesh, "appended", "LZMA"),
    "polyhedra.vtu": lambda *mesh: vtu(*mesh, polyhedra=True),
}


def ovf(values, spacing, version=2, layout="Text", header=""):
    """For values (nx, ny, nz, m), with the first cell's corner at the origin."""
    lines = ["OOMMF OVF 2.0" if version == 2 else "OOMMF: rectangular mesh v1.0", "Segment count: 1", "Begin: Segment"]
    lines += ["Begin: Header", "Title: a part ## and a comment", "meshtype: rectangular", "meshunit: m"]
    for axis, size, step in zip("xyz", values.shape, spacing, strict=False):
        lines += [f"{axis}nodes: {size}", f"{axis}stepsize: {step!r}", f"{axis}base: {step / 2!r}"]
    lines += [f"valuedim: {values.shape[3]}"] * (version == 2) + [
        *header.splitlines(),
        "End: Header",
        f"Begin: Data {layout}",
    ]
    rows = values.transpose(2, 1, 0, 3).reshape(-1, values.shape[3])
    if layout == "Text":
        data = rows_text(rows).encode()
    else:
        check = 1234567.0 if layout[-1] == "4" else 123456789012345.0
        data = np.append(check, rows).astype(f"{'><'[version - 1]}f{layout[-1]}").tobytes() + b"\n"
    return "".join(f"# {line}\n" for line in lines).encode() + data + f"# End: Data {layout}\n# End: Segment\n".encode()
