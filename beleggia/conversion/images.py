"""Images: a mask, labels with 0 for the background, or grey values that need a threshold."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..bodies.voxels import bounded_by, exposed_rectangles
from ..geometry.inspection import MeshOrigin
from ..tools.arrays import chunks
from ..tools.caching import cached_property
from ..tools.errors import InputError
from ..tools.memory import require_memory
from .model import Model, Recipe, Separately, label_text, members

THRESHOLD = "--threshold (threshold=)"
CELLS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Placement:
    """The cells' walls along each axis. A point is `origin + direction @ (x, y, z)`."""

    walls: list[np.ndarray]
    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    direction: np.ndarray = field(default_factory=lambda: np.eye(3))

    def __call__(self, lattice: np.ndarray) -> np.ndarray:
        along = [np.interp(lattice[:, axis], np.arange(len(own)), own) for axis, own in enumerate(self.walls)]
        return self.origin + np.stack(along, axis=1) @ self.direction.T


class Image(Model):
    advice = f". If these are grey values and not labels, give {THRESHOLD}"

    def __init__(self, values: np.ndarray, placement: Placement | None = None) -> None:
        """`values` is indexed [x, y, z]. Without a placement the cells are unit cubes, and their box is centred."""
        super().__init__()
        if values.ndim not in (2, 3) or values.dtype.kind not in "biuf" or not values.size:
            raise InputError(
                f"an image must be a 2-D or 3-D array of numbers; got {values.dtype} of shape {values.shape}"
            )
        self.values = values.reshape(*values.shape[:2], -1)
        self.placement = placement or Placement([np.arange(n + 1) - n / 2 for n in self.values.shape])
        numbers = np.concatenate([*self.placement.walls, self.placement.origin, self.placement.direction.ravel()])
        if not (np.abs(numbers) < 1e60).all() or not all(
            abs(np.sign(np.diff(w)).mean()) == 1 for w in self.placement.walls
        ):
            raise InputError("an image's origin must be finite, and its spacing finite, of one sign and not zero")
        # The proportions of a cell that the file states, but that `scale` has the say on.
        self.stated_spacing: np.ndarray | None = None

    @classmethod
    def of_vectors(cls, vectors: np.ndarray, placement: Placement) -> "Image":
        """The cells where a vector (nx, ny, nz, m) is not zero; a threshold applies to its length."""
        with np.errstate(over="ignore", invalid="ignore"):
            return _Lengths(np.hypot.reduce(vectors, axis=-1, dtype=float), placement)

    def above(self, threshold: float) -> "Image":
        mask = Image(self.values > np.float64(threshold), self.placement)
        mask.notes, mask.stated_spacing = list(self.notes), self.stated_spacing
        if self.values.dtype.kind == "f" and (unknown := np.count_nonzero(np.isnan(self.values))):
            mask.notes.append(f"{unknown:,} cells hold NaN, and are taken as empty")
        if not mask.values.any():
            raise InputError(
                f"threshold must be below the largest value, {np.fmax.reduce(self.values, None):g}; got {threshold:g}"
            )
        return mask

    def remarks(self, source: MeshOrigin) -> list[str]:
        stated = self.stated_spacing
        if stated is None or np.allclose(
            stated / stated[0], np.divide(source.scale, source.scale[0]), rtol=1e-3, atol=0
        ):
            return self.notes
        sides = ",".join(f"{side:.6g}" for side in stated)
        return [*self.notes, f"the file's voxel size is not applied; --scale {sides} (scale=) would apply it"]

    @property
    def is_grey(self) -> bool:
        """Whether some value cannot be a label."""
        slabs = (self.values[part] for part in self._slabs())
        return self.values.dtype.kind == "f" and not all((np.isfinite(s) & (s == np.floor(s))).all() for s in slabs)

    @cached_property
    def _labels(self) -> tuple[np.ndarray, np.ndarray]:
        """The values other than 0, and an image of their ranks from 1."""
        if self.is_grey:
            low, high = np.fmin.reduce(self.values, None), np.fmax.reduce(self.values, None)
            raise InputError(f"an image of grey values, here from {low:g} to {high:g}, needs {THRESHOLD}")
        if self.values.dtype == bool:
            found, ranks = np.ones(int(self.values.any()), int), self.values
        else:
            require_memory(5.0 * self.values.size, f"the labels of {self.values.size:,} cells")
            found = np.empty(0, self.values.dtype)
            for part in self._slabs():
                own = np.unique(self.values[part])
                found = np.union1d(found, own[own != 0])
            ranks = np.empty(self.values.shape, np.min_scalar_type(len(found)))
            for part in self._slabs():
                ranks[part] = (np.searchsorted(found, self.values[part]) + 1) * (self.values[part] != 0)
        if not len(found):
            raise InputError("a body must have a volume; the image has no true cell, for all are 0")
        return found, ranks

    def _slabs(self) -> Iterator[slice]:
        return chunks(len(self.values), CELLS_AT_ONCE // self.values[0].size)

    @cached_property
    def _rank_of(self) -> dict[str, int]:
        return {label_text(value): rank for rank, value in enumerate(self._labels[0].tolist(), 1)}

    @property
    def names(self) -> list[str]:
        return list(self._rank_of)

    def volumes(self, source: MeshOrigin) -> Iterable[float]:
        found, ranks = self._labels
        x, y, z = (np.abs(np.diff(walls)) for walls in self.placement.walls)
        total = np.zeros(len(found) + 1)
        for part in self._slabs():
            total += np.bincount(ranks[part].ravel(), np.einsum("i,j,k->ijk", x[part], y, z).ravel(), len(total))
        return (total[1:] * abs(np.linalg.det(self.placement.direction))).tolist()

    def _wanted(self, names: list[str]) -> np.ndarray:
        wanted = np.zeros(len(self._rank_of) + 1, bool)
        wanted[[self._rank_of[name] for name in names]] = True
        return wanted

    def union(self, names: list[str], source: MeshOrigin) -> Recipe:
        ranks = self._labels[1]
        mask = ranks != 0 if len(names) == len(self._rank_of) else self._wanted(names)[ranks]
        return partial(bounded_by, exposed_rectangles(mask)[0], self.placement)

    def separately(self, names: list[str], source: MeshOrigin) -> Iterator[Recipe]:
        ranks = self._labels[1]
        if len(names) < len(self._rank_of):
            ranks = ranks * self._wanted(names)[ranks]
        rectangles, rank = exposed_rectangles(ranks)
        own = members(rank)
        return (partial(bounded_by, rectangles[own[self._rank_of[name]]], self.placement) for name in names)

    def regions(self, region: object, source: MeshOrigin) -> Separately:
        ranks = self._labels[1]
        both = (ranks[1:] != 0) & (ranks[:-1] != 0)
        if len(self._rank_of) > 1 and (
            ranks.all() or 2 * np.count_nonzero(both & (ranks[1:] != ranks[:-1])) > both.sum() > 99
        ):
            self.notes.append(f"each value is taken as a region's label{self.advice}")
        return super().regions(region, source)


class _Lengths(Image):
    is_grey = False

    @cached_property
    def _labels(self) -> tuple[np.ndarray, np.ndarray]:
        if not np.isfinite(self.values).all():
            raise InputError("the vectors must be finite")
        if (lengths := self.values[self.values > 0]).size and lengths.min() < 0.01 * lengths.max():
            span = f"from {lengths.min():.3g} to {lengths.max():.3g}"
            self.notes.append(f"the body is where the vectors are not zero; their lengths run {span}: see {THRESHOLD}")
        return Image(self.values > 0)._labels
