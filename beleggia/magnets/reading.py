"""Magnets from files, and from other libraries' objects. None of those libraries is imported here."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..bodies.adapters import libraries_of
from ..bodies.models.base import label_text, listed
from ..io.bodies import LARGEST_FILE
from ..io.files import PathLike, as_path, naming, read_bytes
from ..io.magnetization import ovf, tecplot, vtk
from ..io.magnetization.stored import Lattice, Stored, longest
from ..tools import arguments
from ..tools.constants import METRES, MU_0
from ..tools.errors import InputError, RepairWarning, warn
from .from_magpylib import magnets_from_magpylib
from .magnets import Magnets
from .parts.boxes import Boxes

PARSERS: dict[str, Callable[[bytes, int | None], Stored]] = {
    **dict.fromkeys((".tec", ".dat"), tecplot.parse),
    **dict.fromkeys((".ovf", ".omf", ".ohf"), ovf.parse),
    ".vtk": vtk.parse_legacy,
    **dict.fromkeys((".vtu", ".vts", ".vti", ".vtr"), vtk.parse_xml),
}
AMPERES_PER_METRE = {"a/m": 1.0, "ka/m": 1e3, "emu/cc": 1e3, "emu/cm3": 1e3, "emu/cm^3": 1e3, "t": 1 / MU_0}
NO_UNIT = ("", "1", "-", "none", "unspecified", "a.u.")
# Unit vectors, after interpolation; and the least that values of no stated unit must reach to be taken as A/m.
UNIT_LENGTH, SURELY_AMPERES = 1.05, 2000.0

Saturation = float | Mapping[Any, float] | None


def read_magnets(path: PathLike, scale: ArrayLike = 1.0, *, Ms: Saturation = None, step: int | None = None) -> Magnets:
    """The cells and their magnetization in a MERRILL (Tecplot), OVF or VTK file. Units are never guessed.

    Parameters
    ----------
    path : str or path
        Its suffix gives the format.
    scale : float or three floats
        Takes the file's lengths to m. A file that states their unit needs none.
    Ms : float or dict, optional
        In A/m. It multiplies unit vectors, and must be left out for others. A dict gives one for each subdomain.
    step : int, optional
        One of several states, from 0. By default the last, with a `RepairWarning`.

    Returns
    -------
    Magnets

    Examples
    --------
    >>> cell = ["DIMENSIONS 2 2 2", "SPACING 5 5 4", "ORIGIN 0 0 0", "CELL_DATA 1", "VECTORS m float", "0 0 1"]
    >>> head = ["# vtk DataFile Version 3.0", "one cell", "ASCII", "DATASET STRUCTURED_POINTS"]
    >>> np.savetxt("state.vtk", head + cell, "%s")
    >>> print(f"{bg.read_magnets('state.vtk', 1e-9, Ms=4.8e5).moment[2]:.1e}")
    4.8e-20
    """
    factors, stored = arguments.one_or_three("scale", scale), stored_in(path, step)
    with naming(path):
        if (metres := METRES.get(stored.length_unit, 1.0)) != 1 and not (factors == metres).all():
            if (factors != 1).any():
                raise arguments.refusal(
                    "scale", f"left out, or {metres:g}, since the file's lengths are in {stored.length_unit}", scale
                )
            factors *= metres
        return magnets_from(stored, factors, Ms, str(path))


def stored_in(path: PathLike, step: int | None) -> Stored:
    with naming(file := as_path(path)):
        data = read_bytes(file, LARGEST_FILE)
        stored = PARSERS[arguments.choice("the suffix", Path(file).suffix.lower(), PARSERS)](data, step)
        if stored.length_unit.lower() not in (*NO_UNIT, *METRES):
            stored.notes.append(f"its unit of length, {stored.length_unit[:40]!r}, is not known, and is not applied")
        return stored


def magnets_from(stored: Stored, scale: np.ndarray, Ms: Saturation, name: str) -> Magnets:
    M, geometry = stored.vectors * _in_amperes(stored, Ms), stored.geometry
    if isinstance(geometry, Lattice):
        if np.ptp(scale) and not np.array_equal(geometry.axes, np.eye(3)):
            raise arguments.refusal("scale", "one number for a grid that is turned", scale)
        magnets = Magnets._of(Boxes.checked(M, geometry.spacing * scale, geometry.centre * scale, geometry.axes))
    else:
        magnets = Magnets.from_cells(geometry.points * scale, geometry.cells, M)
    for note in stored.notes:
        warn(f"{name}: {note}", RepairWarning, stacklevel=3)
    return magnets


def _in_amperes(stored: Stored, Ms: Saturation) -> Any:
    """The factor that takes the file's vectors to A/m."""
    unit, largest = stored.value_unit.lower(), stored.largest
    if not largest:
        raise InputError("the magnetization is zero everywhere")
    if unit not in (*NO_UNIT, *AMPERES_PER_METRE):
        raise InputError(f"a magnetization must be in A/m, or be unit vectors; this is in {stored.value_unit[:40]!r}")
    stated = AMPERES_PER_METRE.get(unit)
    is_relative = largest <= UNIT_LENGTH and stated in (None, 1.0)
    if is_relative or (stated is None and largest < SURELY_AMPERES):
        if Ms is None:
            what = "are unit vectors" if is_relative else f"have no unit, and reach only {largest:.4g}"
            raise InputError(f"Ms (--ms) must be given, in A/m, since the vectors {what}; it multiplies them")
        return _saturations(stored, Ms)
    if Ms is not None:
        raise InputError(
            f"Ms (--ms) must be left out, since the vectors are no unit vectors: "
            f"they reach {largest:.6g} {stored.value_unit or 'A/m'}"
        )
    return stated or 1.0


