"""Reading and writing any file: clear errors, any text encoding, and no half-written results."""

import codecs
import gzip
import io
import os
import secrets
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..tools.arguments import refusal
from ..tools.errors import InputError
from ..tools.memory import require_memory

PathLike = str | os.PathLike[str]

GZIP_MARK = b"\x1f\x8b"
# The most that a compressed file may unpack to: 45 million vectors in float64. A uniform state packs a thousandfold, so
# no bound on the ratio would do.
LARGEST_UNPACKED = 2**30

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise refusal("path", "a file's path", path)
    return Path(os.path.expanduser(path))


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put the file's name in front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    if (size := path.stat().st_size) > limit:
        raise InputError(f"the file may have at most {limit:,} bytes; got {size:,}")
    with path.open("rb") as stream:
        # A pipe or a device reports no size.
        data = stream.read(size or limit // 16)
    if not data.strip():
        raise InputError("the file is empty")
    return data


def unpacked(data: bytes) -> bytes:
    """Return what a gzipped file holds, and any other file as it is."""
    if not data.startswith(GZIP_MARK):
        return data
    try:
        # Seeking unpacks without keeping anything, so the size is known before its memory is taken.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            size = stream.seek(LARGEST_UNPACKED + 1)
            if size > LARGEST_UNPACKED:
                raise InputError(f"a gzipped file may unpack to at most {LARGEST_UNPACKED:,} bytes; unpack it first")
            require_memory(2.0 * size, "the unpacked file")
            stream.seek(0)
            content = stream.read(size)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzipped file is cut off or damaged ({error})") from None
    if not content.strip():
        raise InputError("the file is empty")
    return content


def decoded(data: bytes) -> str:
    """Text with "\\n" line ends, from UTF-8, UTF-16 or a Western code page."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    start = data[:200]
    if encoding is None and start.count(0) > len(start) / 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a\0")


def require_writable(path: Path, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or that is one of the inputs."""
    for source in inputs:
        if os.path.realpath(source) == os.path.realpath(path) or (
            os.path.exists(source) and os.path.exists(path) and os.path.samefile(source, path)
        ):
            raise InputError(f"{path}: an output must not replace an input or another output")
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder, not a file")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path beside `path`, which replaces it only if the block ends well."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".beleggia-{secrets.token_hex(6)}{path.suffix}")
    try:
        with naming(path):
            yield temporary
            os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
