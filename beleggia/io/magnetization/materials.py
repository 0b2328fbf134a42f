"""What a file's scalar arrays say of its material: the saturation magnetization, and where there is none."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from ...conversion.model import label_text
from ...tools.constants import MU_0
from ...tools.errors import InputError
from . import units
from .amperes import LARGEST_MAGNETIZATION, SURELY_AMPERES
from .stored import LARGEST_VALUE, Regions, Samples, Stored

# Names in lower case, without their unit. NeuralMag and magnum.np put "material" in front.
SATURATION = r"(material[._]+)?(m_?s(at)?|saturation([ _]?magneti[sz]ation)?)"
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
    return bool(re.fullmatch(pattern, units.split_unit(name)[0].lower()))


def add_material(stored: Stored, scalars: Mapping[str, Callable[[], Samples]]) -> None:
    """Give `stored` the Ms and the masks among the file's scalar arrays. Only those are read."""
    for name in filter(describes_material, scalars):
        stem, unit = units.split_unit(name)
        stem = stem.lower()
        samples = scalars[name]()
        values = samples.values
        is_usable = (values >= 0) & (values < LARGEST_VALUE)
        if re.fullmatch(MASK, stem):
            stored.masks.append(samples._replace(values=(np.nan_to_num(values) != 0).astype(float)))
        elif re.fullmatch(SATURATION, stem) and not is_usable.all():
            raise InputError(f"the array {name[:60]!r} must be finite and not negative; got {values[~is_usable][0]}")
        elif not is_usable.all() or not values.any():
            # An array of zeros was never set, and one with negative values is another quantity of the same name.
            continue
        elif re.fullmatch(FILLING, stem):
            stored.masks += [samples] if values.max() <= 1 else []
        elif re.fullmatch(POLARIZATION, stem):
            if values.max() / MU_0 < LARGEST_MAGNETIZATION or unit:
                _add_saturation(stored, name, samples, units.in_amperes_per_metre(unit or "T"))
        elif re.fullmatch(SATURATION, stem):
            unstated_size = 1.0 if values.max() >= SURELY_AMPERES else None
            size = unstated_size if units.is_blank(unit) else units.in_amperes_per_metre(unit)
            _add_saturation(stored, name, samples, size)
        elif stored.names == ["spins"]:
            _add_saturation(stored, name, samples, BOHR_MAGNETON if values.max() > SURELY_NO_MOMENT else None)


def _add_saturation(stored: Stored, name: str, samples: Samples, unit_size: float | None) -> None:
    """Take an array as Ms. If its unit is not known, it still shows where there is no material."""
    values = samples.values
    if unit_size and stored.saturation is None:
        stored.saturation = samples._replace(values=values * unit_size)
    elif not unit_size and values[values > 0].min() < values.max():
        stored.notes.append(f"its array {name[:60]!r} varies, but is in no known unit, so only its zeros are used")
    stored.masks.append(samples._replace(values=(values > 0).astype(float)))


def numbered_regions(labels: Samples, are_materials: bool = True) -> Regions:
    """Make a region of each distinct number among the labels."""
    numbers, indices = np.unique(labels.values, return_inverse=True)
    return Regions([label_text(number) for number in numbers.tolist()], labels._replace(values=indices), are_materials)
