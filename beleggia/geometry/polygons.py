"""Lists of polygons with any numbers of corners, held in two flat arrays, and the checks of a user's list."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from ..tools.arguments import refusal
from ..tools.arrays import expand_runs, offsets_of
from ..tools.caching import cached_property
from ..tools.errors import InputError

# The memory for checking a mesh grows with its faces. This limit refuses a huge one before any of that is taken.
MAX_FACES = 4_000_000


def require_face_limit(count: int) -> None:
    if count > MAX_FACES:
        raise InputError(f"a body may have at most {MAX_FACES:,} faces; got {count:,}")


@dataclass(frozen=True)
class Polygons:
    """The vertex indices of all faces, one face after another, and how many each face has.

    A triangle and a quadrilateral might have `corners` [0, 1, 2, 2, 1, 3, 4] and `counts` [3, 4]. The readers of files
    also use this for other lists of lists, such as the nodes of cells. Only `of` checks anything.
    """

    corners: np.ndarray
    counts: np.ndarray

    @classmethod
    def regular(cls, faces: np.ndarray) -> "Polygons":
        """Take an array (faces, corners), in which all faces have equally many corners."""
        return cls(faces.ravel(), np.full(len(faces), faces.shape[1]))

    @classmethod
    def joined(cls, parts: Iterable["Polygons"]) -> "Polygons":
        no_faces = cls(np.empty(0, int), np.empty(0, int))
        parts = [no_faces, *parts]
        return cls(np.concatenate([part.corners for part in parts]), np.concatenate([part.counts for part in parts]))

    @classmethod
    def from_counted(cls, numbers: np.ndarray) -> "Polygons":
        """Take a flat list in which each face is its number of corners, and then the corners."""
        # Most files have faces of one kind, which need no loop.
        width = int(numbers[0]) + 1 if len(numbers) else 1
        if width > 1 and len(numbers) % width == 0 and (numbers[::width] == width - 1).all():
            return cls.regular(numbers.reshape(-1, width)[:, 1:])

        entries = numbers.tolist()
        count_positions: list[int] = []
        position = 0
        while position < len(entries):
            count = entries[position]
            if not 0 <= count < len(entries) - position:
                raise InputError(f"face {len(count_positions)} claims {count} corners, which the list does not hold")
            count_positions.append(position)
            position += int(count) + 1
        return cls(np.delete(numbers, count_positions), numbers[count_positions].astype(int))

    @classmethod
    def of(cls, faces: Any, vertex_count: int) -> "Polygons":
        """Check a user's faces, which may be a 2-D array, a list of lists, or `Polygons`."""
        polygons = faces if isinstance(faces, Polygons) else cls._from_rows(faces)
        corners, counts = polygons.corners, polygons.counts
        require_face_limit(len(counts))
        if not len(counts):
            raise InputError("faces must not be empty")
        if counts.min() < 3:
            raise InputError(f"faces must have at least 3 corners; face {counts.argmin()} has {counts.min()}")
        is_index = (corners >= 0) & (corners < vertex_count) & (corners == np.floor(corners))
        if not is_index.all():
            first_bad = is_index.argmin()
            face = expand_runs(counts)[0][first_bad]
            raise InputError(
                f"faces must hold vertex indices from 0 to {vertex_count - 1}; face {face} has {corners[first_bad]}"
            )
        return cls(corners.astype(np.int64), counts)

    @classmethod
    def _from_rows(cls, faces: Any) -> "Polygons":
        """Flatten rows of numbers, and refuse anything else."""
        try:
            if hasattr(faces, "__len__"):
                require_face_limit(len(faces))
            if isinstance(faces, np.ndarray) and faces.ndim == 2 and faces.dtype.kind != "O":
                polygons = cls.regular(faces)
            else:
                rows = list(faces)
                corners = np.array(list(chain.from_iterable(rows)))
                polygons = cls(corners, np.array([len(row) for row in rows], int))
            if polygons.corners.ndim == 1 and polygons.corners.dtype.kind in "iuf":
                return polygons
        except InputError:
            # This is a ValueError too, but already has its message.
            raise
        except (TypeError, ValueError):
            pass
        raise refusal("faces", "a list of lists of vertex indices", faces)

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each face starts in `corners`."""
        return offsets_of(self.counts)[:-1]

    def taken(self, faces: np.ndarray, counts: np.ndarray | None = None) -> "Polygons":
        """Return the faces with these numbers; with `counts`, only the first so many corners of each."""
        counts = self.counts[faces] if counts is None else counts
        face, position = expand_runs(counts)
        return Polygons(self.corners[self.starts[faces][face] + position], counts)

    def by_count(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield, for each count of corners, the numbers of the faces that have it and their corners (n, count)."""
        for count in np.unique(self.counts).tolist():
            numbers = np.flatnonzero(self.counts == count)
            yield numbers, self.corners[self.starts[numbers, None] + np.arange(count)]

    def strips(self) -> tuple[np.ndarray, np.ndarray]:
        """Read each face as a triangle strip, and return the triangles (n, 3) and the strip that each comes from."""
        strip, step = expand_runs(np.maximum(self.counts - 2, 0))
        # Any three consecutive corners make a triangle. Every second one is reversed, so that all are wound alike.
        corner_order = np.where(step[:, None] % 2, (1, 0, 2), (0, 1, 2))
        triangles = self.corners[(self.starts[strip] + step)[:, None] + corner_order]
        # A strip turns a corner by repeating a vertex.
        has_three_vertices = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        return triangles[has_three_vertices], strip[has_three_vertices]
