"""A field is saved here in the format that the suffix of its path names."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError
from . import netcdf, ovf_writing, vti
from .files import PathLike, as_path, atomic
from .records import Export

# The writers of other programs' formats, by suffix.
EXPORTS: dict[str, Callable[[Export, Path], None]] = {
    ".vti": vti.write,
    ".nc": netcdf.write,
    ".ovf": ovf_writing.write,
    ".omf": ovf_writing.write,
    ".ohf": ovf_writing.write,
}


def field_suffix(path: Path, with_magnetization: bool) -> str:
    """Return the suffix in lower case, and refuse it if its format cannot hold the field."""
    suffix = arguments.choice(f"the suffix of {path}", path.suffix.lower(), (".npz", *EXPORTS))
    if suffix == ".npz" and with_magnetization:
        raise InputError("M must be left out for .npz, which stores the tensor: call H(M) on the loaded field")
    return suffix


def save(path: PathLike, unit: str | None, write_npz: Callable[[Path], None], export: Callable[[], Export]) -> None:
    """Save a field whose lengths are in `unit`.

    Only one of the two functions is called: `write_npz` writes the package's own format to the path that it is given,
    and `export` returns the data for any other. Only those others record `unit`: a field itself has none.
    """
    file = as_path(path)
    suffix = field_suffix(file, with_magnetization=False)
    arguments.choice("unit", unit, (None, *METRES))
    with atomic(file) as temporary:
        if suffix == ".npz":
            write_npz(temporary)
        else:
            EXPORTS[suffix](replace(export(), unit=unit), temporary)
