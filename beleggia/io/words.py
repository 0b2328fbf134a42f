"""Numbers from the words of a text mesh."""

import re
from collections.abc import Sequence

import numpy as np

from ..geometry.polygons import Polygons
from ..tools.errors import InputError


def numbers(words: Sequence[str], what: str) -> np.ndarray:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array([_number(word, what) for word in words])


def _number(word: str, what: str) -> float:
    """Read also Fortran's 1.0D+02 and 0.1-100, and the decimal comma of exporters that follow the user's locale."""
    text = word.lower().replace("d", "e").replace(",", ".")
    try:
        return float(text)
    except ValueError:
        # Fortran drops the E to make room for an exponent of three digits.
        if parts := re.fullmatch(r"([-+]?\d*\.\d+)([-+]\d{3})", text):
            return float(f"{parts[1]}e{parts[2]}")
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


def uncommented_lines(text: str) -> list[list[str]]:
    """The words of each line that has any, without # comments."""
    return [words for line in re.sub(r"#.*", "", text).split("\n") if (words := line.split())]


def whole(values: np.ndarray, what: str) -> np.ndarray:
    """Numbers that were read as floats, as integers."""
    if values.dtype.kind == "f" and not (good := (np.abs(values) < 2**53) & (values == np.floor(values))).all():
        raise InputError(f"{what} must be whole numbers; got {values[~good][0]:g}")
    return values.astype(np.int64)


def from_one(numbered: np.ndarray, available: int, what: str) -> np.ndarray:
    """Indices, from a file's numbers that count from 1."""
    if (bad := (numbered < 1) | (numbered > available)).any():
        raise InputError(f"{what} must be numbered from 1 to {available:,}; got {numbered[bad][0]}")
    return numbered - 1


def positions(tags: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each wanted node stands among the tags that a file gives its nodes."""
    if not len(tags):
        raise InputError("the file holds no nodes")
    order = np.argsort(tags, kind="stable")
    found = order[np.minimum(np.searchsorted(tags[order], wanted), len(tags) - 1)]
    if (missing := tags[found] != wanted).any():
        raise InputError(f"an element has the node {wanted[missing][0]}, which the file does not list")
    return found


def require_one_place(tags: np.ndarray, vertices: np.ndarray) -> None:
    elsewhere = (vertices[positions(tags, tags)] != vertices).any(axis=1) & np.isfinite(vertices).all(axis=1)
    if elsewhere.any():
        raise InputError(f"the node {tags[elsewhere][0]} is listed twice, at different places")


def coordinates(lines: Sequence[Sequence[str]]) -> np.ndarray:
    """The first three numbers of each line; colours or normals may follow."""
    if short := next((words or ["nothing"] for words in lines if len(words) < 3), None):
        raise InputError(f"a vertex must have three coordinates; got {' '.join(short)[:60]!r}")
    return numbers([word for words in lines for word in words[:3]], "coordinates").reshape(-1, 3)


def polygons(faces: Sequence[Sequence[str]]) -> Polygons:
    corners = indices([word for face in faces for word in face], "vertex indices")
    return Polygons(corners, np.array([len(face) for face in faces], int))
