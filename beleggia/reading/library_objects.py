"""`Magnets` from the objects of Magpylib and of Ubermag's discretisedfield. Neither library is imported here."""

from typing import Any

import numpy as np

from ..conversion.adapters import libraries_of
from ..io.magnetization.cell_geometry import RectilinearCells
from ..io.magnetization.stored import Samples, StoredMagnetization, rows_of
from ..magnets.magnets import Magnets
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError
from .magpylib import magnets_from_magpylib
from .simulations import magnets_from, tell_notes


def as_magnets(source: Any, *, Ms: float | None = None, facet_error: float | None = None) -> Magnets:
    """Convert another library's object to magnets.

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
    if isinstance(source, Magnets):
        return source
    if "discretisedfield" in libraries_of(source) and hasattr(source, "array"):
        return _from_discretisedfield(source, Ms)
    objects = source if isinstance(source, list | tuple) else [source]
    if not all("magpylib" in libraries_of(each) for each in objects):
        raise arguments.refusal("source", "a Magpylib magnet or Collection, or a discretisedfield Field", source)
    if Ms is not None:
        raise arguments.refusal("Ms", "left out for Magpylib's magnets, which have their own", Ms)
    return magnets_from_magpylib(source, facet_error)


def _from_discretisedfield(field: Any, Ms: float | None) -> Magnets:
    """Describe a `Field` as if it had been read from a file, so that the same rules for its unit and `Ms` apply."""
    vectors = _vectors_of(field)
    region = field.mesh.region
    units = [arguments.choice("the Field's unit of length", unit, METRES) for unit in region.units]
    metres = np.array([METRES[unit] for unit in units])
    cells = RectilinearCells.regular(np.array(region.pmin, float), np.array(field.mesh.cell, float), vectors.shape[:3])
    stored = StoredMagnetization(cells, Samples(rows_of(vectors)), value_unit=field.unit or "")
    magnets = magnets_from(stored, metres, Ms)
    tell_notes(stored, "the Field")
    return magnets


def _vectors_of(field: Any) -> np.ndarray:
    """Return a `Field`'s values (nx, ny, nz, 3), with the components in the axes' order and zero in invalid cells."""
    vectors = np.asarray(field.array)
    if vectors.ndim != 4 or vectors.shape[3] != 3 or vectors.dtype.kind not in "iuf":
        raise InputError(
            f"a Field must hold real vectors in three dimensions; got {vectors.dtype} of shape {vectors.shape}"
        )
    # `vdims` names the components, `dims` names the axes, and `vdim_mapping` may pair them in another order.
    axis_of_component = getattr(field, "vdim_mapping", None) or {}
    component_axes = [axis_of_component.get(name) for name in field.vdims]
    axes = field.mesh.region.dims
    if set(component_axes) == set(axes):
        vectors = vectors[..., [component_axes.index(axis) for axis in axes]]
    is_valid = np.asarray(getattr(field, "valid", True))
    return np.where(is_valid[..., None], vectors, 0.0)
