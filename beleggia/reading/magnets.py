"""Magnets from files, and from other libraries' objects. None of those libraries is imported here."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..conversion.adapters import libraries_of
from ..io.files import PathLike, as_path, naming, read_bytes, unpacked
from ..io.magnetization import from_hdf5 as hdf5
from ..io.magnetization import from_ovf as ovf
from ..io.magnetization import from_tecplot as tecplot
from ..io.magnetization import from_vtk as vtk
from ..io.magnetization import units
from ..io.magnetization.amperes import Saturation, cell_magnetization
from ..io.magnetization.cell_geometry import Rectilinear, require_finite
from ..io.magnetization.cell_geometry import VolumeMesh as Mesh
from ..io.magnetization.quantities import check_quantity
from ..io.magnetization.simplest_cells import NO_CELL, EqualBoxes, simplest_cells
from ..io.magnetization.stored import Choices, Samples, Stored, rows_of
from ..magnets.magnets import Magnets
from ..magnets.parts.boxes import Boxes
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError, RepairWarning, warn
from .bodies import LARGEST_FILE
from .magpylib import magnets_from_magpylib

PARSERS: dict[str, Callable[[bytes, Choices], Stored]] = {
    **dict.fromkeys((".tec", ".dat"), tecplot.parse),
    **dict.fromkeys((".ovf", ".omf", ".ohf"), ovf.parse),
    **dict.fromkeys((".vtk", ".vtu", ".vts", ".vti", ".vtr"), vtk.parse),
    **dict.fromkeys((".h5", ".hdf5"), hdf5.parse),
}
# In m. No atom is as small, so neither is a cell of any simulation.
SMALLEST_CELL = 3e-11
# In m. A file that calls a sample this large has kept its writer's default unit, and does need a scale.
IMPLAUSIBLE_SIZE = 1.0
# A layer is this much thicker or thinner than its cells are wide only if the two are in different units.
IMPLAUSIBLE_ASPECT = 1e5


def read_magnets(
    path: PathLike,
    scale: ArrayLike = 1.0,
    *,
    Ms: Saturation = None,
    step: int | None = None,
    values_at: str | None = None,
    thickness: float | None = None,
) -> Magnets:
    """Read the cells and their magnetization from a Tecplot, OVF, VTK or Ubermag HDF5 file. Units are never guessed.

    Parameters
    ----------
    path : str or path
        Its suffix gives the format, and may be followed by ``.gz``.
    scale : float or three floats
        Takes the file's lengths to m. A file that states their unit needs none.
    Ms : float or dict, optional
        In A/m. It multiplies unit vectors, and must be left out for others. A dict gives one for each region.
        By default it is the file's own array of Ms, if there is one.
    step : int, optional
        One of several states, from 0. By default the last, with a `RepairWarning`.
    values_at : {"nodes", "centers"}, optional
        Whether the points of a VTK grid are the corners of its cells or their centres. If it is left out and the file
        does not tell, a `RepairWarning` says which was taken.
    thickness : float, optional
        In m, for a file that has a single layer of points. `scale` does not multiply it.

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
    factors = arguments.one_or_three("scale", scale)
    stored = stored_in(path, Choices(step, values_at))
    with naming(path):
        metres = stated_metres(stored)
        is_scaled = bool((factors != 1).any())
        if metres is not None and (metres != 1).any():
            if is_scaled and not np.allclose(factors, metres, rtol=1e-12, atol=0):
                requirement = f"left out, or {metres[0]:g}, since the file's lengths are in {stored.length_units[0]}"
                raise arguments.refusal("scale", requirement, scale)
            factors = metres
        magnets = magnets_from(stored, factors, Ms, thickness)
    stated_size = (np.ptp(magnets.bounds, axis=0) / factors).max()
    if metres is not None and (metres == 1).all() and is_scaled and stated_size < IMPLAUSIBLE_SIZE:
        stored.notes.append("its lengths are in metres already, and scale multiplies them again")
    note_tiny_cells(stored, magnets, 1.0, "scale")
    tell_notes(stored, str(path))
    return magnets


