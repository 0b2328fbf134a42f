"""Reading magnets from the file of a micromagnetic simulation.

`stored_in` parses the file into a `StoredMagnetization`, which holds its cells and vectors in the file's own units.
`stated_metres` finds its unit of length, and `magnets_from` builds the magnets. Each step adds its doubts to its
`notes`, and `tell_notes` gives those as warnings. The command line takes the same steps, but keeps lengths in its
`--unit`.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..io.files import PathLike, as_path, naming, read_bytes, unpacked
from ..io.magnetization import from_hdf5, from_ovf, from_tecplot, from_vtk, units
from ..io.magnetization.amperes import Saturation, cell_magnetization
from ..io.magnetization.cell_geometry import RectilinearCells, VolumeMesh, require_finite
from ..io.magnetization.quantities import check_quantity
from ..io.magnetization.simplest_cells import NO_CELL, EqualBoxes, simplest_cells
from ..io.magnetization.stored import MagnetizationOptions, StoredMagnetization
from ..magnets.magnets import Magnets
from ..magnets.parts.boxes import Boxes
from ..tools import arguments
from ..tools.errors import InputError, RepairWarning, warn
from .bodies import LARGEST_FILE

PARSERS: dict[str, Callable[[bytes, MagnetizationOptions], StoredMagnetization]] = {
    **dict.fromkeys((".tec", ".dat"), from_tecplot.parse),
    **dict.fromkeys((".ovf", ".omf", ".ohf"), from_ovf.parse),
    **dict.fromkeys((".vtk", ".vtu", ".vts", ".vti", ".vtr"), from_vtk.parse),
    **dict.fromkeys((".h5", ".hdf5"), from_hdf5.parse),
}
# In m. No atom is as small, so neither is a cell of any simulation.
SMALLEST_CELL = 3e-11
# In m. A scale is applied even to a file that states metres. For a smaller sample than this it gets a warning. For a
# larger one the metres are likely to be only the writer's default.
IMPLAUSIBLE_SIZE = 1.0
# A layer is this much thicker or thinner than its cells are wide only if the two are in different units.
IMPLAUSIBLE_ASPECT = 1e5
# A scale repeats the file's own unit if the two differ only by rounding.
SAME_SCALE = 1e-12


def read_magnets(
    path: PathLike,
    scale: ArrayLike = 1.0,
    *,
    Ms: Saturation = None,
    step: int | None = None,
    values_at: str | None = None,
    thickness: float | None = None,
) -> Magnets:
    """Read the cells and their magnetization from a Tecplot, OVF, VTK or Ubermag HDF5 file.

    Lengths are taken as m unless the file states their unit or `scale` is given. A VTK file never states it. Vectors
    and an array of Ms that state no unit are taken as A/m if they reach 2,000, and such an array of Js as tesla.

    Parameters
    ----------
    path : str or path
        Its suffix gives the format, and may be followed by ``.gz``.
    scale : float or three floats
        Takes the file's lengths to m. A file that states their unit needs none.
    Ms : float or dict, optional
        In A/m. It multiplies unit vectors, and vectors of no stated unit that stay below 2,000: give 1000 if those
        are in kA/m. It must be left out for others. A dict gives one for each region. For unit vectors the default is
        the file's own array of Ms, if there is one.
    step : int, optional
        One of several states, from 0. By default the last, with a `RepairWarning`.
    values_at : {"nodes", "centers"}, optional
        Whether the points of a VTK grid are the corners of its cells or their centres. If it is left out and the file
        does not tell, a `RepairWarning` says which was taken. A single layer of points is taken as centres.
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
    user_scale = arguments.one_or_three("scale", scale)
    is_scaled = bool((user_scale != 1).any())
    stored = stored_in(path, MagnetizationOptions(step, values_at))
    metres = stated_metres(stored)
    with naming(path):
        # With no unit, or metres, which many writers state by default, the user's scale applies.
        # Any other unit applies itself, and a scale that differs from it is refused.
        if metres is None or (metres == 1).all():
            applied_scale = user_scale
        elif not is_scaled or np.allclose(user_scale, metres, rtol=SAME_SCALE, atol=0):
            applied_scale = metres
        else:
            requirement = f"left out, or {metres[0]:g}, since the file's lengths are in {stored.length_units[0]}"
            raise arguments.refusal("scale", requirement, scale)
        magnets = magnets_from(stored, applied_scale, Ms, thickness)

    states_metres = metres is not None and (metres == 1).all()
    size_in_file = (np.ptp(magnets.bounds, axis=0) / applied_scale).max()
    if states_metres and is_scaled and size_in_file < IMPLAUSIBLE_SIZE:
        stored.notes.append("its lengths are in metres already, and scale multiplies them again")
    note_tiny_cells(stored, magnets, metres_per_unit=1.0, option="scale")
    tell_notes(stored, str(path))
    return magnets


