"""Tecplot text, as MERRILL and others write it. Zones that repeat one mesh are states; others are regions."""

import re

import numpy as np

from ...conversion.elements import Elements
from ...conversion.model import Model, Regions, distinct, labelled
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from .tecplot_zones import Zone, read_zones

# As in X, CoordinateX, x_pos or "X [nm]".
COORDINATE = r"(coord(inate)?s?|pos(ition)?|points?)?[ _:-]?#([ _-]?(coord(inate)?|pos(ition)?))?(\s*[(\[/,].*|_.?m)?"
SUBDOMAIN = r"sd|sub_?domains?(_?id)?|material(_?id)?|region(_?id)?"


def parse(data: bytes) -> Model:
    zones = read_zones(data)
    axes, notes = coordinate_columns(zones[0].variables)
    meshes, moved = distinct_meshes(zones, axes)
    if moved:
        notes.append(
            f"the body is that of the first solution time; {moved:,} later zones with other meshes are left out"
        )
    vertices, cells = zip(*(mesh for _, mesh in meshes), strict=True)
    starts, sizes = np.cumsum([0, *map(len, vertices)]), list(map(len, cells))
    nodes = Polygons.joined(Polygons.regular(own + start) for own, start in zip(cells, starts, strict=False))
    dimension = np.repeat([zone.dimension for zone, _ in meshes], sizes)
    solid = [zone.dimension == dimension.max(initial=0) for zone, _ in meshes]
    regions: Regions = {}
    for name, (zone, _), first in zip(
        distinct(zone.title for zone, _ in meshes), meshes, np.cumsum([0, *sizes]), strict=False
    ):
        subdomains = _subdomains(zone)
        if sum(solid) == 1 and subdomains:
            own = subdomains
        elif len(subdomains) > 1:
            own = {f"{name}/{label}": members for label, members in subdomains.items()}
        else:
            own = {name: np.arange(zone.cells)}
        regions |= {label: members + first for label, members in own.items()}
    model = Elements(np.concatenate(vertices), nodes, dimension, nodes.counts).model(regions)
    model.notes += notes
    return model


def coordinate_columns(variables: list[str]) -> tuple[list[int], list[str]]:
    """Which variables are x, y and z, and a note if their names do not tell."""
    found = []
    for axis in "xyz":
        pattern = COORDINATE.replace("#", axis)
        matches = [index for index, name in enumerate(variables) if re.fullmatch(pattern, name.lower())]
        found += sorted(matches, key=lambda index: len(variables[index]))[:1]
    if len(found) == 3:
        return found, []
    if len(variables) < 3 or found != list(range(len(found))) or len(found) == 2:
        raise InputError(f"the Tecplot variables must include X, Y and Z; got {', '.join(variables)[:200]}")
    return [0, 1, 2], [f"no variables are named X, Y and Z, so {', '.join(variables[:3])} are taken as these"]


def distinct_meshes(zones: list[Zone], axes: list[int]) -> tuple[list[tuple[Zone, tuple[np.ndarray, np.ndarray]]], int]:
    """The first zone of each mesh, with its vertices and cells; and how many others belong to a later time."""
    meshes, shared, seen, moved = [], set(), set(), 0
    times = [zone.settings.get("SOLUTIONTIME") for zone in zones]
    first_time = next((time for time in times if time), None)
    for zone, time in zip(zones, times, strict=True):
        if (holders := (*map(zone.holder, axes), zone.holder("cells"))) in shared or zone.dimension < 2:
            continue
        shared.add(holders)
        if any(zone.is_on_cells(axis) for axis in axes):
            raise InputError("the Tecplot variables X, Y and Z must be at the nodes")
        columns = [zone.values(axis) for axis in axes]
        if any(zone.is_passive(axis) for axis in axes):
            raise InputError(f"zone {zone.number} must have all of X, Y and Z; one is passive")
        mesh = np.stack(columns, axis=1), zone.connectivity()
        if (content := tuple(array.tobytes() for array in mesh)) not in seen:
            seen.add(content)
            if time in (None, first_time) or zone.settings.get("STRANDID") == "0":
                meshes.append((zone, mesh))
            else:
                moved += 1
    if not meshes:
        raise InputError("the file holds no faces or volume cells")
    return meshes, moved


def _subdomains(zone: Zone) -> Regions:
    for index, name in enumerate(zone.variables):
        if re.fullmatch(SUBDOMAIN, name.lower()) and not zone.is_passive(index):
            if not np.isfinite(values := zone.values(index)).all():
                raise InputError(f"the variable {name} must be finite")
            if zone.is_on_cells(index):
                return labelled(values)
            # On the nodes, it tells the cells apart only if each cell's corners agree.
            if ((corners := values[zone.connectivity()]) == corners[:, :1]).all():
                return labelled(corners[:, 0])
    return {}
