"""The package's own format for a field is written and read here. It is NumPy's .npz, a zip archive of arrays:

    format_version    an integer
    header            JSON text with the kind of field ("format"), the grid and how the field was computed
    x, y, z           the grid's axes, for readers that use only NumPy
    components        the tensor, (6, nx, ny, nz), or H, (3, nx, ny, nz)
    body_*            the body of a tensor field
    part0_*, ...      the magnets of a vector field
    material          M at a vector field's points, only if the magnets do not give it, as when M is induced

docs/formats.md lists every array. `VectorField` assembles its own header and arrays, and `reading.stored_fields`
rebuilds it.

Each later release must open these files. So read a new array or entry of the header with a default, as `material` is.
Earlier releases ignore it. Add a version only if they would misread the file or fail on it, and write the lowest
version that holds the field. The attributes of `Grid` and `Settings` are stored by name, so a new one needs both a
default and a version. To write the lower version, leave its key out while it has its default.
"""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .. import __version__
from ..bodies.body import Body
from ..bodies.ellipsoid import Ellipsoid
from ..bodies.polyhedron import Polyhedron
from ..bodies.revolved import Cylinder, Revolved
from ..geometry.frame import Frame
from ..grid import Grid
from ..tools import arguments
from ..tools.errors import InputError
from .files import PathLike, as_path, naming
from .npy import read_array
from .records import FieldRecord, Settings

# These are the values of "format" in the header.
TENSOR_FIELD = "beleggia-field"
VECTOR_FIELD = "beleggia-vector-field"
# Version 2 adds vector fields and bodies of revolution. A file that needs neither is still written as version 1.
FORMAT_VERSIONS = (1, 2)
BODY_KINDS: dict[str, type[Body]] = {cls.kind: cls for cls in (Polyhedron, Ellipsoid, Cylinder, Revolved)}
# A damaged or foreign archive raises one of these, in unpacking it or in building a field from its arrays.
SIGNS_OF_DAMAGE = (zipfile.BadZipFile, zlib.error, LookupError, ValueError, TypeError, EOFError, RuntimeError)

Arrays = dict[str, np.ndarray]
Value = TypeVar("Value")


def write(path: Path, version: int, header: dict[str, Any], grid: Grid, arrays: Mapping[str, Any]) -> None:
    """Write a field of either kind. The grid and the program's version are added to its header and arrays."""
    text = json.dumps({"written_by": f"beleggia {__version__}", "grid": asdict(grid), **header})
    axes: dict[str, Any] = dict(zip("xyz", grid.axes, strict=True))
    # Given a path and not a stream, NumPy would append .npz to a name such as a.NPZ.
    with path.open("wb") as stream:
        np.savez(stream, format_version=version, header=text, **axes, **arrays)


def read(path: PathLike, build: Callable[[dict[str, Any], Grid, Arrays], Value]) -> Value:
    """Return `build(header, grid, arrays)`. An array or entry that `build` misses is reported as damage of the file."""
    file = as_path(path)
    with naming(file):
        try:
            arrays = _read_archive(file)
            header = json.loads(arrays["header"].item())
            return build(header, Grid(**header["grid"]), arrays)
        except InputError:
            raise
        except SIGNS_OF_DAMAGE as error:
            raise InputError(f"this is not a whole .npz field written by beleggia ({error})") from None


def _read_archive(file: Path) -> Arrays:
    with zipfile.ZipFile(file) as archive:
        version = _read_member(archive, "format_version.npy").item()
        if version not in FORMAT_VERSIONS:
            newest = FORMAT_VERSIONS[-1]
            raise InputError(
                f"this beleggia reads format versions up to {newest}, and the file has {version}: upgrade it"
            )
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        return {name.removesuffix(".npy"): _read_member(archive, name) for name in members}


def _read_member(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as stream:
        return read_array(stream, archive.getinfo(name).file_size)


def write_tensor_field(field: FieldRecord, path: Path) -> None:
    body = field.body
    header = {
        "format": TENSOR_FIELD,
        "body": {"kind": body.kind, "origin": body.frame.origin.tolist(), "unit": float(body.frame.unit)},
        "settings": asdict(field.settings),
        "method": field.method,
        "backend": field.backend,
        # JSON has no infinity.
        "blur": field.blur if np.isfinite(field.blur) else None,
    }
    arrays = {"components": field.components, **prefixed("body_", body.state())}
    version = 2 if body.kind == Revolved.kind else 1
    write(path, version, header, field.grid, arrays)


def tensor_field_from(header: dict[str, Any], grid: Grid, arrays: Arrays) -> FieldRecord:
    """Rebuild what `write_tensor_field` wrote."""
    body_header = header["body"]
    origin = arguments.vector("origin", body_header["origin"])
    unit = arguments.positive("unit", body_header["unit"])
    body = BODY_KINDS[body_header["kind"]].from_state(Frame(origin, unit), without_prefix("body_", arrays))
    return FieldRecord(
        components=components_of(arrays, 6, grid),
        grid=grid,
        body=body,
        method=header["method"],
        backend=header["backend"],
        blur=np.inf if header["blur"] is None else header["blur"],
        settings=Settings(**header["settings"]),
    )


def components_of(arrays: Arrays, width: int, grid: Grid) -> np.ndarray:
    """Return the field's values, which must be `width` floats at each point of the grid."""
    components = arrays["components"]
    if components.shape != (width, *grid.shape) or components.dtype.kind != "f":
        raise InputError(f"components must be floats of shape {(width, *grid.shape)}; got {components.shape}")
    return components


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    """Put `prefix` before each name. An archive is flat, so prefixes stand in for folders."""
    return {prefix + name: array for name, array in arrays.items()}


def without_prefix(prefix: str, arrays: Arrays) -> Arrays:
    """Pick the arrays whose names start with `prefix`, and take it off. This undoes `prefixed`."""
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def bodies_state(bodies: Sequence[Body]) -> Arrays:
    """Pack any number of bodies into a few arrays.

    The bodies' arrays of one name are joined, and `rows_<name>` says how many of the rows belong to each body. A row of
    `frames` is a body's origin and its unit of length.
    """
    states = [body.state() for body in bodies]
    arrays = {
        "kinds": np.array([body.kind for body in bodies]),
        "frames": np.array([[*body.frame.origin, body.frame.unit] for body in bodies]),
    }
    for name in {name for state in states for name in state}:
        arrays[name] = np.concatenate([state[name] for state in states if name in state])
        arrays[f"rows_{name}"] = np.array([len(state.get(name, ())) for state in states])
    return arrays


def bodies_from(arrays: Arrays) -> tuple[Body, ...]:
    """Rebuild the bodies that `bodies_state` packed."""
    split_arrays = {}
    for name, row_counts in without_prefix("rows_", arrays).items():
        split_arrays[name] = np.split(arrays[name], np.cumsum(row_counts)[:-1])
    frames = arguments.vectors("frames", arrays["frames"], 4)
    bodies = []
    for index, (kind, frame) in enumerate(zip(arrays["kinds"].tolist(), frames, strict=True)):
        state = {name: by_body[index] for name, by_body in split_arrays.items()}
        bodies.append(BODY_KINDS[kind].from_state(Frame(frame[:3], float(frame[3])), state))
    return tuple(bodies)
