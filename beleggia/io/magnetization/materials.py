"""A file's scalar arrays are searched here for what they say of its material: Ms, and where there is none.

Such arrays are known only by their names, which the patterns below list. An array whose values do not fit its name is
taken as another quantity and ignored, except that an unusable Ms is refused.
"""

import re
from collections.abc import Callable, Mapping

import numpy as np

from ...conversion.region_names import label_text
from ...tools.constants import MU_0
from ...tools.errors import InputError
from . import units
from .amperes import LARGEST_MAGNETIZATION, SURELY_AMPERES
from .stored import LARGEST_VALUE, RegionLabels, Samples, StoredMagnetization

# Names in lower case, without their unit. NeuralMag and magnum.np put "material" in front.
SATURATION = r"(material[._]+)?(m_?s(at)?|saturation([ _]?magneti[sz]ation)?)"
# The saturation polarization is µ0 Ms.
POLARIZATION = r"(material[._]+)?(j_?s|(mu|µ|μ)_?0[ _*]?m_?s)"
# Zero means no material: Ubermag's `valid`, and the mask that ParaView's resampling leaves.
MASK = r"valid|mask|vtkvalidpointmask"
# The share of each cell that is filled: NeuralMag's `rho` and mumax3's `geom`.
FILLING = r"rho|geom(etry)?"
# Beside its `spins`, Fidimag writes each site's moment. Its minimizers write Ms over the Bohr magneton in its place.
FIDIMAG_MOMENT = r"mu_s|magnetisation"
# In J/T, from CODATA 2022.
BOHR_MAGNETON = 9.2740100657e-24
# A saturation magnetization over the Bohr magneton is above 1e25, and an atom's moment over it is below 20.
SURELY_NO_MOMENT = 1e20


def describes_material(name: str) -> bool:
    """Tell whether `add_material` knows an array of this name."""
    pattern = "|".join((SATURATION, POLARIZATION, MASK, FILLING, FIDIMAG_MOMENT))
    stem, _ = units.split_unit(name)
    return bool(re.fullmatch(pattern, stem.lower()))


def add_material(stored: StoredMagnetization, scalars: Mapping[str, Callable[[], Samples]]) -> None:
    """Give `stored` the Ms and the masks among the file's scalar arrays. Each is a function, called only if needed."""
    for name in filter(describes_material, scalars):
        _add_array(stored, name, scalars[name]())


def _add_array(stored: StoredMagnetization, name: str, samples: Samples) -> None:
    """Use one array in the way that its name suggests."""
    stem, unit = units.split_unit(name)
    stem = stem.lower()
    values = samples.values
    if re.fullmatch(MASK, stem):
        has_material = np.nan_to_num(values) != 0
        stored.masks.append(samples._replace(values=has_material.astype(float)))
        return

    is_usable = (values >= 0) & (values < LARGEST_VALUE)
    if re.fullmatch(SATURATION, stem) and not is_usable.all():
        raise InputError(f"the array {name[:60]!r} must be finite and not negative; got {values[~is_usable][0]}")
    # An array of zeros was never set, and one with negative values is another quantity of the same name.
    if not is_usable.all() or not values.any():
        return

    largest = values.max()
    if re.fullmatch(FILLING, stem):
        if largest <= 1:
            stored.masks.append(samples)
    elif re.fullmatch(POLARIZATION, stem):
        # With no unit it is taken as tesla, if any material could be that strong.
        if unit or largest / MU_0 < LARGEST_MAGNETIZATION:
            _add_saturation(stored, name, samples, units.in_amperes_per_metre(unit or "T"))
    elif re.fullmatch(SATURATION, stem):
        unstated_size = 1.0 if largest >= SURELY_AMPERES else None
        size = unstated_size if units.is_blank(unit) else units.in_amperes_per_metre(unit)
        _add_saturation(stored, name, samples, size)
    elif re.fullmatch(FIDIMAG_MOMENT, stem) and stored.names == ["spins"]:
        # Ms over the Bohr magneton gives Ms. A true moment has no known volume, and only shows where there is material.
        _add_saturation(stored, name, samples, BOHR_MAGNETON if largest > SURELY_NO_MOMENT else None)


def _add_saturation(stored: StoredMagnetization, name: str, samples: Samples, unit_size: float | None) -> None:
    """Take an array as Ms. If its unit is not known, it still shows where there is no material."""
    values = samples.values
    if unit_size and stored.saturation is None:
        stored.saturation = samples._replace(values=values * unit_size)
    elif not unit_size and values[values > 0].min() < values.max():
        stored.notes.append(f"its array {name[:60]!r} varies, but is in no known unit, so only its zeros are used")
    stored.masks.append(samples._replace(values=(values > 0).astype(float)))


def numbered_regions(labels: Samples, are_materials: bool = True) -> RegionLabels:
    """Make a region of each distinct number among the labels."""
    numbers, indices = np.unique(labels.values, return_inverse=True)
    names = [label_text(number) for number in numbers.tolist()]
    return RegionLabels(names, labels._replace(values=indices), are_materials)
