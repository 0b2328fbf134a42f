"""The package's own field format: NumPy's .npz, with a version, the body and the settings. See docs/formats.md."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from math import prod
from pathlib import Path
from typing import IO, Any, TypeVar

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
from ..tools.memory import require_memory
from .files import PathLike, as_path, naming
from .records import FieldRecord, Settings

TENSOR_FIELD, VECTOR_FIELD = "beleggia-field", "beleggia-vector-field"
# Version 2 adds vector fields and bodies of revolution. A file that needs neither is still written as version 1.
FORMAT_VERSIONS = (1, 2)
BODY_KINDS: dict[str, type[Body]] = {cls.kind: cls for cls in (Polyhedron, Ellipsoid, Cylinder, Revolved)}

Arrays = dict[str, np.ndarray]
Value = TypeVar("Value")


def write(path: Path, version: int, header: dict[str, Any], grid: Grid, arrays: Mapping[str, Any]) -> None:
    text = json.dumps({"written_by": f"beleggia {__version__}", "grid": asdict(grid), **header})
    with path.open("wb") as stream:
        np.savez(stream, format_version=version, header=text, **dict(zip("xyz", grid.axes, strict=True)), **arrays)  # type: ignore[arg-type]


def write_tensor_field(field: FieldRecord, path: Path) -> None:
    body = field.body
    header = {
        "format": TENSOR_FIELD,
        "body": {"kind": body.kind, "origin": body.frame.origin.tolist(), "unit": float(body.frame.unit)},
        "settings": asdict(field.settings),
        "method": field.method,
        "backend": field.backend,
        "blur": field.blur if np.isfinite(field.blur) else None,
    }
    arrays = {"components": field.components, **prefixed("body_", body.state())}
    write(path, 2 if body.kind == Revolved.kind else 1, header, field.grid, arrays)


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {prefix + name: array for name, array in arrays.items()}


def with_prefix(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def bodies_state(bodies: Sequence[Body]) -> Arrays:
    """The bodies' arrays of one name are joined, and `rows_` of that name says how many rows each body has of it."""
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
    pieces = {name: np.split(arrays[name], np.cumsum(rows)[:-1]) for name, rows in with_prefix("rows_", arrays).items()}
    frames = arguments.vectors("frames", arrays["frames"], 4)
    return tuple(
        BODY_KINDS[kind].from_state(
            Frame(frame[:3], float(frame[3])), {name: own[number] for name, own in pieces.items()}
        )
        for number, (kind, frame) in enumerate(zip(arrays["kinds"].tolist(), frames, strict=True))
    )


def read(path: PathLike, build: Callable[[dict[str, Any], Grid, Arrays], Value]) -> Value:
    """`build(header, grid, arrays)`"""
    file = as_path(path)
    with naming(file):
        try:
            with zipfile.ZipFile(file) as archive:
                if (version := _member(archive, "format_version").item()) not in FORMAT_VERSIONS:
                    newest = FORMAT_VERSIONS[-1]
                    raise InputError(
                        f"this beleggia reads format versions up to {newest}, and the file has {version}: upgrade it"
                    )
                arrays = {
                    name[:-4]: _member(archive, name[:-4]) for name in archive.namelist() if name.endswith(".npy")
                }
            header = json.loads(arrays["header"].item())
            return build(header, Grid(**header["grid"]), arrays)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, TypeError, EOFError, RuntimeError) as error:
            raise InputError(f"this is not a whole .npz field written by beleggia ({error})") from None


def _member(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as stream:
        return read_array(stream, archive.getinfo(f"{name}.npy").file_size)


def read_array(stream: IO[bytes], size: int) -> np.ndarray:
    """One .npy array of `size` bytes; its header's claim is checked first, and nothing is unpickled."""
    version = np.lib.format.read_magic(stream)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError("an array must hold numbers; this one holds pickled objects, which are never loaded")
    if (claimed := prod(shape) * dtype.itemsize) > size - stream.tell():
        raise InputError(f"the file is cut off: an array claims {claimed:,} bytes, and {size:,} are there")
    require_memory(claimed, "the stored array")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def components_of(arrays: Arrays, width: int, grid: Grid) -> np.ndarray:
    components = arrays["components"]
    if components.shape != (width, *grid.shape) or components.dtype.kind != "f":
        raise InputError(f"components must be floats of shape {(width, *grid.shape)}; got {components.shape}")
    return components


def tensor_field_from(header: dict[str, Any], grid: Grid, arrays: Arrays) -> FieldRecord:
    stored, blur = header["body"], np.inf if header["blur"] is None else header["blur"]
    frame = Frame(arguments.vector("origin", stored["origin"]), arguments.positive("unit", stored["unit"]))
    body = BODY_KINDS[stored["kind"]].from_state(frame, with_prefix("body_", arrays))
    how = header["method"], header["backend"], blur, Settings(**header["settings"])
    return FieldRecord(components_of(arrays, 6, grid), grid, body, *how)
