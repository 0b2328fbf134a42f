"""The parser of a discretisedfield `Field` in Ubermag's HDF5, which has an old and a new layout.

    field                        new: the attributes `unit`, and `vdims` for the names of the components
    field/array                  the vectors, indexed [x, y, z, component]; a series of states has an axis in front
    field/valid                  new: a mask, indexed [x, y, z]
    field/mesh                   the cells along each axis: the attribute `n` (new), or the data set `n` (old)
    field/mesh/region            two opposite corners: the attributes `pmin` and `pmax` with `units` and `dims` (new),
                                 or the data sets `p1` and `p2`, in metres (old)
    field/mesh/subregions        new: the two corners of each subregion, with field/mesh/subregion_names

Objects of h5py are annotated as `Any`, since h5py is imported only when a file is read.
"""

import io
from typing import Any

import numpy as np

from ...tools.errors import InputError
from ...tools.memory import require_memory
from ..files import LARGEST_UNPACKED
from ..words import as_floats
from .cell_geometry import RectilinearCells, require_finite
from .stored import MagnetizationOptions, RegionLabels, Samples, StoredMagnetization, rows_of, state_index

# Ubermag's key, in a dict of values, for the cells that are in no subregion.
OUTSIDE_SUBREGIONS = "default"
# The file's array, its copy as float64 in another order, and M with its working copies.
BYTES_PER_VALUE = 48


def parse(data: bytes, choices: MagnetizationOptions) -> StoredMagnetization:
    import h5py

    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            return _stored(file, choices)
    except (InputError, MemoryError):
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, IndexError) as error:
        raise InputError(f"this is not a whole HDF5 file as Ubermag writes them ({error})") from None


def _member(file: Any, path: str) -> Any:
    """Open a group or data set without following links, which may lead to other files."""
    import h5py

    member = file
    for name in path.split("/"):
        link = member.get(name, getlink=True) if isinstance(member, h5py.Group) else None
        if not isinstance(link, h5py.HardLink):
            raise InputError(f"an HDF5 file must hold a Field as Ubermag writes it; this one has no {path}")
        member = member[name]
    return member


def _dataset(file: Any, path: str) -> Any:
    """Open a data set, but none whose values would be fetched from other files."""
    import h5py

    dataset = _member(file, path)
    if not isinstance(dataset, h5py.Dataset) or dataset.is_virtual or dataset.external or dataset.shape is None:
        raise InputError(f"{path} must be an array that the file itself holds")
    return dataset


def _read(dataset: Any, state: int | None = None) -> np.ndarray:
    """Read a data set, or one entry of its first axis. A small file may claim any size, so that is checked first."""
    count = dataset.size if state is None else dataset.size // len(dataset)
    byte_count = count * dataset.dtype.itemsize
    if byte_count > LARGEST_UNPACKED:
        raise InputError(f"{dataset.name} may have at most {LARGEST_UNPACKED:,} bytes; got {byte_count:,}")
    if dataset.size and not dataset.id.get_storage_size():
        raise InputError(f"the file is cut off: {dataset.name} was never written")
    require_memory(BYTES_PER_VALUE * count, dataset.name)
    return np.asarray(dataset[() if state is None else state])


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _stored(file: Any, choices: MagnetizationOptions) -> StoredMagnetization:
    """Read the mesh and the wanted state from an open file of either layout."""
    array = _dataset(file, "field/array")
    field = _member(file, "field")
    region = _member(file, "field/mesh/region")
    mesh = _member(file, "field/mesh")
    corners, mesh_shape = _corners_and_shape(file)
    axes = _axes(region, len(mesh_shape))
    notes: list[str] = []
    vectors = _read_state(array, mesh_shape, choices.step, notes)

    # Along an axis that the mesh lacks, there is one layer of unknown thickness.
    shape = np.ones(3, int)
    low = np.zeros(3)
    spacing = np.zeros(3)
    shape[axes] = mesh_shape
    low[axes] = corners.min(axis=0)
    spacing[axes] = np.ptp(corners, axis=0) / mesh_shape
    length_units = _length_units(region, axes)
    stored = StoredMagnetization(
        RectilinearCells.regular(low, spacing, tuple(shape)),
        Samples(rows_of(vectors.reshape(*shape, 3))),
        names=[_text(name) for name in np.ravel(field.attrs.get("vdims", []))],
        value_unit=_text(field.attrs.get("unit", "")),
        length_units=length_units,
        notes=notes,
    )
    if "valid" in field:
        is_valid = _read(_dataset(field, "valid")).reshape(shape) != 0
        stored.masks.append(Samples(rows_of(is_valid).astype(float)))
    if "subregions" in mesh:
        centres = [low[axis] + spacing[axis] * (np.arange(shape[axis]) + 0.5) for axis in range(3)]
        stored.regions = _subregions(mesh, centres, axes)
    return stored


