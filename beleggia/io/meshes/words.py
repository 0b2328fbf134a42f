"""Numbers from the words of a text mesh."""

import re
from collections.abc import Sequence

import numpy as np

from ...bodies.mesh.polygons import Polygons
from ...errors import InputError
from ..files import decoded


def numbers(words: Sequence[str], what: str) -> np.ndarray:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array([_number(word, what) for word in words])


def _number(word: str, what: str) -> float:
    """Also Fortran's 1.0D+02, and the decimal comma of exporters that follow the user's locale."""
    try:
        return float(word.lower().replace("d", "e").replace(",", "."))
    except ValueError:
        raise InputError(f"{what} must be numbers; got {word[:40]!r}") from None


def indices(words: Sequence[str], what: str) -> np.ndarray:
    try:
        return np.array(words, dtype=np.int64)
    except (ValueError, OverflowError):
        bad = next((word for word in words if not re.fullmatch(r"[-+]?[0-9]{1,18}", word)), "")
        raise InputError(f"{what} must be whole numbers; got {bad[:40]!r}") from None


def count(word: str, what: str) -> int:
    if (value := int(indices([word], f"the counts of {what}")[0])) < 0:
        raise InputError(f"the count of {what} must not be negative; got {value}")
    return value


def require_held(claimed: int, held: int, what: str) -> None:
    if claimed > held:
        raise InputError(f"the file is cut off: its header claims {claimed:,} {what}, and it holds at most {held:,}")


def uncommented_lines(data: bytes) -> list[list[str]]:
    """The words of each line that has any, without # comments; a backslash continues a line."""
    text = re.sub(r"#.*", "", decoded(data)).replace("\\\n", " ")
    return [words for line in text.split("\n") if (words := line.split())]


def coordinates(lines: Sequence[Sequence[str]]) -> np.ndarray:
    """The first three numbers of each line; colours or normals may follow."""
    if short := next((words or ["nothing"] for words in lines if len(words) < 3), None):
        raise InputError(f"a vertex must have three coordinates; got {' '.join(short)[:60]!r}")
    return numbers([word for words in lines for word in words[:3]], "coordinates").reshape(-1, 3)


def polygons(faces: Sequence[Sequence[str]]) -> Polygons:
    corners = indices([word for face in faces for word in face], "vertex indices")
    return Polygons(corners, np.array([len(face) for face in faces], int))
