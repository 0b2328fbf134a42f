"""A magnetization in Tecplot text, as MERRILL writes it."""

import re

import numpy as np

from ...geometry.polygons import Polygons
from ...tools.constants import METRES
from ...tools.errors import InputError
from ..meshes.tecplot import SUBDOMAIN, coordinate_columns
from ..meshes.tecplot_zones import Zone, read_zones
from .stored import Stored, as_tetrahedra, cell_means, chosen_state, components_among, longest, unit_in


def parse(data: bytes, step: int | None) -> Stored:
    every = read_zones(data)
    names, (axes, notes) = every[0].variables, coordinate_columns(every[0].variables)
    if not (columns := components_among(names)):
        raise InputError(f"the Tecplot variables must include Mx, My and Mz; got {', '.join(names)[:200]}")
    if not (zones := [zone for zone in every if zone.dimension == 3]):
        raise InputError("a magnetization must lie on volume cells, and this file has none")
    # A file that was cut off is damaged, whichever state is wanted.
    zones[-1].values(columns[0])
    states = _states(zones, axes)
    state = states[chosen_state(step, len(states), notes)]

    points, cells, means, regions, largest = list[np.ndarray](), [], [], [], 0.0
    for zone in state:
        if len({zone.is_on_cells(index) for index in columns}) > 1 or any(map(zone.is_on_cells, axes)):
            raise InputError("X, Y and Z must be at the nodes, and Mx, My and Mz all at the nodes or all on the cells")
        if any(index in zone.holder(index).passive for index in (*axes, *columns)):
            raise InputError(f"zone {zone.number} must have all of X, Y, Z, Mx, My and Mz; one is passive")
        own, values = Polygons.regular(zone.connectivity()), np.stack([zone.values(index) for index in columns], axis=1)
        largest = max(largest, longest(values))
        means.append(values if zone.is_on_cells(columns[0]) else cell_means(values, own))
        cells.append(Polygons(own.corners + sum(len(earlier) for earlier in points), own.counts))
        points.append(np.stack([zone.values(axis) for axis in axes], axis=1))
        regions.append(_regions(zone, own))
    mesh, parents = as_tetrahedra(np.concatenate(points), Polygons.joined(cells))
    stated = unit_in(names[columns[0]]), unit_in(names[axes[0]]) if unit_in(names[axes[0]]) in METRES else ""
    return Stored(mesh, np.concatenate(means)[parents], largest, *stated, np.concatenate(regions)[parents], notes)


def _states(zones: list[Zone], axes: list[int]) -> list[list[Zone]]:
    """Zones of one solution time are one state. Failing those, a zone that repeats a mesh starts the next."""
    times: dict[str, list[Zone]] = {}
    for zone in zones:
        times.setdefault(zone.settings.get("SOLUTIONTIME", ""), []).append(zone)
    if len(times) > 1 and "" not in times:
        return list(times.values())
    meshes: dict[tuple[bytes, ...], list[Zone]] = {}
    shared: dict[tuple[Zone, ...], list[Zone]] = {}
    for zone in zones:
        if (holders := (*map(zone.holder, axes), zone.holder("cells"))) not in shared:
            content = (*(zone.values(axis).tobytes() for axis in axes), zone.connectivity().tobytes())
            shared[holders] = meshes.setdefault(content, [])
        shared[holders].append(zone)
    if len({len(own) for own in meshes.values()}) > 1:
        raise InputError("every mesh in the file must have equally many states; give its zones a SOLUTIONTIME")
    return [list(state) for state in zip(*meshes.values(), strict=True)]


def _regions(zone: Zone, cells: Polygons) -> np.ndarray:
    for index, name in enumerate(zone.variables):
        if re.fullmatch(SUBDOMAIN, name.lower()):
            return zone.values(index)[slice(None) if zone.is_on_cells(index) else cells.corners[cells.starts]]
    return np.ones(len(cells))
