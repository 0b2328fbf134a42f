"""The data arrays of VTK's XML formats are decoded here.

    <VTKFile type="..." byte_order="LittleEndian" header_type="UInt32" compressor="vtkZLibDataCompressor">
      <DataArray type="Float32" format="ascii"> 1 2 3 </DataArray>
      <DataArray type="Float32" format="binary"> base64 </DataArray>
      <DataArray type="Float32" format="appended" offset="0"/>
      <AppendedData encoding="raw"> _bytes </AppendedData>              or encoding="base64"
    </VTKFile>

An offset counts from the underscore. Each binary or appended array starts with a header of integers of `header_type`:

    with no compressor   the number of bytes; then the values
    with a compressor    the number of blocks, the size of a block, the size of the last block (0 if it is full), and
                         the compressed size of each block; then the compressed blocks
"""

import base64
import binascii
import lzma
import re
import zlib
from collections.abc import Callable
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...tools.errors import InputError
from ...tools.memory import require_memory
from ..files import decoded
from ..words import parse_count, parse_floats, require_held

NOT_VTK = "this is not one of VTK's XML files: it does not start with <VTKFile>"
# A DOCTYPE could define entities that expand without bound. XML allows comments and <?instructions?> before it.
DOCTYPE = r"(?s)(?>(?:[^<]+|<!--.*?-->|<\?.*?\?>)*)<!DOCTYPE"
# NumPy's code for each of the format's types, whose names in lower case are NumPy's.
TYPE_CODES = {np.dtype(code).name: code for code in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")}
# No compressor packs tighter, so an array that claims more bytes for each of its own is damaged.
BEST_COMPRESSION = 10_000
# In bytes. An LZMA stream states how much memory it needs, and the strongest preset needs a quarter of this.
LZMA_MEMORY_LIMIT = 2**28
# A compressed array's header has so many integers before the blocks' compressed sizes.
FIXED_HEADER_INTEGERS = 3


def _inflate_zlib(block: bytes, size: int) -> bytes:
    return zlib.decompressobj().decompress(block, size + 1)


def _inflate_lzma(block: bytes, size: int) -> bytes:
    return lzma.LZMADecompressor(memlimit=LZMA_MEMORY_LIMIT).decompress(block, size + 1)


def _inflate_lz4(block: bytes, size: int) -> bytes:
    import lz4.block

    try:
        return lz4.block.decompress(block, uncompressed_size=size)
    except (lz4.block.LZ4BlockError, OverflowError) as error:
        raise ValueError(error) from None


# Each takes a block and its stated size. It unpacks at most one byte more, which is enough to show a wrong size.
DECOMPRESSORS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": _inflate_zlib,
    "vtkLZMADataCompressor": _inflate_lzma,
    "vtkLZ4DataCompressor": _inflate_lz4,
}


class EncodedBytes(NamedTuple):
    """Bytes as the file has them, raw or in base64. A `start` counts in `data`, and a `size` in decoded bytes."""

    data: bytes
    is_base64: bool

    def encoded_size(self, size: int) -> int:
        """Base64 has four characters for every three bytes, and pads the last four with "="."""
        return (size + 2) // 3 * 4 if self.is_base64 else size

    def take(self, start: int, size: int) -> bytes:
        encoded_size = self.encoded_size(size)
        require_held(encoded_size, max(len(self.data) - start, 0), "bytes in an array")
        chunk = self.data[start : start + encoded_size]
        if self.is_base64:
            chunk = base64.b64decode(chunk)
        if len(chunk) < size:
            raise ValueError("it ends early")
        return chunk[:size]

    def take_after_header(self, start: int, header_size: int, size: int) -> bytes:
        """Take the bytes after the header at `start`. Writers encode the two in base64 either apart or as one."""
        header_end = start + self.encoded_size(header_size)
        # Encoded apart, the header ends in padding, unless it needs none. Then the two ways agree.
        are_encoded_as_one = self.is_base64 and header_size % 3 and not self.data[start:header_end].endswith(b"=")
        if are_encoded_as_one:
            return self.take(start, header_size + size)[header_size:]
        return self.take(header_end, size)


