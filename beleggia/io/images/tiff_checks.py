"""A TIFF file is checked here for damage, before its pixels are read.

tifffile reads on past most damage and only logs it, so a cut stack would give a smaller body. The layout checked here
is that of the TIFF 6.0 specification, section 2: each page is a directory of tags, and ends with the offset of the
next directory, or with 0. BigTIFF has the same layout with wider numbers.
"""

import re
import struct
from math import prod
from typing import Any, NoReturn

from ...tools.errors import InputError

# The bytes of one value, by the number of a tag's type. The specification tells readers to skip other types.
VALUE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}


def refuse_damage(file: Any, data: bytes) -> None:
    """Raise an `InputError` unless the open `tifffile.TiffFile` of these bytes holds all that it claims."""
    if _count_directories(file, data) != len(file.pages):
        _refuse("some of its pages cannot be read")
    for page in file.pages:
        _check_pixels(page, len(data))
    _check_stated_shapes(file)


def _refuse(cause: str) -> NoReturn:
    raise InputError(f"the file is cut off or damaged: {cause}")


def _count_directories(file: Any, data: bytes) -> int:
    """Follow the chain of pages to its end, and check that each tag's values lie within the file."""
    offset_code, count_code = ("Q", "Q") if file.is_bigtiff else ("I", "H")
    offset_field = struct.Struct(file.byteorder + offset_code)
    count_field = struct.Struct(file.byteorder + count_code)
    tag_fields = struct.Struct(file.byteorder + "HH" + 2 * offset_code)  # code, type, count, offset
    # The first offset follows the file's signature, which is as wide as an offset.
    (offset,) = offset_field.unpack_from(data, offset_field.size)
    visited: set[int] = set()
    while offset:
        page = len(visited) + 1
        if offset in visited:
            _refuse("its pages run in a circle")
        visited.add(offset)
        first_tag = offset + count_field.size
        tag_count = count_field.unpack_from(data, offset)[0] if first_tag <= len(data) else 0
        end_of_tags = first_tag + tag_count * tag_fields.size
        if end_of_tags + offset_field.size > len(data):
            _refuse(f"page {page} lies beyond its end")
        for _, type_number, count, values_offset in tag_fields.iter_unpack(data[first_tag:end_of_tags]):
            size = count * VALUE_BYTES.get(type_number, 0)
            # Values that fit in the tag stand there in place of an offset.
            if size > offset_field.size and values_offset + size > len(data):
                _refuse(f"a tag of page {page} lies beyond its end")
        (offset,) = offset_field.unpack_from(data, end_of_tags)
    return len(visited)


def _check_pixels(page: Any, file_size: int) -> None:
    """Check that a page has all its strips or tiles, which tifffile would otherwise fill with zeros."""
    if min(len(page.dataoffsets), len(page.databytecounts)) < prod(page.chunked):
        _refuse(f"page {page.index + 1} lists too few strips or tiles")
    if any(start + size > file_size for start, size in zip(page.dataoffsets, page.databytecounts, strict=False)):
        _refuse(f"the pixels of page {page.index + 1} lie beyond its end")


def _check_stated_shapes(file: Any) -> None:
    """Compare the pixels with the metadata of ImageJ and tifffile, whose stacks may have a single directory."""
    present = sum(series.size for series in file.series)
    stated = 0
    if file.is_imagej:
        stated = int(file.imagej_metadata.get("images", 1)) * file.pages[0].size
    elif file.is_shaped and (description := re.search(r'"shape": \[([\d, ]+)\]', file.pages[0].description)):
        stated = prod(map(int, description[1].split(",")))
    if present < stated:
        _refuse(f"it holds {present:,} of the {stated:,} values that it states")
