"""The zones of a Tecplot file are grouped here into states.

Several zones may be parts of one state, such as separate grains, or states that follow each other, as in a hysteresis
loop. Solution times settle that. Without them the geometry must: two zones that fill the same space are in different
states.
"""

import numpy as np

from ...geometry.polygons import Polygons
from ...tools.caching import cached_property
from ...tools.errors import InputError
from ..meshes.tecplot_zones import Zone
from .cell_geometry import VolumeMesh, require_finite
from .simplest_cells import as_tetrahedra

# Two states of one grain share much of their volume, so a few cells of each show it. A smaller overlap is a fault in
# the mesh, which `Magnets` refuses.
PROBES = 16


def mesh_of(zone: Zone, xyz: list[int]) -> VolumeMesh:
    """Read a zone's mesh. `xyz` are the indices of the variables x, y and z."""
    if any(map(zone.is_on_cells, xyz)):
        raise InputError("X, Y and Z must be at the nodes")
    if any(map(zone.is_passive, xyz)):
        raise InputError(f"zone {zone.number} must have all of X, Y, Z, Mx, My and Mz; one is passive")
    points = np.stack([zone.values(axis) for axis in xyz], axis=1)
    require_finite(points)
    if not zone.size.cell_count:
        raise InputError(f"a magnetization must lie on volume cells, and zone {zone.number} has none")
    return VolumeMesh(points, Polygons.regular(zone.connectivity()))


class FilledSpace:
    """The space that one mesh fills, and the zones that have this mesh."""

    def __init__(self, mesh: VolumeMesh) -> None:
        self.mesh = mesh
        self.bounds = np.array([mesh.points.min(axis=0), mesh.points.max(axis=0)])
        self.zones: list[Zone] = []

    @cached_property
    def corners(self) -> np.ndarray:
        """The corners of the tetrahedra that fill it, (tetrahedra, 4, 3)."""
        tetrahedra = as_tetrahedra(self.mesh)
        return tetrahedra.points[tetrahedra.cells]

    def holds_part_of(self, other: "FilledSpace") -> bool:
        """Tell whether the centre of one of the other's cells lies in one of these."""
        lows = self.corners.min(axis=1)
        highs = self.corners.max(axis=1)
        stride = max(len(other.corners) // PROBES, 1)
        for probe in other.corners[::stride].mean(axis=1):
            is_near = ((lows <= probe) & (probe <= highs)).all(axis=1)
            spokes = self.corners[is_near] - probe
            # The probe cuts a tetrahedron into four. It is inside if their signed volumes have one sign.
            volumes = np.array([(-1) ** i * np.linalg.det(np.delete(spokes, i, axis=1)) for i in range(4)])
            none_negative = volumes.min(axis=0) >= 0
            none_positive = volumes.max(axis=0) <= 0
            # Both hold for a flat tetrahedron, which contains nothing.
            if (none_negative != none_positive).any():
                return True
        return False

    def overlaps_any(self, others: list["FilledSpace"]) -> bool:
        """Compare the bounding boxes first, and probe only the meshes whose boxes overlap this one's."""
        bounds = np.array([other.bounds for other in others]).reshape(-1, 2, 3)
        is_near = ((bounds[:, 0] < self.bounds[1]) & (self.bounds[0] < bounds[:, 1])).all(axis=1)
        near = [others[index] for index in np.flatnonzero(is_near)]
        return any(other is self or self.holds_part_of(other) or other.holds_part_of(self) for other in near)


def states_among(zones: list[Zone], xyz: list[int]) -> list[list[Zone]]:
    """Group the zones into states: by their solution times, and failing those by the space that they fill."""
    by_time: dict[str, list[Zone]] = {}
    for zone in zones:
        by_time.setdefault(zone.solution_time or "", []).append(zone)
    if len(by_time) > 1 and "" not in by_time:
        return list(by_time.values())

    space_of = _filled_spaces(zones, xyz)
    spaces = list(dict.fromkeys(space_of.values()))
    if any(space.overlaps_any(spaces[:number]) for number, space in enumerate(spaces)):
        # The mesh changes, as when a grain grows. A zone that finds its place taken starts the next state.
        states: list[list[Zone]] = [[]]
        for zone in zones:
            if space_of[zone].overlaps_any([space_of[earlier] for earlier in states[-1]]):
                states.append([])
            states[-1].append(zone)
        return states
    # The meshes lie side by side, and each is repeated once for every state.
    if len({len(space.zones) for space in spaces}) > 1:
        raise InputError("every mesh in the file must have equally many states; give its zones a SOLUTIONTIME")
    return [list(state) for state in zip(*(space.zones for space in spaces), strict=True)]


def _filled_spaces(zones: list[Zone], xyz: list[int]) -> dict[Zone, FilledSpace]:
    """Give zones that share or repeat a mesh the same space. A zone that shares its mesh is not read for this."""
    by_holders: dict[tuple[Zone, ...], FilledSpace] = {}
    by_content: dict[tuple[bytes, bytes], FilledSpace] = {}
    space_of = {}
    for zone in zones:
        holders = zone.mesh_holders(xyz)
        if holders not in by_holders:
            mesh = mesh_of(zone, xyz)
            content = mesh.points.tobytes(), mesh.cells.corners.tobytes()
            by_holders[holders] = by_content.setdefault(content, FilledSpace(mesh))
        space_of[zone] = by_holders[holders]
        space_of[zone].zones.append(zone)
    return space_of