def format_suffix(path: PathLike) -> str:
    """Return the suffix that gives a file's format, in lower case and without a last .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def stored_in(path: PathLike, choices: Choices) -> Stored:
    if choices.values_at is not None:
        arguments.choice("values_at", choices.values_at, ("nodes", "centers"))
    with naming(file := as_path(path)):
        data = read_bytes(file, LARGEST_FILE)
        suffix = arguments.choice("the suffix", format_suffix(file), PARSERS)
        stored = PARSERS[suffix](unpacked(data), choices)
        actual_place = "nodes" if stored.vectors.on_nodes else "centers"
        if choices.values_at not in (None, actual_place):
            raise InputError(
                f"--values-at (values_at=) must be left out, since the values lie at the cells' {actual_place}; "
                f"only the points of a rectangular VTK grid may be either"
            )
        check_quantity(stored, file.name, suffix)
        return stored


def stated_metres(stored: Stored) -> np.ndarray | None:
    """Return the size of the file's unit of length along each axis, or None if it states none that is known."""
    sizes = [units.in_metres(unit) for unit in stored.length_units]
    if None not in sizes:
        return np.array(sizes)
    unknown = stored.length_units[sizes.index(None)]
    if not all(map(units.is_blank, stored.length_units)):
        stored.notes.append(f"its unit of length, {unknown[:40]!r}, is not known, and is not applied")
    return None


def magnets_from(stored: Stored, scale: np.ndarray, Ms: Saturation, thickness: float | None = None) -> Magnets:
    """Build the magnets. `scale` takes the file's lengths to theirs, in which `thickness` is given."""
    cells = simplest_cells(_with_thickness(stored, scale, thickness), scale)
    M = cell_magnetization(stored, Ms)[cells.parents]
    if not isinstance(cells, EqualBoxes):
        return Magnets.from_cells(cells.points, cells.cells, M)
    M[cells.parents == NO_CELL] = 0
    return Magnets._of(Boxes.checked(M, cells.spacing, cells.centre, cells.axes))


def _with_thickness(stored: Stored, scale: np.ndarray, thickness: float | None) -> Rectilinear | Mesh:
    """Return the file's cells, with the user's thickness if they are a single layer of points."""
    grid = stored.geometry
    if not isinstance(grid, Rectilinear) or not grid.flat_axes:
        if thickness is not None:
            raise InputError("--thickness (thickness=) must be left out, since the file gives the size of its cells")
        return grid
    require_finite(*grid.walls, grid.axes)
    if thickness is not None:
        grid = grid.with_thickness(arguments.positive("thickness", thickness), scale)
    elif not all(np.ptp(grid.walls[axis]) for axis in grid.flat_axes):
        raise InputError(
            "the file has a single layer of points, and does not say how thick their cells are: "
            "give --thickness, or thickness= in m"
        )
    sides = np.array([np.ptp(walls) for walls in grid.walls]) / grid.shape * np.linalg.norm(grid.axes.T * scale, axis=1)
    if sides.max() > IMPLAUSIBLE_ASPECT * sides.min():
        sides_text = " × ".join(f"{side:.3g}" for side in sides)
        stored.notes.append(f"its single layer has cells of {sides_text}; check --thickness (thickness=)")
    return grid


def note_tiny_cells(stored: Stored, magnets: Magnets, metres: float, option: str) -> None:
    """Add a note if the cells are so small that a unit was applied twice. `metres` is the magnets' unit of length."""
    if np.cbrt(magnets.volumes.max()) * metres < SMALLEST_CELL:
        size = np.ptp(magnets.bounds, axis=0).max() * metres
        stored.notes.append(
            f"the sample is {size:.3g} m wide, with cells smaller than an atom. "
            f"If the file's lengths are in metres, correct {option}"
        )


def tell_notes(stored: Stored, name: str) -> None:
    for note in stored.notes:
        warn(f"{name}: {note}", RepairWarning, stacklevel=3)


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
    grid = Rectilinear.regular(np.array(region.pmin, float), np.array(field.mesh.cell, float), vectors.shape[:3])
    stored = Stored(grid, Samples(rows_of(vectors)), value_unit=field.unit or "")
    magnets = magnets_from(stored, metres, Ms)
    tell_notes(stored, "the Field")
    return magnets
