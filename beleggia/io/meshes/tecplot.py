"""The parser of a body in Tecplot text, as MERRILL and others write it. `tecplot_records` shows the layout.

Zones that repeat one mesh are states of a simulation, and count once. Zones with different meshes are parts of the
body. The regions are the zones, or the values of a variable that numbers subdomains, such as MERRILL's SD.
"""

import re
from typing import NamedTuple

import numpy as np

from ...conversion.elements import Elements
from ...conversion.model import Model
from ...conversion.region_names import Regions, distinct, labelled
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from .tecplot_zones import Zone, read_zones

# These match names in lower case. With x in place of #, the first matches X, CoordinateX, x_pos or "X [nm]".
COORDINATE = r"(coord(inate)?s?|pos(ition)?|points?)?[ _:-]?#([ _-]?(coord(inate)?|pos(ition)?))?(\s*[(\[/,].*|_.?m)?"
SUBDOMAIN = r"sd|sub_?domains?(_?id)?|material(_?id)?|region(_?id)?"


class ZoneMesh(NamedTuple):
    """A zone with its vertices, (nodes, 3), and the indices of its cells' corners, (cells, corners)."""

    zone: Zone
    vertices: np.ndarray
    cells: np.ndarray


def parse(data: bytes) -> Model:
    zones = read_zones(data)
    notes: list[str] = []
    xyz = coordinate_variables(zones[0].variables, notes)
    meshes = _meshes_at_first_time(_distinct_meshes(zones, xyz), zones, notes)
    model = _joined_elements(meshes).model(_regions(meshes))
    model.notes += notes
    return model


def coordinate_variables(variables: list[str], notes: list[str]) -> list[int]:
    """Return the indices of x, y and z. Of several names that fit an axis, the shortest is taken."""
    xyz = []
    for axis in "xyz":
        pattern = COORDINATE.replace("#", axis)
        matches = [index for index, name in enumerate(variables) if re.fullmatch(pattern, name.lower())]
        if matches:
            xyz.append(min(matches, key=lambda index: len(variables[index])))
    if len(xyz) == 3:
        return xyz
    # The first three variables are taken if none is named as an axis, or only the very first. Two would mean a plane.
    is_later_variable_named = xyz not in ([], [0])
    if len(variables) < 3 or is_later_variable_named:
        raise InputError(f"the Tecplot variables must include X, Y and Z; got {', '.join(variables)[:200]}")
    notes.append(f"no variables are named X, Y and Z, so {', '.join(variables[:3])} are taken as these")
    return [0, 1, 2]


def _distinct_meshes(zones: list[Zone], xyz: list[int]) -> list[ZoneMesh]:
    """Return each mesh of faces or volume cells once, with its first zone. A zone that shares its mesh is not read."""
    known_holders = set()
    by_content: dict[tuple[bytes, bytes], ZoneMesh] = {}
    for zone in zones:
        holders = zone.mesh_holders(xyz)
        if holders in known_holders or zone.size.dimension < 2:
            continue
        known_holders.add(holders)
        mesh = _read_mesh(zone, xyz)
        by_content.setdefault((mesh.vertices.tobytes(), mesh.cells.tobytes()), mesh)
    return list(by_content.values())


def _read_mesh(zone: Zone, xyz: list[int]) -> ZoneMesh:
    if any(zone.is_on_cells(axis) for axis in xyz):
        raise InputError("the Tecplot variables X, Y and Z must be at the nodes")
    columns = [zone.values(axis) for axis in xyz]
    if any(zone.is_passive(axis) for axis in xyz):
        raise InputError(f"zone {zone.number} must have all of X, Y and Z; one is passive")
    return ZoneMesh(zone, np.stack(columns, axis=1), zone.connectivity())


def _meshes_at_first_time(meshes: list[ZoneMesh], zones: list[Zone], notes: list[str]) -> list[ZoneMesh]:
    """Leave out meshes of later solution times. A zone with no time, or in strand 0, is static and holds at all."""
    first_time = next((zone.solution_time for zone in zones if zone.solution_time), None)
    kept = [
        mesh
        for mesh in meshes
        if mesh.zone.solution_time in (None, first_time) or mesh.zone.record.setting("STRANDID") == "0"
    ]
    if not kept:
        raise InputError("the file holds no faces or volume cells")
    left_out = len(meshes) - len(kept)
    if left_out:
        notes.append(
            f"the body is that of the first solution time; {left_out:,} later zones with other meshes are left out"
        )
    return kept


def _joined_elements(meshes: list[ZoneMesh]) -> Elements:
    cells_of_zones = []
    first_vertex = 0
    for mesh in meshes:
        cells_of_zones.append(Polygons.regular(mesh.cells + first_vertex))
        first_vertex += len(mesh.vertices)
    cells = Polygons.joined(cells_of_zones)
    vertices = np.concatenate([mesh.vertices for mesh in meshes])
    dimensions = np.repeat([mesh.zone.size.dimension for mesh in meshes], [len(mesh.cells) for mesh in meshes])
    return Elements(vertices, cells, dimensions, cells.counts)


def _regions(meshes: list[ZoneMesh]) -> Regions:
    """Name the regions by subdomain if the body is one zone. Else name them by zone, or as "zone/subdomain"."""
    highest_dimension = max((mesh.zone.size.dimension for mesh in meshes if len(mesh.cells)), default=0)
    is_one_zone = sum(mesh.zone.size.dimension == highest_dimension for mesh in meshes) == 1
    zone_names = distinct(mesh.zone.title for mesh in meshes)
    regions: Regions = {}
    first_cell = 0
    for zone_name, mesh in zip(zone_names, meshes, strict=True):
        subdomains = _subdomains(mesh)
        if is_one_zone and subdomains:
            zone_regions = subdomains
        elif len(subdomains) > 1:
            zone_regions = {f"{zone_name}/{label}": cells for label, cells in subdomains.items()}
        else:
            zone_regions = {zone_name: np.arange(mesh.zone.size.cell_count)}
        regions |= {name: cells + first_cell for name, cells in zone_regions.items()}
        first_cell += len(mesh.cells)
    return regions


def _subdomains(mesh: ZoneMesh) -> Regions:
    """Divide a zone's cells by the first variable that numbers subdomains, if it has one."""
    zone = mesh.zone
    for index, name in enumerate(zone.variables):
        if not re.fullmatch(SUBDOMAIN, name.lower()) or zone.is_passive(index):
            continue
        labels = zone.values(index)
        if not np.isfinite(labels).all():
            raise InputError(f"the variable {name} must be finite")
        if zone.is_on_cells(index):
            return labelled(labels)
        # On the nodes, it tells the cells apart only if each cell's corners agree.
        corner_labels = labels[mesh.cells]
        if (corner_labels == corner_labels[:, :1]).all():
            return labelled(corner_labels[:, 0])
    return {}