def _saturations(stored: Stored, Ms: float | Mapping[Any, float]) -> Any:
    regions = np.ones(1) if stored.regions is None else stored.regions
    labels, place = np.unique(regions, return_inverse=True)
    names = [label_text(label) for label in labels.tolist()]
    if not isinstance(Ms, Mapping):
        if len(names) > 1:
            stored.notes.append(f"its subdomains {listed(names)} all get one Ms; Ms={{name: value}} gives each its own")
        return arguments.positive("Ms", Ms)
    given = {str(name): arguments.number("Ms", value) for name, value in Ms.items()}
    if set(given) != set(names) or min(given.values()) < 0:
        raise arguments.refusal("Ms", f"one number, or one from 0 up for each of the subdomains {listed(names)}", Ms)
    return np.array([given[name] for name in names])[place, None]


def as_magnets(source: Any, *, Ms: float | None = None, facet_error: float | None = None) -> Magnets:
    """Magnets from another library's object.

    Parameters
    ----------
    source : object
        A Magpylib magnet, a list or nested `Collection` of them, or a discretisedfield `Field`. Magnets are
        returned as they are.
    Ms : float, optional
        In A/m, for a `Field` of unit vectors.
    facet_error : float, optional
        How far the flat sides that stand for a `CylinderSegment`'s arcs may depart from them, over the radius. If
        it is left out, a warning states it.

    Returns
    -------
    Magnets

    Examples
    --------
    >>> len(bg.as_magnets(bg.Magnets(bg.sphere(1), (0, 0, 1))))
    1
    """
    libraries = libraries_of(source)
    if isinstance(source, Magnets):
        return source
    if "discretisedfield" in libraries and hasattr(source, "array"):
        return _from_field(source, Ms)
    if "magpylib" not in libraries and not (
        isinstance(source, list | tuple) and all("magpylib" in libraries_of(own) for own in source)
    ):
        raise arguments.refusal("source", "a Magpylib magnet or Collection, or a discretisedfield Field", source)
    if Ms is not None:
        raise arguments.refusal("Ms", "left out for Magpylib's magnets, which have their own", Ms)
    return magnets_from_magpylib(source, facet_error)


def _from_field(field: Any, Ms: float | None) -> Magnets:
    vectors, region = np.asarray(field.array), field.mesh.region
    if vectors.ndim != 4 or vectors.shape[3] != 3 or vectors.dtype.kind not in "iuf":
        raise InputError(
            f"a Field must hold real vectors in three dimensions; got {vectors.dtype} of shape {vectors.shape}"
        )
    # A component may be mapped to another axis than that of its place.
    axes = [(getattr(field, "vdim_mapping", None) or {}).get(name) for name in field.vdims]
    if set(axes) == set(region.dims):
        vectors = vectors[..., [axes.index(dimension) for dimension in region.dims]]
    vectors = np.where(np.asarray(getattr(field, "valid", True))[..., None], vectors, 0.0)
    metres = np.array([METRES[arguments.choice("the Field's unit of length", unit, METRES)] for unit in region.units])
    lattice = Lattice(np.array(field.mesh.cell, float), np.array(region.center, float), np.eye(3))
    return magnets_from(Stored(lattice, vectors, longest(vectors), field.unit or ""), metres, Ms, "the Field")
