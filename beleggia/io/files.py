"""What the reading and writing of every format share: clear errors, any text encoding, and no half-written results.

A reader calls `read_bytes` inside `naming`, and then `unpacked` or `decoded` as its format needs. A writer writes to
the temporary path that `atomic` gives it.
"""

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
# A pipe or a device reports no size, and may never end. Its limit is that of a file divided by this, so that an
# endless one is refused before it has taken much memory.
PIPE_LIMIT_DIVISOR = 16

# The marks of UTF-32 come first, since the little-endian one starts with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A spreadsheet runs a cell as a formula if it starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
    """Return the content of a file, which must not be blank nor have more than `limit` bytes."""
    size = path.stat().st_size
    if size > limit:
        raise InputError(f"the file may have at most {limit:,} bytes; got {size:,}")
    pipe_limit = limit // PIPE_LIMIT_DIVISOR
    with path.open("rb") as stream:
        data = stream.read(size or pipe_limit + 1)
    if not size and len(data) > pipe_limit:
        raise InputError(f"a pipe or a device may give at most {pipe_limit:,} bytes; save its content as a file")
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
    """Decode UTF-8, UTF-16, UTF-32 or the Western code page of Windows, and end each line with "\\n"."""
    if encoding := _evident_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Drop a remaining byte order mark, and DOS's end-of-file character or a padding of zeros.
    return text.lstrip("\ufeff").rstrip("\x1a\0")


def _evident_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte order mark states, or that the zero bytes of unmarked UTF-16 show."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 every second byte of Latin text is zero. Asking for only a third allows for other characters.
    start = data[:200]
    if start.count(0) <= len(start) / 3:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _is_same_file(first: PathLike, second: PathLike) -> bool:
    """Compare the resolved paths, which need not exist, and then the files, which may be hard links of each other."""
    if os.path.realpath(first) == os.path.realpath(second):
        return True
    return os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)


def require_writable(path: Path, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any long work, an output that cannot be written or that is one of the inputs."""
    if any(_is_same_file(input_path, path) for input_path in inputs):
        raise InputError(f"{path}: an output must not replace an input or another output")
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder, not a file")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces it only if the block ends without an exception."""
    require_writable(path)
    # A symbolic link stays, and the file that it points to is replaced.
    destination = Path(os.path.realpath(path))
    temporary = destination.with_name(f".beleggia-{secrets.token_hex(6)}{path.suffix}")
    try:
        with naming(path):
            yield temporary
            os.replace(temporary, destination)
    finally:
        temporary.unlink(missing_ok=True)


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text
