"""The package's own field format: NumPy's .npz, with a version, the body and the settings. See docs/formats.md."""

import json
import zipfile
import zlib
from dataclasses import asdict
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import __version__, arguments
from ..bodies.base import Body
from ..bodies.cylinder import Cylinder
from ..bodies.ellipsoid import Ellipsoid
from ..bodies.frame import Frame
from ..bodies.polyhedron import Polyhedron
from ..errors import InputError
from ..grid import Grid
from ..memory import require_memory
from ..record import FieldRecord, Settings
from .files import PathLike, as_path, naming

FORMAT = "beleggia-field"
FORMAT_VERSION = 1
BODY_KINDS: dict[str, type[Body]] = {"polyhedron": Polyhedron, "ellipsoid": Ellipsoid, "cylinder": Cylinder}


def write(field: FieldRecord, path: Path) -> None:
    body = field.body
    kind = next(name for name, cls in BODY_KINDS.items() if isinstance(body, cls))
    header = {
        "format": FORMAT,
        "written_by": f"beleggia {__version__}",
        "grid": asdict(field.grid),
        "body": {"kind": kind, "origin": body.frame.origin.tolist(), "unit": float(body.frame.unit)},
        "settings": asdict(field.settings),
        "method": field.method,
        "backend": field.backend,
        "blur": field.blur if np.isfinite(field.blur) else None,
    }
    arrays: dict[str, Any] = {f"body_{name}": array for name, array in body.state().items()}
    arrays.update(zip("xyz", field.grid.axes, strict=True))
    with path.open("wb") as stream:
        np.savez(
            stream, format_version=FORMAT_VERSION, header=json.dumps(header), components=field.components, **arrays
        )


def read(path: PathLike) -> FieldRecord:
    file = as_path(path)
    with naming(file):
        try:
            with zipfile.ZipFile(file) as archive:
                return _field(archive)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, EOFError, RuntimeError) as error:
            raise InputError(f"this is not a whole .npz field written by beleggia ({error})") from None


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


def _field(archive: zipfile.ZipFile) -> FieldRecord:
    def member(name: str) -> np.ndarray:
        with archive.open(f"{name}.npy") as stream:
            return read_array(stream, archive.getinfo(f"{name}.npy").file_size)

    if (version := member("format_version").item()) != FORMAT_VERSION:
        raise InputError(f"this beleggia reads format version {FORMAT_VERSION}, and the file has {version}: upgrade it")
    header = json.loads(member("header").item())
    grid, stored = Grid(**header["grid"]), header["body"]
    state = {name[5:-4]: member(name[:-4]) for name in archive.namelist() if name.startswith("body_")}
    frame = Frame(arguments.vector("origin", stored["origin"]), arguments.positive("unit", stored["unit"]))
    body = BODY_KINDS[stored["kind"]].from_state(frame, state)
    components = member("components")
    if components.shape != (6, *grid.shape) or components.dtype.kind != "f":
        raise InputError(f"components must be floats of shape {(6, *grid.shape)}; got {components.shape}")
    blur = np.inf if header["blur"] is None else header["blur"]
    return FieldRecord(
        components, grid, body, header["method"], header["backend"], blur, Settings(**header["settings"])
    )
