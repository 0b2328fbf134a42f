"""The parser of a magnetization in Tecplot text, as MERRILL writes it.

    VARIABLES = "X", "Y", "Z", "Mx", "My", "Mz", "SD"
    ZONE T="1", N=..., E=..., F=FEBLOCK, ET=TETRAHEDRON, VARLOCATION=([7]=CELLCENTERED)
    ZONE T="2", ..., VARSHARELIST=([1-3,7]=1), CONNECTIVITYSHAREZONE=1

Here the vectors lie on the nodes, SD numbers each cell's subdomain, and the second zone is a later state on the same
mesh. `io.meshes.tecplot_zones` explains the settings and reads the zones.
"""

import re
from functools import partial

import numpy as np

from ...conversion.region_names import distinct
from ...tools.errors import InputError
from ..files import decoded
from ..meshes.tecplot import SUBDOMAIN, coordinate_variables
from ..meshes.tecplot_zones import Zone, read_zones
from . import units
from .cell_geometry import VolumeMesh
from .materials import add_material, numbered_regions
from .quantities import components_among
from .stored import MagnetizationOptions, RegionLabels, Samples, StoredMagnetization, state_index
from .tecplot_states import mesh_of, states_among

# This matches a row of six numbers or more at the very start of a file.
TABLE = r"\s*(?:[-+.\d][-+.\deEdD]*[ \t,]+){5,}[-+.\d][-+.\deEdD]*[ \t,]*(?:\n|$)"


def parse(data: bytes, choices: MagnetizationOptions) -> StoredMagnetization:
    """Join the zones of the wanted state into one mesh."""
    if re.match(TABLE, decoded(data[:1024])):
        raise InputError(
            "this is a table of points and vectors with no cells, as in the .dat that MERRILL saves a state in. "
            "Read the Tecplot file (.tec) that MERRILL writes beside it, which holds the mesh too"
        )
    all_zones = read_zones(data)
    names = all_zones[0].variables
    notes: list[str] = []
    xyz = coordinate_variables(names, notes)
    components = components_among(names)
    if not components:
        raise InputError(f"the Tecplot variables must include Mx, My and Mz; got {', '.join(names)[:200]}")
    zones = _zones_of_state(all_zones, xyz, components, choices.step, notes)

    meshes = [mesh_of(zone, xyz) for zone in zones]
    variable = partial(_variable, zones, meshes)
    columns = [variable(index) for index in components]
    stored = StoredMagnetization(
        VolumeMesh.joined(meshes),
        Samples(np.stack([column.values for column in columns], axis=1), columns[0].on_nodes),
        names=["magnetization"],
        value_unit=units.common_unit([units.split_unit(names[index])[1] for index in components]),
        length_units=_length_units([names[axis] for axis in xyz]),
        regions=_regions(zones, meshes),
        notes=notes,
    )
    active = [index for index in range(len(names)) if not any(zone.is_passive(index) for zone in zones)]
    add_material(stored, {names[index]: partial(variable, index) for index in active})
    return stored


def _zones_of_state(
    all_zones: list[Zone], xyz: list[int], components: list[int], step: int | None, notes: list[str]
) -> list[Zone]:
    """Return the volume zones of the wanted state. `xyz` and `components` index the variables x, y, z and M."""
    volume_zones = [zone for zone in all_zones if zone.size.dimension == 3]
    if not volume_zones:
        raise InputError("a magnetization must lie on volume cells, and this file has none")
    # Reading the last zone refuses a file that was cut off, whichever state is wanted.
    volume_zones[-1].values(components[0])
    states = states_among(volume_zones, xyz)
    zones = states[state_index(step, len(states), notes)]
    for zone in zones:
        if len({zone.is_on_cells(index) for index in components}) > 1:
            raise InputError("Mx, My and Mz must be all at the nodes or all on the cells")
        if any(zone.is_passive(index) for index in components):
            raise InputError(f"zone {zone.number} must have all of X, Y, Z, Mx, My and Mz; one is passive")
    return zones


def _variable(zones: list[Zone], meshes: list[VolumeMesh], index: int, is_label: bool = False) -> Samples:
    """Join a variable's values in all zones. They stay on the nodes only if every zone has them there."""
    on_nodes = not any(zone.is_on_cells(index) for zone in zones)
    parts = []
    for zone, mesh in zip(zones, meshes, strict=True):
        values = zone.values(index)
        if on_nodes or zone.is_on_cells(index):
            parts.append(values)
        elif is_label:
            # Labels cannot be averaged, so a cell gets that of its first corner.
            parts.append(values[mesh.cells.corners[mesh.cells.starts]])
        else:
            parts.append(mesh.cell_means(values[:, None])[:, 0])
    return Samples(np.concatenate(parts), on_nodes)


def _length_units(names: list[str]) -> tuple[str, ...]:
    """Return the unit in each coordinate's name. One that is stated only once holds for all three."""
    stated = []
    for name in names:
        # The unit may be an ending, as in x_nm.
        ending = re.search(r"(?i)[xyz]_(.?m)$", name)
        stated.append(ending[1] if ending else units.split_unit(name)[1])
    return tuple(unit or max(stated, key=len) for unit in stated)


def _regions(zones: list[Zone], meshes: list[VolumeMesh]) -> RegionLabels | None:
    """Take the subdomains as regions, or else the zones if they are several."""
    for index, name in enumerate(zones[0].variables):
        if re.fullmatch(SUBDOMAIN, name.lower()):
            return numbered_regions(_variable(zones, meshes, index, is_label=True))
    if len(zones) == 1:
        return None
    indices = np.repeat(np.arange(len(zones)), [zone.size.cell_count for zone in zones])
    return RegionLabels(distinct(zone.title for zone in zones), Samples(indices), are_materials=False)
