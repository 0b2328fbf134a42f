"""The parser of a magnetization in a VTK file: a vector array on the cells or the points of a mesh or a grid.

`io.meshes.vtk_legacy_sections` and `io.meshes.vtk_xml` show the two layouts of the file, which holds one state. Its
scalar arrays may add Ms, masks and regions.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...conversion import vtk
from ..meshes import vtk_legacy, vtk_xml
from . import units, vtk_grids
from .materials import add_material, describes_material, numbered_regions
from .stored import MagnetizationOptions, RegionLabels, Samples, StoredMagnetization, state_index
from .vtk_layouts import CellLayout, DataSection, grid_layout, mesh_layout
from .vtk_vectors import find_magnetization


class LabelArray(NamedTuple):
    """An array that may label regions. Its `rank` is 0 for the names that say so most surely."""

    rank: int
    section: DataSection
    name: str


def parse(data: bytes, choices: MagnetizationOptions) -> StoredMagnetization:
    """Find the magnetization's array, lay out the cells that it lies on, and add what other arrays say of them."""
    notes: list[str] = []
    # This refuses the choice of any state but the only one.
    state_index(choices.step, 1, notes)
    dataset = _read_dataset(data)
    on_points, names = find_magnetization(dataset if isinstance(dataset, vtk.RectilinearGrid) else dataset[0], notes)
    layout = _layout(dataset, on_points, choices.values_at, notes)

    section = layout.point_data if on_points else layout.cell_data
    assert section is not None
    is_one_array = len(names) == 1
    vectors = np.hstack([section.values(name, 3 if is_one_array else 1) for name in names])
    stored = StoredMagnetization(
        layout.geometry,
        Samples(vectors, section.on_nodes),
        names=names if is_one_array else ["magnetization"],
        value_unit=units.common_unit([_unit_in(name) for name in names]),
        notes=notes,
    )
    _add_scalar_arrays(stored, layout, names)
    return stored


def _read_dataset(data: bytes) -> vtk.RectilinearGrid | list[vtk.Piece]:
    """Read either of VTK's formats, whatever the suffix: Ubermag writes XML to files named .vtk."""
    if not vtk_xml.is_xml(data):
        legacy_dataset, damage = vtk_legacy.read_dataset(data)
        if damage:
            raise damage
        return legacy_dataset if isinstance(legacy_dataset, vtk.RectilinearGrid) else [legacy_dataset]
    dataset = vtk_xml.read_dataset(data)
    if isinstance(dataset, vtk.RectilinearGrid):
        return dataset
    # A piece without cells need not have the arrays.
    pieces_with_cells = [piece for piece in dataset if len(piece.kinds)]
    return pieces_with_cells or dataset


def _layout(
    dataset: vtk.RectilinearGrid | list[vtk.Piece], on_points: bool, values_at: str | None, notes: list[str]
) -> CellLayout:
    """Lay out the data set as a grid if it is one. `on_points` says whether the vectors are point data.

    Where neither the user nor the file places point data, they are taken as for a body: an image's points are voxels,
    and a structured grid is a mesh, with nodes. That is wrong for NeuralMag's images and mumax3-convert's structured
    grids, so the warning names those two.
    """
    if isinstance(dataset, vtk.RectilinearGrid):
        grid = dataset
        default_place = "centers"
    elif len(dataset) == 1 and (structured_grid := vtk_grids.as_rectilinear(dataset[0])):
        grid = structured_grid
        default_place = "nodes"
    else:
        return mesh_layout(dataset, notes)
    are_centres = on_points and vtk_grids.points_are_centres(grid, values_at, default_place, notes)
    return grid_layout(grid, are_centres)


def _unit_in(name: str) -> str:
    """Return the unit in brackets. A slash is no sign of one here, since mumax3-convert names an array by a path."""
    return units.split_unit(name)[1] if name.rstrip().endswith((")", "]")) else ""


def _add_scalar_arrays(stored: StoredMagnetization, layout: CellLayout, vector_names: list[str]) -> None:
    """Give `stored` the file's Ms, masks and regions."""
    sections = [section for section in (layout.cell_data, layout.point_data) if section]
    scalars: dict[str, Callable[[], Samples]] = {}
    # Where both sections have an array of one name, that on the cells replaces that on the points.
    for section in reversed(sections):
        scalars |= {name: partial(section.scalar, name) for name in section.scalar_arrays()}
    add_material(stored, scalars)
    if layout.cell_data and vtk.GHOSTS in layout.cell_data.scalar_arrays():
        is_shown = ~vtk.has_flag(layout.cell_data.scalar(vtk.GHOSTS).values, vtk.HIDDEN_CELL)
        stored.masks.append(Samples(is_shown.astype(float)))
    stored.regions = _regions(sections, vector_names)


def _regions(sections: list[DataSection], vector_names: list[str]) -> RegionLabels | None:
    """Take the regions from the surest array of labels. tetmag has its `Material` on the nodes."""
    candidates = []
    for section in sections:
        for name, array in section.scalar_arrays().items():
            is_other = describes_material(name) or re.fullmatch(f"{vtk.PARAMETER}|{vtk.BOOKKEEPING}", name.lower())
            if (vtk.is_label_name(name) or array.integral) and not is_other and name not in vector_names:
                candidates.append(LabelArray(vtk.name_rank(name), section, name))
    for candidate in sorted(candidates, key=lambda candidate: candidate.rank):
        labels = candidate.section.scalar(candidate.name)
        if np.isfinite(labels.values).all() and (labels.values == np.floor(labels.values)).all():
            return numbered_regions(labels, are_materials=vtk.is_label_name(candidate.name))
    return None
