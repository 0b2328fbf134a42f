"""The document and the data arrays of VTK's XML formats: text, base64 or raw, and compressed in any of three ways."""

import base64
import binascii
import lzma
import re
import zlib
from collections.abc import Callable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...tools.errors import InputError
from ...tools.memory import require_memory
from ..files import decoded
from ..words import count, numbers, require_held

TYPES = {np.dtype(code).name: code for code in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")}
# None of the three packs tighter.
BEST_COMPRESSION = 10_000


def _lz4(block: bytes, size: int) -> bytes:
    import lz4.block

    try:
        return lz4.block.decompress(block, uncompressed_size=size)
    except (lz4.block.LZ4BlockError, OverflowError) as error:
        raise ValueError(error) from None


DECOMPRESSORS: dict[str, Callable[[bytes, int], bytes]] = {
    "vtkZLibDataCompressor": lambda block, size: zlib.decompressobj().decompress(block, size + 1),
    "vtkLZMADataCompressor": lambda block, size: lzma.LZMADecompressor(memlimit=2**28).decompress(block, size + 1),
    "vtkLZ4DataCompressor": _lz4,
}


class Document:
    def __init__(self, data: bytes) -> None:
        self.appended, self.appended_raw = b"", False
        if not re.search(rb"<AppendedData[^>]*raw", data):
            data = decoded(data).encode()
        if b"<VTKFile" not in data[:4096] or b"<!DOCTYPE" in data[: data.find(b"<VTKFile")]:
            raise InputError("this is not one of VTK's XML files: it does not start with <VTKFile>")
        # Raw bytes are no XML.
        if found := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            self.appended, self.appended_raw = data[found.end() :], b"raw" in found[1]
            data = data[: found.start()] + b"</VTKFile>"
        try:
            self.root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", decoded(data)))
        except ElementTree.ParseError as error:
            raise InputError(f"the file is cut off or damaged: its XML has a fault ({error})") from None
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.header = np.dtype(self.order + ("u8" if self.root.get("header_type") == "UInt64" else "u4"))
        self.compressor = self.root.get("compressor")

    def values(self, array: Element) -> np.ndarray:
        """The array's numbers in one row."""
        name, kind = f"the array {array.get('Name', '')[:40]!r}", array.get("type", "").lower()
        if kind not in TYPES:
            raise InputError(f"the type of {name} must be one of {', '.join(TYPES)}; got {kind[:20]!r}")
        # Notes such as InformationKey may come before the numbers, or after.
        text = " ".join([array.text or "", *(child.tail or "" for child in array)])
        if (layout := array.get("format", "ascii")) == "ascii":
            return numbers(text.split(), f"the values of {name}")
        try:
            if layout == "appended":
                content = self._content(
                    self.appended, count(array.get("offset", "").strip(), "bytes"), self.appended_raw
                )
            else:
                content = self._content("".join(text.split()).encode(), 0, raw=False)
        except InputError:
            raise
        except (binascii.Error, zlib.error, lzma.LZMAError, ValueError) as error:
            raise InputError(f"the file is cut off or damaged: {name} cannot be decoded ({error})") from None
        dtype = np.dtype(self.order + TYPES[kind])
        return np.frombuffer(content, dtype, len(content) // dtype.itemsize)

    def _content(self, source: bytes, at: int, raw: bool) -> bytes:
        def span(size: int) -> int:
            return size if raw else -(-size // 3) * 4

        def take(start: int, size: int) -> bytes:
            require_held(span(size), max(len(source) - start, 0), "bytes in an array")
            chunk = source[start : start + span(size)]
            if len(chunk := chunk if raw else base64.b64decode(chunk)) < size:
                raise ValueError("it ends early")
            return chunk[:size]

        word = self.header.itemsize
        first = int(np.frombuffer(take(at, word), self.header)[0])
        head = word * (3 + first) if self.compressor else word
        header = np.frombuffer(take(at, head), self.header).tolist()
        size = sum(header[3:]) if self.compressor else first
        # In base64 the header may be encoded on its own, and then ends in padding.
        joined = not raw and head % 3 and not source[at : at + span(head)].endswith(b"=")
        content = take(at, head + size)[head:] if joined else take(at + span(head), size)
        return self._decompressed(content, header) if self.compressor else content

    def _decompressed(self, content: bytes, header: list[int]) -> bytes:
        if self.compressor not in DECOMPRESSORS:
            raise InputError(f"the compressor must be one of {', '.join(DECOMPRESSORS)}; got {self.compressor!r:.40}")
        number, full, last, *packed = header
        sizes = [full] * (number - 1) + [last or full] * bool(number)
        require_held(sum(sizes), BEST_COMPRESSION * len(content), "bytes in an array")
        require_memory(2.0 * sum(sizes), "a compressed array")
        blocks, at = [], 0
        for size, length in zip(sizes, packed, strict=True):
            blocks.append(DECOMPRESSORS[self.compressor](content[at : (at := at + length)], size))
            if len(blocks[-1]) != size:
                raise ValueError("a block does not have its stated size")
        return b"".join(blocks)