class VtkDocument:
    """A file's XML tree, from its `root`, with what is needed to decode any of its arrays."""

    def __init__(self, data: bytes) -> None:
        """Split the file into its appended data and its XML, and parse that. Arrays are decoded on demand."""
        if not re.search(rb"<AppendedData[^>]*raw", data):
            data = decoded(data).encode()
        if b"<VTKFile" not in data[:4096]:
            raise InputError(NOT_VTK)
        # Raw bytes are no XML, so the appended data are cut off before the tree is parsed.
        self.appended = EncodedBytes(b"", is_base64=True)
        if tag := re.search(rb"<AppendedData(?P<attributes>[^>]*)>\s*_", data):
            self.appended = EncodedBytes(data[tag.end() :], is_base64=b"raw" not in tag["attributes"])
            data = data[: tag.start()] + b"</VTKFile>"
        xml_without_declaration = re.sub(r"^\s*<\?xml[^>]*>", "", decoded(data))
        if re.match(DOCTYPE, xml_without_declaration):
            raise InputError(NOT_VTK)
        try:
            self.root = ElementTree.fromstring(xml_without_declaration)
        except ElementTree.ParseError as error:
            raise InputError(f"the file is cut off or damaged: its XML has a fault ({error})") from None
        self.byte_order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        header_code = "u8" if self.root.get("header_type") == "UInt64" else "u4"
        self.header_type = np.dtype(self.byte_order + header_code)
        self.compressor = self.root.get("compressor")

    def values(self, array: Element) -> np.ndarray:
        """Return the numbers of a <DataArray> as a flat array."""
        name = f"the array {array.get('Name', '')[:40]!r}"
        type_name = array.get("type", "").lower()
        if type_name not in TYPE_CODES:
            raise InputError(f"the type of {name} must be one of {', '.join(TYPE_CODES)}; got {type_name[:20]!r}")
        # Children such as <InformationKey> may come before the numbers, or after.
        text = " ".join([array.text or "", *(child.tail or "" for child in array)])
        array_format = array.get("format", "ascii")
        if array_format == "ascii":
            return parse_floats(text.split(), f"the values of {name}")
        try:
            if array_format == "appended":
                content = self._array_bytes(self.appended, parse_count(array.get("offset", "").strip(), "bytes"))
            else:
                content = self._array_bytes(EncodedBytes("".join(text.split()).encode(), is_base64=True), 0)
        except InputError:
            raise
        except (binascii.Error, zlib.error, lzma.LZMAError, ValueError) as error:
            raise InputError(f"the file is cut off or damaged: {name} cannot be decoded ({error})") from None
        dtype = np.dtype(self.byte_order + TYPE_CODES[type_name])
        return np.frombuffer(content, dtype, len(content) // dtype.itemsize)

    def _array_bytes(self, encoded: EncodedBytes, start: int) -> bytes:
        """Return the bytes of the values whose header is at `start`."""
        integer_size = self.header_type.itemsize
        (first_integer,) = self._header(encoded, start, 1)
        if not self.compressor:
            return encoded.take_after_header(start, integer_size, size=first_integer)
        header = self._header(encoded, start, FIXED_HEADER_INTEGERS + first_integer)
        compressed_size = sum(header[FIXED_HEADER_INTEGERS:])
        return self._decompress(encoded.take_after_header(start, len(header) * integer_size, compressed_size), header)

    def _header(self, encoded: EncodedBytes, start: int, count: int) -> list[int]:
        return np.frombuffer(encoded.take(start, count * self.header_type.itemsize), self.header_type).tolist()

    def _decompress(self, compressed: bytes, header: list[int]) -> bytes:
        """Unpack and join an array's blocks, once the sizes in its header have been found plausible."""
        if self.compressor not in DECOMPRESSORS:
            raise InputError(f"the compressor must be one of {', '.join(DECOMPRESSORS)}; got {self.compressor!r:.40}")
        block_count, full_size, last_size, *compressed_sizes = header
        sizes = [full_size] * block_count
        if sizes and last_size:
            sizes[-1] = last_size
        require_held(sum(sizes), BEST_COMPRESSION * len(compressed), "bytes in an array")
        # The blocks and their joined copy are held at once.
        require_memory(2.0 * sum(sizes), "a compressed array")
        blocks = []
        start = 0
        for size, compressed_size in zip(sizes, compressed_sizes, strict=True):
            block = DECOMPRESSORS[self.compressor](compressed[start : start + compressed_size], size)
            if len(block) != size:
                raise ValueError("a block does not have its stated size")
            blocks.append(block)
            start += compressed_size
        return b"".join(blocks)
