"""The model of an image, that is, of one value for each cell of a rectangular grid.

Whole numbers and booleans are labels: 0 is the background, and each other value is a region. Other values are grey
levels, which a threshold must first turn into a mask. Arrays are indexed [x, y, z]. `bodies.voxels` finds the surface
of a set of cells in grid coordinates, where cell (i, j, k) has its lowest corner at (i, j, k), and a `Placement` takes
those to the file's lengths.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ..bodies.voxels import bounded_by, exposed_rectangles
from ..geometry.frame import LARGEST
from ..geometry.inspection import MeshOrigin
from ..tools.arrays import chunks
from ..tools.caching import cached_property
from ..tools.errors import InputError
from ..tools.memory import require_memory
from .model import Model, Recipe, RegionRecipes
from .region_names import label_text, members

THRESHOLD_OPTION = "--threshold (threshold=)"
# An image is worked through in slabs of about this many cells, so that no scratch array is as large as the image.
CELLS_AT_ONCE = 2**20
# This allows for a rank of up to four bytes and a mask of one.
LABEL_BYTES_PER_CELL = 5.0
# The user's scale has the proportions of the file's voxel if they agree this well, as when typed with four digits.
SAME_PROPORTIONS = 1e-3
# In fewer pairs of neighbouring cells than this, frequent changes of label are no sign of grey values.
LEAST_PAIRS_TO_JUDGE = 100
# Vectors shorter than this share of the longest may be a background that is not quite zero. It decides only a warning.
FAINT_VECTOR = 0.01


@dataclass(frozen=True)
class Placement:
    """Where an image's cells lie.

    `walls` has, for each axis, the n + 1 coordinates of the planes that bound its n cells: whole planes, where a wall
    of `cell_meshes` is one face. The point with the coordinates (x, y, z) lies at `origin + direction @ (x, y, z)`.
    """

    walls: list[np.ndarray]
    origin: np.ndarray = field(default_factory=lambda: np.zeros(3))
    direction: np.ndarray = field(default_factory=lambda: np.eye(3))

    def __call__(self, grid_points: np.ndarray) -> np.ndarray:
        """Take points (n, 3) from grid coordinates, which count walls and may be fractional, to the file's lengths."""
        coordinates = [
            np.interp(grid_points[:, axis], np.arange(len(walls)), walls) for axis, walls in enumerate(self.walls)
        ]
        return self.origin + np.stack(coordinates, axis=1) @ self.direction.T

    def check(self) -> None:
        numbers = np.concatenate([*self.walls, self.origin, self.direction.ravel()])
        if not (np.abs(numbers) < LARGEST).all() or not all(map(_is_strictly_monotonic, self.walls)):
            raise InputError("an image's origin must be finite, and its spacing finite, of one sign and not zero")


def _is_strictly_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


class _Labels(NamedTuple):
    """An image's labels, renumbered without gaps so that they can index arrays."""

    values: np.ndarray  # These are the distinct labels other than 0, in ascending order.
    ranks: np.ndarray  # This image holds 0 for the background, and r where the label is values[r - 1].


