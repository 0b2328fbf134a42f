"""Saving a field in the format that a suffix names."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError
from . import netcdf, ovf_writing, vti
from .files import PathLike, as_path, atomic
from .records import Export

EXPORTS = {
    ".vti": vti.write,
    ".nc": netcdf.write,
    ".ovf": ovf_writing.write,
    ".omf": ovf_writing.write,
    ".ohf": ovf_writing.write,
}


def field_suffix(path: Path, with_magnetization: bool) -> str:
    suffix = arguments.choice(f"the suffix of {path}", path.suffix.lower(), (".npz", *EXPORTS))
    if suffix == ".npz" and with_magnetization:
        raise InputError("M must be left out for .npz, which stores the tensor: call H(M) on the loaded field")
    return suffix


def save(path: PathLike, unit: str | None, stored: Callable[[Path], None], export: Callable[[], Export]) -> None:
    """`stored` writes the package's own format, and `export` gives what the others take."""
    file = as_path(path)
    suffix = field_suffix(file, with_magnetization=False)
    arguments.choice("unit", unit, (None, *METRES))
    with atomic(file) as temporary:
        if suffix == ".npz":
            stored(temporary)
        else:
            EXPORTS[suffix](replace(export(), unit=unit), temporary)
