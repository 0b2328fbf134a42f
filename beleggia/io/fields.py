"""Saving a field in the format that a suffix names."""

from pathlib import Path

import numpy as np

from .. import arguments
from ..constants import METRES
from ..errors import InputError
from ..record import FieldRecord
from . import netcdf, npz, ovf, vti
from .files import PathLike, as_path, atomic

EXPORTS = {".vti": vti.write, ".nc": netcdf.write, ".ovf": ovf.write, ".omf": ovf.write, ".ohf": ovf.write}


def field_suffix(path: Path, with_magnetization: bool) -> str:
    suffix = arguments.choice(f"the suffix of {path}", path.suffix.lower(), (".npz", *EXPORTS))
    if suffix == ".npz" and with_magnetization:
        raise InputError("M must be left out for .npz, which stores the tensor: call H(M) on the loaded field")
    return suffix


def save(field: FieldRecord, path: PathLike, vectors: np.ndarray | None, unit: str | None) -> None:
    """`vectors` is H, for the exports."""
    file = as_path(path)
    suffix = field_suffix(file, vectors is not None)
    arguments.choice("unit", unit, (None, *METRES))
    with atomic(file) as temporary:
        if suffix == ".npz":
            npz.write(field, temporary)
        else:
            EXPORTS[suffix](field, temporary, vectors, unit)
