"""Lists of polygons with any numbers of corners."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..tools.arguments import refusal
from ..tools.arrays import expand_runs, offsets_of
from ..tools.caching import cached_property
from ..tools.errors import InputError

MAX_FACES = 4_000_000


def require_face_limit(count: int) -> None:
    if count > MAX_FACES:
        raise InputError(f"a body may have at most {MAX_FACES:,} faces; got {count:,}")


@dataclass(frozen=True)
class Polygons:
    """The corners of all faces in one array, and how many each face has."""

    corners: np.ndarray
    counts: np.ndarray

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def starts(self) -> np.ndarray:
        return offsets_of(self.counts)[:-1]

    def taken(self, faces: np.ndarray, counts: np.ndarray | None = None) -> "Polygons":
        """The faces of these indices; with `counts`, only so many corners of each."""
        counts = self.counts[faces] if counts is None else counts
        face, position = expand_runs(counts)
        return Polygons(self.corners[self.starts[faces][face] + position], counts)

    def by_count(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each number of corners: which faces have it, and their corners (n, count)."""
        for count in np.unique(self.counts).tolist():
            numbers = np.flatnonzero(self.counts == count)
            yield numbers, self.corners[self.starts[numbers, None] + np.arange(count)]

    @classmethod
    def joined(cls, parts: Iterable["Polygons"]) -> "Polygons":
        listed = [cls(np.empty(0, int), np.empty(0, int)), *parts]
        return cls(np.concatenate([part.corners for part in listed]), np.concatenate([part.counts for part in listed]))

    def strips(self) -> tuple[np.ndarray, np.ndarray]:
        """Taking each face as a triangle strip: the triangles, and the strip of each."""
        strip, step = expand_runs(np.maximum(self.counts - 2, 0))
        triangles = self.corners[
            (self.starts[strip] + step)[:, None] + np.where(step[:, None] % 2, (1, 0, 2), (0, 1, 2))
        ]
        # A strip turns a corner by repeating a vertex.
        proper = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        return triangles[proper], strip[proper]

    @classmethod
    def regular(cls, faces: np.ndarray) -> "Polygons":
        return cls(faces.ravel(), np.full(len(faces), faces.shape[1]))

    @classmethod
    def from_counted(cls, numbers: np.ndarray) -> "Polygons":
        """From a flat list in which each face is its number of corners, then the corners."""
        width = int(numbers[0]) + 1 if len(numbers) else 1
        if width > 1 and len(numbers) % width == 0 and (numbers[::width] == width - 1).all():
            return cls.regular(numbers.reshape(-1, width)[:, 1:])
        heads: list[int] = []
        at, listed = 0, numbers.tolist()
        while at < len(listed):
            if not 0 <= listed[at] < len(listed) - at:
                raise InputError(f"face {len(heads)} claims {listed[at]} corners, which the list does not hold")
            heads.append(at)
            at += int(listed[at]) + 1
        return cls(np.delete(numbers, heads), numbers[heads].astype(int))

    @classmethod
    def of(cls, faces: Any, vertex_count: int) -> "Polygons":
        """Checked polygons, from a 2-D array or a list of lists."""
        given = faces if isinstance(faces, Polygons) else cls._gathered(faces)
        corners, counts = given.corners, given.counts
        require_face_limit(len(counts))
        if not len(counts):
            raise InputError("faces must not be empty")
        if counts.min() < 3:
            raise InputError(f"faces must have at least 3 corners; face {counts.argmin()} has {counts.min()}")
        bad = ~((corners >= 0) & (corners < vertex_count) & (corners == np.floor(corners)))
        if bad.any():
            face = expand_runs(counts)[0][bad.argmax()]
            raise InputError(
                f"faces must hold vertex indices from 0 to {vertex_count - 1}; face {face} has {corners[bad][0]}"
            )
        return cls(corners.astype(np.int64), counts)

    @classmethod
    def _gathered(cls, faces: Any) -> "Polygons":
        try:
            if hasattr(faces, "__len__"):
                require_face_limit(len(faces))
            if isinstance(faces, np.ndarray) and faces.ndim == 2 and faces.dtype.kind != "O":
                given = cls.regular(faces)
            else:
                rows = list(faces)
                given = cls(np.array(list(chain.from_iterable(rows))), np.array([len(row) for row in rows], int))
            if given.corners.ndim == 1 and given.corners.dtype.kind in "iuf":
                return given
        except InputError:
            raise
        except (TypeError, ValueError):
            pass
        raise refusal("faces", "a list of lists of vertex indices", faces)
