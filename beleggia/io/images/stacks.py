"""Images in NumPy's .npy, TIFF and OVF files."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np

from ...conversion.images import Image, Placement
from ...tools.errors import InputError
from ...tools.memory import require_memory
from .. import ovf_reading
from ..npz import read_array
from .tiff_checks import refuse_damage

# No compression in a TIFF packs tighter.
BEST_COMPRESSION = 50_000


@contextmanager
def _library_faults(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # These readers raise whatever a damaged file happens to trip.
        raise InputError(f"this is not a whole {kind} file ({error})") from None


def parse_npy(data: bytes) -> Image:
    with _library_faults("NumPy .npy"):
        values = read_array(io.BytesIO(data), len(data))
    return Image(values)


def parse_ovf(data: bytes) -> Image:
    field = ovf_reading.read(data)
    values = field.values
    placement = Placement(
        [
            start + step * np.arange(n + 1)
            for start, step, n in zip(field.low, field.spacing, values.shape, strict=False)
        ]
    )
    image = Image(values[..., 0], placement) if values.shape[3] == 1 else Image.of_vectors(values, placement)
    image.notes += field.notes
    if field.segments > 1:
        image.notes.append(f"the body is that of the first of {field.segments} segments")
    return image


def parse_tiff(data: bytes) -> Image:
    """Pages run along z, rows along y and columns along x."""
    import tifffile

    with _library_faults("TIFF"), tifffile.TiffFile(io.BytesIO(data)) as file:
        refuse_damage(file, data)
        notes: list[str] = []
        stacks = [_stack(series, data, notes) for series in file.series if not series.keyframe.is_reduced]
        if len({stack.shape[1:] for stack in stacks}) != 1:
            raise InputError("the pages of a TIFF stack must be there, and all of one size")
        image = Image((np.concatenate(stacks) if len(stacks) > 1 else stacks[0]).T)
        image.notes = notes[:1]
        image.stated_spacing = _spacing(file)
        return image


def _stack(series: Any, data: bytes, notes: list[str]) -> np.ndarray:
    """One series as (z, y, x)."""
    if (size := prod(series.shape) * series.dtype.itemsize) > BEST_COMPRESSION * len(data):
        raise InputError(f"the file is cut off or damaged: it claims {size:,} bytes of pixels")
    require_memory(2.0 * size, "the TIFF stack")
    if any(page is None for page in series.pages):
        raise InputError("the file is cut off, or its stack goes on in other files")
    try:
        values = series.asarray()
    except (ValueError, ImportError) as error:
        if "imagecodecs" not in str(error):
            raise
        values = _by_pillow(series, data)
    axes = series.axes
    if "S" in axes and len(axes) == 3 and series.kind == "shaped":
        notes.append(f"an array of shape {values.shape} was saved as colours; it is taken as pages, rows and columns")
    elif "S" in axes:
        values, axes = np.moveaxis(values, axes.index("S"), 0), axes.replace("S", "")
        # A channel of opacity comes last.
        if not all(np.array_equal(values[0], channel) for channel in values[1 : 3 if len(values) > 2 else 1]):
            raise InputError("a TIFF must be grey or hold labels; this one is in colour")
        values = values[0]
    if sum(n > 1 for n in values.shape[:-2]) > 1:
        raise InputError(f"a TIFF must hold one stack; this one has the axes {axes} of sizes {values.shape}")
    return values.reshape(-1, *values.shape[-2:])


def _by_pillow(series: Any, data: bytes) -> np.ndarray:
    """For LZW and the fax codes, which tifffile leaves to a much larger package."""
    from PIL import Image as pillow

    pages = []
    with pillow.open(io.BytesIO(data)) as file:
        for page in series.pages:
            file.seek(page.index)
            pixels = np.asarray(file)
            # Pillow shows a picture, where the stored values are wanted.
            inverted = series.keyframe.photometric == 0 and pixels.dtype in (bool, np.uint8)
            pages.append(~pixels if inverted else pixels)
    return np.stack(pages).reshape(series.shape)


def _spacing(file: Any) -> np.ndarray | None:
    """The voxel size that ImageJ or OME metadata state."""
    if file.is_ome and file.ome_metadata:
        found = [re.search(rf'PhysicalSize{axis}="([-+.\deE]+)"', file.ome_metadata) for axis in "XYZ"]
        sides = [float(side[1]) for side in found if side]
    else:
        stated, resolution = file.imagej_metadata or {}, file.pages[0].resolution
        in_plane = [1 / pixels for pixels in resolution if pixels]
        sides = (
            [*in_plane, float(stated.get("spacing", 1))]
            if "spacing" in stated or ("unit" in stated and len(file.pages) > 1)
            else []
        )
    return np.array(sides) if len(sides) == 3 and all(0 < side < np.inf for side in sides) else None
