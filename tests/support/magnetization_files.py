"""Files that hold a magnetization, written as their programs write them."""

import numpy as np


def _block(values, form="{:.16e}"):
    return "".join(" ".join(map(form.format, values[start : start + 10])) + "\n" for start in range(0, len(values), 10))


def merrill(points, cells, states, subdomains=None, by_point=False):
    """Later states share the first one's mesh."""
    subdomains, links = np.ones(len(cells), int) if subdomains is None else subdomains, _block(cells.ravel() + 1, "{}")
    text = ' TITLE = "grain"\n VARIABLES = "X","Y","Z","Mx","My","Mz"' + ("" if by_point else ', "SD"') + "\n"
    for number, m in enumerate(states):
        columns = np.hstack([points, m]) if number == 0 else m
        shares = f", VARSHARELIST =([1-3{'' if by_point else ',7'}]=1), CONNECTIVITYSHAREZONE = 1" * (number > 0)
        layout = "FEPOINT" if by_point else "FEBLOCK, VARLOCATION=([7]=CELLCENTERED)"
        text += f' ZONE T="{number}", N={len(points)}, E={len(cells)}\n F={layout}, ET=TETRAHEDRON{shares}\n'
        text += _block(columns.ravel()) if by_point else "".join(map(_block, columns.T))
        text += ("" if by_point else _block(subdomains, "{}")) + links if number == 0 else ""
    return text


def ovf(states, spacing, low=(0, 0, 0), version=2, kind="Binary 8", unit="A/m", title="Magnetization", meshunit="m"):
    lines = ["OOMMF OVF 2.0" if version == 2 else "OOMMF: rectangular mesh v1.0", f"Segment count: {len(states)}"]
    data = "".join(f"# {line}\n" for line in lines).encode()
    for M in states:
        lines = ["Begin: Segment", "Begin: Header", f"Title: {title}", "meshtype: rectangular", f"meshunit: {meshunit}"]
        for axis, start, step, count in zip("xyz", low, spacing, M.shape, strict=False):
            lines += [f"{axis}base: {start + step / 2}", f"{axis}stepsize: {step}", f"{axis}nodes: {count}"]
            lines += [f"{axis}min: {start}", f"{axis}max: {start + count * step}"]
        factor = 1 if version == 2 else 4
        lines += (
            ["valuedim: 3", f"valueunits: {unit} {unit} {unit}"]
            if version == 2
            else [f"valueunit: {unit}", "valuemultiplier: 4"]
        )
        data += "".join(f"# {line}\n" for line in [*lines, "End: Header", f"Begin: Data {kind}"]).encode()
        data += _ovf_data(M.transpose(2, 1, 0, 3).ravel() / factor, version, kind)
    return data


def irregular_ovf(centres, M, spacing=None, version=2, kind="Text"):
    """The bounds are those of the cells, if their spacing is given."""
    lines = ["OOMMF OVF 2.0" if version == 2 else "OOMMF: irregular mesh v1.0", "Segment count: 1", "Begin: Segment"]
    lines += ["Begin: Header", "Title: m", "meshtype: irregular", "meshunit: m", f"pointcount: {len(centres)}"]
    for axis, step, along in zip("xyz", spacing or (), centres.T, strict=False):
        lines += [f"{axis}stepsize: {step}", f"{axis}min: {along.min() - step / 2}"]
        lines += [f"{axis}max: {along.max() + step / 2}"]
    lines += ["valuedim: 3", "valueunits: A/m A/m A/m"] if version == 2 else ["valueunit: A/m", "valuemultiplier: 4"]
    head = "".join(f"# {line}\n" for line in [*lines, "End: Header", f"Begin: Data {kind}"])
    values = np.hstack([centres, M / (1 if version == 2 else 4)]).ravel()
    return head.encode() + _ovf_data(values, version, kind)


def _ovf_data(values, version, kind):
    if kind == "Text":
        data = _block(values).encode()
    else:
        check = 1234567.0 if kind[-1] == "4" else 123456789012345.0
        data = np.append(check, values).astype(f"{'<' if version == 2 else '>'}f{kind[-1]}").tobytes() + b"\n"
    return data + f"# End: Data {kind}\n# End: Segment\n".encode()


def _data_arrays(arrays):
    return "".join(
        f'<DataArray type="Float64" Name="{name}" NumberOfComponents="{np.size(values[0])}" format="ascii">\n'
        f"{_block(np.ravel(values).astype(float))}</DataArray>\n"
        for name, values in dict(arrays).items()
    )


def vtk_grid(points, spacing=None, on_points=(), on_cells=()):
    """An image if `points` counts those on each axis; a structured grid if it holds them, indexed [x, y, z].

    The arrays have a row for each point or cell, with x varying fastest.
    """
    extent = " ".join(f"0 {count - 1}" for count in (points if spacing else points.shape[:3]))
    kind = "ImageData" if spacing else "StructuredGrid"
    placement = f' Origin="0 0 0" Spacing="{" ".join(map(str, spacing))}"' if spacing else ""
    listed = "" if spacing else f"<Points>{_data_arrays({'p': points.swapaxes(0, 2).reshape(-1, 3)})}</Points>"
    return (
        f'<VTKFile type="{kind}"><{kind} WholeExtent="{extent}"{placement}><Piece Extent="{extent}">\n'
        f"<PointData>{_data_arrays(on_points)}</PointData><CellData>{_data_arrays(on_cells)}</CellData>{listed}\n"
        f"</Piece></{kind}></VTKFile>\n"
    )


def legacy_vtk(points, cells, kind, arrays, on_cells=False):
    text = f"# vtk DataFile Version 3.0\nm\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {len(points)} double\n"
    listed = np.column_stack([np.full(len(cells), cells.shape[1]), cells])
    text += f"{_block(points.ravel())}CELLS {len(cells)} {listed.size}\n{_block(listed.ravel(), '{}')}"
    text += f"CELL_TYPES {len(cells)}\n{_block([kind] * len(cells), '{}')}"
    text += f"CELL_DATA {len(cells)}\n" if on_cells else f"POINT_DATA {len(points)}\n"
    return text + "".join(f"VECTORS {name} double\n{_block(values.ravel())}" for name, values in arrays.items())