def _corners_and_shape(file: Any) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return two opposite corners of the mesh, (2, dimensions), and its number of cells along each dimension."""
    region = _member(file, "field/mesh/region")
    if "pmin" in region.attrs:
        corners = np.array([region.attrs["pmin"], region.attrs["pmax"]], float)
        counts = _member(file, "field/mesh").attrs["n"]
    else:
        corners = np.array([_read(_dataset(region, name)) for name in ("p1", "p2")], float)
        counts = _read(_dataset(file, "field/mesh/n"))
    require_finite(corners)
    return corners, tuple(np.ravel(counts).tolist())


def _read_state(array: Any, mesh_shape: tuple[int, ...], step: int | None, notes: list[str]) -> np.ndarray:
    """Return the vectors of the wanted state, as floats of shape (*mesh_shape, 3)."""
    is_series = array.ndim == len(mesh_shape) + 2
    state_shape = array.shape[1:] if is_series else array.shape
    if state_shape != (*mesh_shape, 3) or array.dtype.kind not in "iuf" or not array.size:
        raise InputError(
            f"a magnetization must have three real components in each cell of its mesh, {mesh_shape}; "
            f"got {array.dtype} of shape {array.shape}"
        )
    state = state_index(step, len(array) if is_series else 1, notes)
    return as_floats(_read(array, state if is_series else None))


def _length_units(region: Any, axes: list[int]) -> tuple[str, ...]:
    """Return the unit along x, y and z. An axis that the mesh lacks gets that of its first axis."""
    stated = region.attrs.get("units", ["m"] * len(axes))
    unit_of_axis = dict(zip(axes, map(_text, stated), strict=True))
    return tuple(unit_of_axis.get(axis, unit_of_axis[axes[0]]) for axis in range(3))


def _axes(region: Any, dimensions: int) -> list[int]:
    """Return the axes of space that the mesh spans. A plane that was cut from a field lacks one."""
    if dimensions == 3:
        return [0, 1, 2]
    names = "".join(map(_text, region.attrs.get("dims", [])))
    if dimensions != 2 or names not in ("xy", "xz", "yz"):
        raise InputError(f"the mesh must have three dimensions, or two of x, y and z; got {dimensions} ({names[:40]})")
    return ["xyz".index(name) for name in names]


def _subregions(mesh: Any, centres: list[np.ndarray], axes: list[int]) -> RegionLabels:
    """Give each cell the first subregion that holds its centre, as Ubermag does."""
    names = [_text(name) for name in _read(_dataset(mesh, "subregion_names"))]
    boxes = _read(_dataset(mesh, "subregions")).reshape(len(names), 2, len(axes))
    # The label after the last subregion's stands for none. Earlier subregions are painted over later ones.
    labels = np.full([len(along) for along in centres], len(names))
    for number in reversed(range(len(names))):
        inside = [slice(None)] * 3
        for axis, bounds in zip(axes, boxes[number].T, strict=True):
            inside[axis] = slice(*np.searchsorted(centres[axis], bounds))
        labels[tuple(inside)] = number
    used, indices = np.unique(rows_of(labels), return_inverse=True)
    names.append(OUTSIDE_SUBREGIONS)
    return RegionLabels([names[number] for number in used], Samples(indices))