def format_suffix(path: PathLike) -> str:
    """Return the suffix that gives a file's format, in lower case and without a last .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def stored_in(path: PathLike, choices: MagnetizationOptions) -> StoredMagnetization:
    """Parse a file, and check that it holds a magnetization and that `choices` apply to it."""
    if choices.values_at is not None:
        arguments.choice("values_at", choices.values_at, ("nodes", "centers"))
    file = as_path(path)
    with naming(file):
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


def stated_metres(stored: StoredMagnetization) -> np.ndarray | None:
    """Return the size of the file's unit of length along each axis, or None if it states none that is known."""
    sizes = [units.in_metres(unit) for unit in stored.length_units]
    if None not in sizes:
        return np.array(sizes)
    unknown = stored.length_units[sizes.index(None)]
    if not all(map(units.is_blank, stored.length_units)):
        stored.notes.append(f"its unit of length, {unknown[:40]!r}, is not known, and is not applied")
    return None


def magnets_from(
    stored: StoredMagnetization, scale: np.ndarray, Ms: Saturation, thickness: float | None = None
) -> Magnets:
    """Build the magnets. `scale` takes the file's lengths to theirs, in which `thickness` is given."""
    cells = simplest_cells(_with_thickness(stored, scale, thickness), scale)
    # A cell of the file may have been cut up. Each piece takes the M of its parent.
    M = cell_magnetization(stored, Ms)[cells.parents]
    if not isinstance(cells, EqualBoxes):
        return Magnets.from_cells(cells.points, cells.cells, M)
    M[cells.parents == NO_CELL] = 0
    return Magnets._of(Boxes.checked(M, cells.spacing, cells.centre, cells.direction))


def _with_thickness(
    stored: StoredMagnetization, scale: np.ndarray, thickness: float | None
) -> RectilinearCells | VolumeMesh:
    """Return the file's cells, with the user's thickness if they are a single layer of points."""
    grid = stored.geometry
    if not isinstance(grid, RectilinearCells) or not grid.flat_axes:
        if thickness is not None:
            raise InputError("--thickness (thickness=) must be left out, since the file gives the size of its cells")
        return grid
    require_finite(*grid.walls, grid.direction)
    if thickness is not None:
        grid = grid.with_thickness(arguments.positive("thickness", thickness), scale)
    elif not all(np.ptp(grid.walls[axis]) for axis in grid.flat_axes):
        raise InputError(
            "the file has a single layer of points, and does not say how thick their cells are: "
            "give --thickness, or thickness= in m"
        )
    mean_steps = np.array([np.ptp(walls) for walls in grid.walls]) / grid.shape
    sides = mean_steps * np.linalg.norm(grid.direction.T * scale, axis=1)
    if sides.max() > IMPLAUSIBLE_ASPECT * sides.min():
        sides_text = " × ".join(f"{side:.3g}" for side in sides)
        stored.notes.append(f"its single layer has cells of {sides_text}; check --thickness (thickness=)")
    return grid


def note_tiny_cells(stored: StoredMagnetization, magnets: Magnets, metres_per_unit: float, option: str) -> None:
    """Add a note if the cells are so small that a unit was applied twice. It tells the user to correct `option`."""
    if np.cbrt(magnets.volumes.max()) * metres_per_unit < SMALLEST_CELL:
        size = np.ptp(magnets.bounds, axis=0).max() * metres_per_unit
        stored.notes.append(
            f"the sample is {size:.3g} m wide, with cells smaller than an atom. "
            f"If the file's lengths are in metres, correct {option}"
        )


def tell_notes(stored: StoredMagnetization, name: str) -> None:
    """Give each note as a warning that begins with the file's name."""
    for note in stored.notes:
        warn(f"{name}: {note}", RepairWarning)
