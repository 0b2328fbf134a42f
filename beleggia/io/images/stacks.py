"""The parsers of voxel images in NumPy's .npy, OVF and TIFF files.

A .npy file is one array, whose axes are taken as x, y and z. An OVF file also says where its cells lie; see
`io.ovf_reading`. A TIFF stack has pages along z, rows along y and columns along x; see `tiff_pixels`.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...conversion.images import Image, Placement
from ...tools.errors import InputError
from .. import ovf_reading
from ..npy import read_array
from .tiff_checks import refuse_damage
from .tiff_pixels import read_pixels, stated_spacing


@contextmanager
def _reporting_damage(format_name: str) -> Iterator[None]:
    """Turn a library's exception into an `InputError`. These readers raise whatever a damaged file happens to trip."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"this is not a whole {format_name} file ({error})") from None


def parse_npy(data: bytes) -> Image:
    with _reporting_damage("NumPy .npy"):
        values = read_array(io.BytesIO(data), len(data))
    return Image(values)


def parse_ovf(data: bytes) -> Image:
    """Read the first segment, which may hold scalars or vectors."""
    segment = ovf_reading.read(data)
    values = segment.values
    walls = [segment.low[axis] + segment.spacing[axis] * np.arange(values.shape[axis] + 1) for axis in range(3)]
    placement = Placement(walls)
    image = Image(values[..., 0], placement) if values.shape[3] == 1 else Image.of_vectors(values, placement)
    image.notes += segment.notes
    if segment.segment_count > 1:
        image.notes.append(f"the body is that of the first of {segment.segment_count} segments")
    return image


def parse_tiff(data: bytes) -> Image:
    import tifffile

    with _reporting_damage("TIFF"), tifffile.TiffFile(io.BytesIO(data)) as file:
        refuse_damage(file, data)
        notes: list[str] = []
        image = Image(read_pixels(file, data, notes).T)
        # Every series of pages may give the same note.
        image.notes = notes[:1]
        image.stated_spacing = stated_spacing(file)
        return image
