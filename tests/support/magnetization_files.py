"""Writers of files that hold a magnetization, laid out as their programs write them.

The OVF writers return bytes, and the others text. Cells are given as indices from 0.
"""

import numpy as np

from .cell_files import ovf_binary_data, ovf_comments

# The files of OVF version 1 get this multiplier. It is a power of two, so that dividing by it loses no digit.
MULTIPLIER = 4


def _block(values, template="{:.16e}"):
    """Write the values ten to a line."""
    lines = [values[start : start + 10] for start in range(0, len(values), 10)]
    return "".join(" ".join(map(template.format, line)) + "\n" for line in lines)


def _integer_block(values):
    return _block(values, "{}")


def merrill(points, cells, states, subdomains=None, by_point=False):
    """Write a zone for each state, (points, 3). Later ones share the first one's mesh. Only blocks have subdomains."""
    if subdomains is None:
        subdomains = np.ones(len(cells), int)
    variables = '"X","Y","Z","Mx","My","Mz"' if by_point else '"X","Y","Z","Mx","My","Mz", "SD"'
    packing = "FEPOINT" if by_point else "FEBLOCK, VARLOCATION=([7]=CELLCENTERED)"
    shared_variables = "1-3" if by_point else "1-3,7"

    def values_text(columns):
        return _block(columns.ravel()) if by_point else "".join(map(_block, columns.T))

    text = f' TITLE = "grain"\n VARIABLES = {variables}\n'
    for number, m in enumerate(states):
        text += f' ZONE T="{number}", N={len(points)}, E={len(cells)}\n F={packing}, ET=TETRAHEDRON'
        if number > 0:
            text += f", VARSHARELIST =([{shared_variables}]=1), CONNECTIVITYSHAREZONE = 1\n{values_text(m)}"
            continue
        text += "\n" + values_text(np.hstack([points, m]))
        if not by_point:
            text += _integer_block(subdomains)
        text += _integer_block(cells.ravel() + 1)
    return text


def ovf(states, spacing, low=(0, 0, 0), version=2, kind="Binary 8", unit="A/m", title="Magnetization", meshunit="m"):
    """Write a segment for each state, (nx, ny, nz, 3). `low` is the lowest corner, and `kind` the data's encoding."""
    signature = "OOMMF OVF 2.0" if version == 2 else "OOMMF: rectangular mesh v1.0"
    data = ovf_comments([signature, f"Segment count: {len(states)}"])
    for M in states:
        header = [f"Title: {title}", "meshtype: rectangular", f"meshunit: {meshunit}"]
        for axis, start, step, count in zip("xyz", low, spacing, M.shape, strict=False):
            header += [f"{axis}base: {start + step / 2}", f"{axis}stepsize: {step}", f"{axis}nodes: {count}"]
            header += [f"{axis}min: {start}", f"{axis}max: {start + count * step}"]
        values = _as_stored(M, version).transpose(2, 1, 0, 3)
        data += _ovf_segment(header, values.ravel(), version, kind, unit)
    return data


def irregular_ovf(centres, M, spacing=None, version=2, kind="Text"):
    """Write a row for each cell. The header has the cells' size and bounds only if `spacing` is given."""
    signature = "OOMMF OVF 2.0" if version == 2 else "OOMMF: irregular mesh v1.0"
    header = ["Title: m", "meshtype: irregular", "meshunit: m", f"pointcount: {len(centres)}"]
    for axis, step, coordinates in zip("xyz", spacing or (), centres.T, strict=False):
        header.append(f"{axis}stepsize: {step}")
        header.append(f"{axis}min: {coordinates.min() - step / 2}")
        header.append(f"{axis}max: {coordinates.max() + step / 2}")
    rows = np.hstack([centres, _as_stored(M, version)])
    return ovf_comments([signature, "Segment count: 1"]) + _ovf_segment(header, rows.ravel(), version, kind, "A/m")


def _as_stored(M, version):
    return M / (1 if version == 2 else MULTIPLIER)


def _ovf_segment(mesh_header, values, version, kind, unit):
    if version == 2:
        value_header = ["valuedim: 3", f"valueunits: {unit} {unit} {unit}"]
    else:
        value_header = [f"valueunit: {unit}", f"valuemultiplier: {MULTIPLIER}"]
    header = ["Begin: Segment", "Begin: Header", *mesh_header, *value_header, "End: Header", f"Begin: Data {kind}"]
    data = _block(values).encode() if kind == "Text" else ovf_binary_data(values, version, kind)
    return ovf_comments(header) + data + ovf_comments([f"End: Data {kind}", "End: Segment"])


def _data_arrays(arrays):
    return "".join(
        f'<DataArray type="Float64" Name="{name}" NumberOfComponents="{np.size(values[0])}" format="ascii">\n'
        f"{_block(np.ravel(values).astype(float))}</DataArray>\n"
        for name, values in dict(arrays).items()
    )


def vtk_grid(points, spacing=None, on_points=(), on_cells=()):
    """Write an image if `spacing` is given, and else a structured grid, in VTK's XML.

    For an image `points` counts the points on each axis. For a structured grid it holds them, indexed [x, y, z].
    The arrays are given by name, and have a row for each point or cell, with x varying fastest.
    """
    if spacing:
        kind = "ImageData"
        shape = points
        placement = f' Origin="0 0 0" Spacing="{" ".join(map(str, spacing))}"'
        point_list = ""
    else:
        kind = "StructuredGrid"
        shape = points.shape[:3]
        placement = ""
        point_list = f"<Points>{_data_arrays({'p': points.swapaxes(0, 2).reshape(-1, 3)})}</Points>"
    extent = " ".join(f"0 {count - 1}" for count in shape)
    return (
        f'<VTKFile type="{kind}"><{kind} WholeExtent="{extent}"{placement}><Piece Extent="{extent}">\n'
        f"<PointData>{_data_arrays(on_points)}</PointData><CellData>{_data_arrays(on_cells)}</CellData>{point_list}\n"
        f"</Piece></{kind}></VTKFile>\n"
    )


def legacy_vtk(points, cells, kind, arrays, on_cells=False):
    """Write an unstructured grid of cells of VTK's type `kind`, with arrays of vectors that are given by name."""
    counted_cells = np.column_stack([np.full(len(cells), cells.shape[1]), cells])
    text = "# vtk DataFile Version 3.0\nm\nASCII\nDATASET UNSTRUCTURED_GRID\n"
    text += f"POINTS {len(points)} double\n{_block(points.ravel())}"
    text += f"CELLS {len(cells)} {counted_cells.size}\n{_integer_block(counted_cells.ravel())}"
    text += f"CELL_TYPES {len(cells)}\n{_integer_block([kind] * len(cells))}"
    text += f"CELL_DATA {len(cells)}\n" if on_cells else f"POINT_DATA {len(points)}\n"
    return text + "".join(f"VECTORS {name} double\n{_block(values.ravel())}" for name, values in arrays.items())