class Image(Model):
    """Regions of cells that share a value. Without a placement the cells are unit cubes, and their box is centred."""

    advice = f". If these are grey values and not labels, give {THRESHOLD_OPTION}"

    def __init__(self, values: np.ndarray, placement: Placement | None = None) -> None:
        super().__init__()
        if values.ndim not in (2, 3) or values.dtype.kind not in "biuf" or not values.size:
            raise InputError(
                f"an image must be a 2-D or 3-D array of numbers; got {values.dtype} of shape {values.shape}"
            )
        self.values = values.reshape(*values.shape[:2], -1)
        self.placement = placement or Placement([np.arange(n + 1) - n / 2 for n in self.values.shape])
        self.placement.check()
        # A parser sets this if the file states a voxel size that is not applied, as a TIFF's resolution is not.
        self.stated_spacing: np.ndarray | None = None

    @classmethod
    def of_vectors(cls, vectors: np.ndarray, placement: Placement) -> "Image":
        """Return the image of the cells where a vector (nx, ny, nz, m) is not 0. A threshold applies to its length."""
        with np.errstate(over="ignore", invalid="ignore"):
            return _VectorLengths(np.hypot.reduce(vectors, axis=-1, dtype=float), placement)

    @property
    def is_grey(self) -> bool:
        """True if some value is not a whole number, and so cannot be a label."""
        if self.values.dtype.kind != "f":
            return False
        return not all(_are_whole_numbers(self.values[slab]) for slab in self._slabs())

    @property
    def names(self) -> list[str]:
        return list(self._rank_of)

    def above(self, threshold: float) -> "Image":
        # A Python float would be rounded to the image's type, such as float32, before the comparison.
        mask = Image(self.values > np.float64(threshold), self.placement)
        mask.notes = list(self.notes)
        mask.stated_spacing = self.stated_spacing
        nan_count = np.count_nonzero(np.isnan(self.values)) if self.values.dtype.kind == "f" else 0
        if nan_count:
            mask.notes.append(f"{nan_count:,} cells hold NaN, and are taken as empty")
        if not mask.values.any():
            largest = np.fmax.reduce(self.values, axis=None)
            raise InputError(f"threshold must be below the largest value, {largest:g}; got {threshold:g}")
        return mask

    def remarks(self, mesh_origin: MeshOrigin) -> list[str]:
        if self.stated_spacing is None:
            return self.notes
        stated_proportions = self.stated_spacing / self.stated_spacing[0]
        applied_proportions = np.divide(mesh_origin.scale, mesh_origin.scale[0])
        if np.allclose(stated_proportions, applied_proportions, rtol=SAME_PROPORTIONS, atol=0):
            return self.notes
        sides = ",".join(f"{side:.6g}" for side in self.stated_spacing)
        return [*self.notes, f"the file's voxel size is not applied; --scale {sides} (scale=) would apply it"]

    def volumes(self) -> Iterable[float]:
        ranks = self._labels.ranks
        dx, dy, dz = (np.abs(np.diff(walls)) for walls in self.placement.walls)
        by_rank = np.zeros(len(self._labels.values) + 1)
        for slab in self._slabs():
            cell_volumes = np.einsum("i,j,k->ijk", dx[slab], dy, dz)
            by_rank += np.bincount(ranks[slab].ravel(), cell_volumes.ravel(), minlength=len(by_rank))
        return (by_rank[1:] * abs(np.linalg.det(self.placement.direction))).tolist()

    def union(self, names: list[str], mesh_origin: MeshOrigin) -> Recipe:
        rectangles, _ = exposed_rectangles(self._mask_of(names))
        return partial(bounded_by, rectangles, self.placement)

    def separately(self, names: list[str], mesh_origin: MeshOrigin) -> Iterator[Recipe]:
        """Find the surfaces of all these regions in one pass over the image, and not in one pass for each."""
        ranks = self._labels.ranks
        if len(names) < len(self._rank_of):
            ranks = ranks * self._mask_of(names)
        rectangles, rectangle_ranks = exposed_rectangles(ranks)
        indices_by_rank = members(rectangle_ranks)
        surfaces = (rectangles[indices_by_rank[self._rank_of[name]]] for name in names)
        return (partial(bounded_by, surface, self.placement) for surface in surfaces)

    def regions(self, region: object, mesh_origin: MeshOrigin) -> RegionRecipes:
        if self._labels_look_grey():
            self.notes.append(f"each value is taken as a region's label{self.advice}")
        return super().regions(region, mesh_origin)

    def _labels_look_grey(self) -> bool:
        """Return whether the whole numbers are more likely grey levels than labels.

        They are if there is no background, or if most filled neighbours along x differ, as noise makes them.
        """
        if len(self._rank_of) == 1:
            return False
        ranks = self._labels.ranks
        if ranks.all():
            return True
        both_filled = (ranks[1:] != 0) & (ranks[:-1] != 0)
        pair_count = np.count_nonzero(both_filled)
        differing_count = np.count_nonzero(both_filled & (ranks[1:] != ranks[:-1]))
        return bool(pair_count >= LEAST_PAIRS_TO_JUDGE and 2 * differing_count > pair_count)

    def _mask_of(self, names: list[str]) -> np.ndarray:
        """Return the mask of the cells that are in any of these regions."""
        ranks = self._labels.ranks
        if len(names) == len(self._rank_of):
            return ranks != 0
        is_wanted = np.zeros(len(self._rank_of) + 1, bool)
        is_wanted[[self._rank_of[name] for name in names]] = True
        return is_wanted[ranks]

    @cached_property
    def _rank_of(self) -> dict[str, int]:
        return {label_text(value): rank for rank, value in enumerate(self._labels.values.tolist(), 1)}

    @cached_property
    def _labels(self) -> _Labels:
        """The labels, found in one pass over the slabs and ranked in a second. A mask serves as its own ranks."""
        if self.is_grey:
            low = np.fmin.reduce(self.values, axis=None)
            high = np.fmax.reduce(self.values, axis=None)
            raise InputError(f"an image of grey values, here from {low:g} to {high:g}, needs {THRESHOLD_OPTION}")
        if not self.values.any():
            raise InputError("a body must have a volume; the image has no true cell, for all are 0")
        if self.values.dtype == bool:
            return _Labels(np.array([1]), self.values)

        require_memory(LABEL_BYTES_PER_CELL * self.values.size, f"the labels of {self.values.size:,} cells")
        labels = np.empty(0, self.values.dtype)
        for slab in self._slabs():
            in_slab = np.unique(self.values[slab])
            labels = np.union1d(labels, in_slab[in_slab != 0])
        ranks = np.empty(self.values.shape, np.min_scalar_type(len(labels)))
        for slab in self._slabs():
            values = self.values[slab]
            ranks[slab] = np.where(values != 0, np.searchsorted(labels, values) + 1, 0)
        return _Labels(labels, ranks)

    def _slabs(self) -> Iterator[slice]:
        """Return slices along x that together cover the image."""
        return chunks(len(self.values), CELLS_AT_ONCE // self.values[0].size)


def _are_whole_numbers(values: np.ndarray) -> bool:
    return bool((np.isfinite(values) & (values == np.floor(values))).all())


class _VectorLengths(Image):
    """The lengths of a vector such as M. They need no threshold, since the body is where they are not zero."""

    is_grey = False

    @cached_property
    def _labels(self) -> _Labels:
        if not np.isfinite(self.values).all():
            raise InputError("the vectors must be finite")
        is_filled = self.values > 0
        lengths = self.values[is_filled]
        if lengths.size and lengths.min() < FAINT_VECTOR * lengths.max():
            self.notes.append(
                f"the body is where the vectors are not zero; their lengths run "
                f"from {lengths.min():.3g} to {lengths.max():.3g}: see {THRESHOLD_OPTION}"
            )
        return Image(is_filled)._labels
