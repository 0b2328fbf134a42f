"""The pixels of a TIFF stack, and the size of its voxels, are read here through tifffile.

A TIFF is a chain of pages, each of them one picture. tifffile groups the pages into series, and names a series' axes
by letters: Y and X for rows and columns, S for the samples of a pixel (its colour channels), and others for the pages.
In this module `file` is the open `tifffile.TiffFile` of the bytes `data`.
"""

import io
import re
from math import prod
from typing import Any

import numpy as np

from ...tools.errors import InputError
from ...tools.memory import require_memory

# No compression in a TIFF packs tighter, so a file that claims more bytes of pixels for each of its own is damaged.
BEST_COMPRESSION = 50_000
# This value of the tag PhotometricInterpretation says that 0 is shown as white.
WHITE_IS_ZERO = 0


def read_pixels(file: Any, data: bytes, notes: list[str]) -> np.ndarray:
    """Return all pages but thumbnails as one array, indexed [z, y, x]."""
    stacks = [_read_series(series, data, notes) for series in file.series if not series.keyframe.is_reduced]
    page_shapes = {stack.shape[1:] for stack in stacks}
    if len(page_shapes) != 1:
        raise InputError("the pages of a TIFF stack must be there, and all of one size")
    return np.concatenate(stacks) if len(stacks) > 1 else stacks[0]


def _read_series(series: Any, data: bytes, notes: list[str]) -> np.ndarray:
    """Return one series, indexed [z, y, x]."""
    values = _decompress(series, data)
    axes = series.axes
    if "S" in axes and len(axes) == 3 and series.kind == "shaped":
        # Given a plain array with an axis of 3 or 4, tifffile may write that axis as colours.
        notes.append(f"an array of shape {values.shape} was saved as colours; it is taken as pages, rows and columns")
    elif "S" in axes:
        values = _grey_values(np.moveaxis(values, axes.index("S"), 0))
        axes = axes.replace("S", "")
    page_axes = [count for count in values.shape[:-2] if count > 1]
    if len(page_axes) > 1:
        raise InputError(f"a TIFF must hold one stack; this one has the axes {axes} of sizes {values.shape}")
    return values.reshape(-1, *values.shape[-2:])


def _grey_values(channels: np.ndarray) -> np.ndarray:
    """Return the first channel, if the colours agree. A second of two channels, or a fourth, is opacity."""
    has_colours = len(channels) > 2
    if has_colours and not all(np.array_equal(channels[0], colour) for colour in channels[1:3]):
        raise InputError("a TIFF must be grey or hold labels; this one is in colour")
    return channels[0]


def _decompress(series: Any, data: bytes) -> np.ndarray:
    size = prod(series.shape) * series.dtype.itemsize
    if size > BEST_COMPRESSION * len(data):
        raise InputError(f"the file is cut off or damaged: it claims {size:,} bytes of pixels")
    require_memory(2.0 * size, "the TIFF stack")
    if any(page is None for page in series.pages):
        raise InputError("the file is cut off, or its stack goes on in other files")
    try:
        return series.asarray()
    except (ValueError, ImportError) as error:
        if "imagecodecs" not in str(error):
            raise
        return _decompress_with_pillow(series, data)


def _decompress_with_pillow(series: Any, data: bytes) -> np.ndarray:
    """Read LZW and the fax codes, which tifffile leaves to imagecodecs, a much larger package than Pillow."""
    from PIL import Image as pillow

    pages = []
    with pillow.open(io.BytesIO(data)) as file:
        for page in series.pages:
            file.seek(page.index)
            pixels = np.asarray(file)
            # Pillow gives the picture as it is shown, but the stored values are wanted.
            is_inverted = series.keyframe.photometric == WHITE_IS_ZERO and pixels.dtype in (bool, np.uint8)
            pages.append(~pixels if is_inverted else pixels)
    return np.stack(pages).reshape(series.shape)


def stated_spacing(file: Any) -> np.ndarray | None:
    """Return the voxel's sides along x, y and z, if OME or ImageJ metadata state all three."""
    sides = _ome_sides(file.ome_metadata) if file.is_ome and file.ome_metadata else _imagej_sides(file)
    if len(sides) == 3 and all(0 < side < np.inf for side in sides):
        return np.array(sides)
    return None


def _ome_sides(xml: str) -> list[float]:
    matches = [re.search(rf'PhysicalSize{axis}="([-+.\deE]+)"', xml) for axis in "XYZ"]
    return [float(match[1]) for match in matches if match]


def _imagej_sides(file: Any) -> list[float]:
    """ImageJ keeps x and y in the resolution tags, and z as "spacing", which a calibrated stack omits if it is 1."""
    metadata = file.imagej_metadata or {}
    in_plane = [1 / pixels_per_unit for pixels_per_unit in file.pages[0].resolution if pixels_per_unit]
    if "spacing" in metadata or ("unit" in metadata and len(file.pages) > 1):
        return [*in_plane, float(metadata.get("spacing", 1))]
    return []
