"""A discretisedfield `Field` in Ubermag's HDF5.

Both layouts have the vectors in `field/array`, indexed [x, y, z, component]. The new one, marked by the attribute
`ubermag-hdf5-file-version`, has the corners `pmin` and `pmax` and their `units` as attributes of `field/mesh/region`,
and adds a mask, subregions and a unit. The old one has the corners as the data sets `p1` and `p2` there, in metres.
"""

import io
from typing import Any

import numpy as np

from ...tools.errors import InputError
from ...tools.memory import require_memory
from ..files import LARGEST_UNPACKED
from .cell_geometry import Rectilinear, require_finite
from .stored import Choices, Regions, Samples, Stored, chosen_state, rows_of

# Ubermag's key, in a dict of values, for the cells that are in no subregion.
OUTSIDE_SUBREGIONS = "default"
# The file's array, its copy as float64 in another order, and M with its working copies.
BYTES_PER_VALUE = 48


def parse(data: bytes, choices: Choices) -> Stored:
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
    import h5py

    dataset = _member(file, path)
    if not isinstance(dataset, h5py.Dataset) or dataset.is_virtual or dataset.external or dataset.shape is None:
        raise InputError(f"{path} must be an array that the file itself holds")
    return dataset


def _read(dataset: Any, state: int | None = None) -> np.ndarray:
    """Read a data set, or one entry of its first axis. A small file may claim any size, so that is checked first."""
    count = dataset.size if state is None else dataset.size // len(dataset)
    if (size := count * dataset.dtype.itemsize) > LARGEST_UNPACKED:
        raise InputError(f"{dataset.name} may have at most {LARGEST_UNPACKED:,} bytes; got {size:,}")
    if dataset.size and not dataset.id.get_storage_size():
        raise InputError(f"the file is cut off: {dataset.name} was never written")
    require_memory(BYTES_PER_VALUE * count, dataset.name)
    return np.asarray(dataset[() if state is None else state])


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _stored(file: Any, choices: Choices) -> Stored:
    """Read the mesh and the wanted state from an open file of either layout."""
    dataset = _dataset(file, "field/array")
    field = _member(file, "field")
    region = _member(file, "field/mesh/region")
    if "pmin" in region.attrs:
        corners = np.array([region.attrs["pmin"], region.attrs["pmax"]], float)
        counts = np.ravel(_member(file, "field/mesh").attrs["n"])
    else:
        corners = np.array([_read(_dataset(region, name)) for name in ("p1", "p2")], float)
        counts = np.ravel(_read(_dataset(file, "field/mesh/n")))
    require_finite(corners)
    mesh_shape = tuple(counts.tolist())
    axes = _axes(region, len(mesh_shape))

    # A series of states has one more axis, in front.
    is_series = dataset.ndim == len(mesh_shape) + 2
    if dataset.shape[is_series:] != (*mesh_shape, 3) or dataset.dtype.kind not in "iuf" or not dataset.size:
        raise InputError(
            f"a magnetization must have three real components in each cell of its mesh, {mesh_shape}; "
            f"got {dataset.dtype} of shape {dataset.shape}"
        )
    notes: list[str] = []
    state = chosen_state(choices.step, len(dataset) if is_series else 1, notes)
    with np.errstate(invalid="ignore"):
        vectors = _read(dataset, state if is_series else None).astype(float)

    shape = np.ones(3, int)
    low, spacing = np.zeros((2, 3))
    shape[axes] = mesh_shape
    low[axes] = corners.min(axis=0)
    spacing[axes] = np.ptp(corners, axis=0) / mesh_shape
    length_units = dict(zip(axes, map(_text, region.attrs.get("units", ["m"] * len(axes))), strict=True))
    stored = Stored(
        Rectilinear.regular(low, spacing, tuple(shape)),
        Samples(rows_of(vectors.reshape(*shape, 3))),
        names=[_text(name) for name in np.ravel(field.attrs.get("vdims", []))],
        value_unit=_text(field.attrs.get("unit", "")),
        length_units=tuple(length_units.get(axis, length_units[axes[0]]) for axis in range(3)),
        notes=notes,
    )
    if "valid" in field:
        stored.masks.append(Samples(rows_of(_read(_dataset(field, "valid")).reshape(shape) != 0).astype(float)))
    if "subregions" in _member(file, "field/mesh"):
        centres = [low[axis] + spacing[axis] * (np.arange(shape[axis]) + 0.5) for axis in range(3)]
        stored.regions = _subregions(_member(file, "field/mesh"), centres, axes)
    return stored


def _axes(region: Any, dimensions: int) -> list[int]:
    """Return the axes of space that the mesh spans. A plane that was cut from a field lacks one."""
    if dimensions == 3:
        return [0, 1, 2]
    names = "".join(map(_text, region.attrs.get("dims", [])))
    if dimensions != 2 or names not in ("xy", "xz", "yz"):
        raise InputError(f"the mesh must have three dimensions, or two of x, y and z; got {dimensions} ({names[:40]})")
    return ["xyz".index(name) for name in names]


def _subregions(mesh: Any, centres: list[np.ndarray], axes: list[int]) -> Regions:
    """Give each cell the first subregion that holds its centre, as Ubermag does."""
    names = [_text(name) for name in _read(_dataset(mesh, "subregion_names"))]
    boxes = _read(_dataset(mesh, "subregions")).reshape(len(names), 2, len(axes))
    labels = np.full([len(along) for along in centres], len(names))
    for number in reversed(range(len(names))):
        inside = [slice(None)] * 3
        for axis, bounds in zip(axes, boxes[number].T, strict=True):
            inside[axis] = slice(*np.searchsorted(centres[axis], bounds))
        labels[tuple(inside)] = number
    used, indices = np.unique(rows_of(labels), return_inverse=True)
    return Regions([[*names, OUTSIDE_SUBREGIONS][number] for number in used], Samples(indices))
