"""A file's vectors, in its own unit and on its nodes or cells, are taken here to one M in A/m for each cell.

    M = vectors × (the size of their unit, or else Ms) × masks

Unit vectors take the user's Ms, or else the file's own. Longer vectors of no stated unit are in A/m if they reach
`SURELY_AMPERES`. Below that the user's Ms must stand in for their unit, as 1000 does for kA/m. Whatever lies on the
nodes is averaged over each cell's corners.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...conversion.model import ONLY_NAME
from ...conversion.region_names import listed
from ...tools import arguments
from ...tools.errors import InputError
from . import units
from .stored import RegionLabels, Samples, StoredMagnetization

# The user's Ms in A/m: one value, one for each region by its name, or None to take the file's.
Saturation = float | Mapping[Any, float] | None

# Unit vectors may be this long after interpolation, or after a solver's last step.
UNIT_LENGTH = 1.05
# Values of no stated unit are taken as A/m from here on. No material reaches it in kA/m, emu/cm³ or T at 300 K.
SURELY_AMPERES = 2000.0
# In A/m. The strongest magnets, holmium and dysprosium near 0 K, have 3e6.
LARGEST_MAGNETIZATION = 4e6
# Two values of Ms agree if they do so to the six digits with which a file may have been written.
AGREEMENT = 1e-5


def cell_magnetization(stored: StoredMagnetization, Ms: Saturation) -> np.ndarray:
    """Return M in A/m, (cells, 3). Values on the nodes get their own Ms before they are averaged over a cell."""
    longest = float(stored.lengths_in_material().max())
    unit_size = _unit_size(stored, longest, Ms)
    if unit_size is None:
        to_amperes = _saturation(stored, Ms)
        masks = stored.masks
    else:
        to_amperes = Samples(np.array([unit_size]))
        # A magnetization in A/m has the filling of its cells in it already.
        masks = [mask._replace(values=mask.values > 0) for mask in stored.masks]

    strongest = longest * float(to_amperes.values.max())
    # Unit vectors are not in doubt: their strength is only the Ms that was stated.
    if strongest > LARGEST_MAGNETIZATION and longest > UNIT_LENGTH:
        stored.notes.append(f"M reaches {strongest:.3g} A/m, as in no material: it may be a field, or in another unit")
    return _product_on_cells(stored, [to_amperes, *masks])


def _product_on_cells(stored: StoredMagnetization, factors: list[Samples]) -> np.ndarray:
    """Multiply the vectors by all factors. What lies on the nodes is multiplied there, and then averaged."""
    node_factor = np.ones((1, 1))
    cell_factor = np.ones((1, 1))
    for factor in factors:
        if factor.on_nodes:
            node_factor = node_factor * factor.values[:, None]
        else:
            cell_factor = cell_factor * factor.values[:, None]
    vectors = stored.vectors_in_material()
    if stored.vectors.on_nodes:
        return stored.geometry.cell_means(vectors * node_factor) * cell_factor
    if len(node_factor) > 1:
        node_factor = stored.geometry.cell_means(node_factor)
    return vectors * (node_factor * cell_factor)


def _unit_size(stored: StoredMagnetization, longest: float, Ms: Saturation) -> float | None:
    """Return the vectors' unit in A/m, or None if Ms multiplies them. Refuse an `Ms` that does not fit that."""
    unit = stored.value_unit
    unit_size = units.in_amperes_per_metre(unit)
    if unit_size is None and not (units.is_blank(unit) or units.is_saturation(unit) or unit.lower() == "unknown"):
        raise InputError(f"a magnetization must be in A/m, or be unit vectors; this is in {unit[:40]!r}")
    # Some programs label unit vectors A/m.
    are_unit_vectors = longest <= UNIT_LENGTH and unit_size in (None, 1.0)
    if are_unit_vectors or (unit_size is None and longest < SURELY_AMPERES):
        if Ms is None and not (are_unit_vectors and stored.saturation):
            what = "are unit vectors" if are_unit_vectors else f"have no unit, and reach only {longest:.4g}"
            raise InputError(f"Ms (--ms) must be given, in A/m, since the vectors {what}; it multiplies them")
        return None
    if Ms is not None:
        raise InputError(
            f"Ms (--ms) must be left out, since the vectors are no unit vectors: "
            f"they reach {longest:.6g} {unit if unit_size else 'A/m'}"
        )
    return unit_size or 1.0


def _saturation(stored: StoredMagnetization, Ms: Saturation) -> Samples:
    """Return the user's Ms, or else the file's. A single value stands for every cell."""
    if Ms is None:
        assert stored.saturation is not None
        return stored.saturation
    regions = stored.regions or RegionLabels([ONLY_NAME], Samples(np.zeros(1, int)))
    if isinstance(Ms, Mapping):
        saturation = _saturation_by_region(regions, Ms)
    else:
        saturation = Samples(np.array([arguments.positive("Ms", Ms)]))
        if len(regions.names) > 1 and regions.are_materials and stored.saturation is None:
            stored.notes.append(
                f"its subdomains {listed(regions.names)} all get one Ms; "
                f"--ms NAME=MS,NAME=MS (Ms={{name: value}}) gives each its own"
            )
    if stored.saturation is not None and _contradicts(stored, saturation, stored.saturation):
        values = stored.saturation.values[stored.saturation.values > 0]
        span = f"{values.min():.6g}"
        if values.max() > values.min():
            span += f" to {values.max():.6g}"
        stored.notes.append(f"Ms (--ms) is used in place of the file's own, {span} A/m; leave it out to use that")
    return saturation


def _saturation_by_region(regions: RegionLabels, Ms: Mapping[Any, float]) -> Samples:
    by_name = {str(name): arguments.number("Ms", value) for name, value in Ms.items()}
    if set(by_name) != set(regions.names) or min(by_name.values()) < 0:
        requirement = f"one number, or one from 0 up for each of the subdomains {listed(regions.names)}"
        raise arguments.refusal("Ms", requirement, Ms)
    values = np.array([by_name[name] for name in regions.names])
    return regions.indices._replace(values=values[regions.indices.values])


def _contradicts(stored: StoredMagnetization, user_Ms: Samples, file_Ms: Samples) -> bool:
    """Tell whether the user's Ms differs from the file's anywhere that the file has material."""
    wanted = user_Ms.values
    stated = file_Ms.values
    # If only one of them lies on the nodes, they are compared on the cells. A single value compares with either.
    if user_Ms.on_nodes and not file_Ms.on_nodes:
        wanted = stored.geometry.cell_means(wanted[:, None])[:, 0]
    elif file_Ms.on_nodes and not user_Ms.on_nodes and len(wanted) > 1:
        stated = stored.geometry.cell_means(stated[:, None])[:, 0]
    differs = np.abs(wanted - stated) > AGREEMENT * stated
    return bool((differs & (stated > 0)).any())
