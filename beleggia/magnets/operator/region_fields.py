"""The tensor N of single regions at points: the entries of a Green's matrix. Lengths are local."""

import numpy as np

from ...backends.formulas import EXPANSIONS, TENSOR
from ...backends.layouts import GROUP_SIZE
from ...backends.protocol import Backend
from ...geometry.frame import EPSILON
from ...operators.choice import multipole_pays
from ...operators.listed import ListedSum, Pairs, items_of
from ...operators.source_field import SourceField
from ...sources.distribution import Distribution
from ...tools.arrays import length
from ...tools.caching import cached_property
from .regions import Regions, own_expansions

# An entry may err by this share of `tol`, relative to its region's largest field at the points. Many entries add up
# in a product.
ENTRY_SHARE = 0.02
# A region's own expansion is used only from so many of its radii away, and gains about a digit with each order there.
EXPANSION_RADII = 10
SPARE_ORDERS = 3


class RegionFields:
    """The tensors of some distinct regions, in ascending order, which are numbered from 0 here.

    `points_per_region` is about how many points each will be asked for in all.
    """

    def __init__(
        self, regions: Regions, chosen: np.ndarray, points_per_region: np.ndarray, backend: Backend, tol: float
    ) -> None:
        self._group = group = regions.group(chosen)
        self._backend = backend
        self._tol = ENTRY_SHARE * tol
        count = len(chosen)
        each_alone = Pairs(np.arange(count), np.arange(count))

        # A body of many faces gets a multipole sum of its own. All the others share a table for the direct sum.
        self._large: dict[int, SourceField] = {}
        if group.flat:
            terms = np.bincount(group.flat.owners, group.flat.costs, count)
            faces = np.bincount(group.flat.owners, minlength=count)
            for region in np.flatnonzero(multipole_pays(terms, faces, points_per_region, TENSOR, self._tol)).tolist():
                sources = group.flat.subset(items_of(group.flat, np.array([region]))[0])
                field = SourceField([Distribution(sources)], TENSOR, backend, self._tol, points_per_region[region])
                self._large[region] = field
        small = each_alone.where(~np.isin(each_alone.bodies, list(self._large)))
        self._direct_sums = [ListedSum(Distribution(kind), TENSOR, backend, small) for kind in group.surfaces]

        # At a distance r the closed form's terms are term_size / r, and cancel to volume / (4π r³).
        term_sizes = sum(np.bincount(kind.owners, kind.unit_term_sizes, count) for kind in group.surfaces)
        # Nothing cancels in an ellipsoid's, which is therefore used at any distance.
        with np.errstate(divide="ignore"):
            cancelling_from = np.sqrt(self._tol * regions.volumes[chosen] / (4 * np.pi * EPSILON * term_sizes))
        self._expanded_from = np.maximum(cancelling_from, EXPANSION_RADII * group.spheres[:, 3])

    @property
    def has_large_bodies(self) -> bool:
        return bool(self._large)

    def at(self, regions: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the six components, (rows, nodes, 6), of each row's region at the row's points (rows, nodes, 3)."""
        tensors = self._direct_sums[0](regions, points)
        for direct_sum in self._direct_sums[1:]:
            tensors += direct_sum(regions, points)
        for region, field in self._large.items():
            rows = regions == region
            if rows.any():
                tensors[rows] = field.relative_at(points[rows].reshape(-1, 3)).T.reshape(-1, points.shape[1], 6)

        # If a row's first point is close, its field is so large that the round-off at the others does not count.
        centres = self._group.spheres[regions, :3]
        limits = self._expanded_from[regions]
        rows = np.flatnonzero(length(points[:, 0] - centres) > limits)
        row, node = np.nonzero(length(points[rows] - centres[rows, None]) > limits[rows, None])
        if len(row):
            tensors[rows[row], node] = self._from_expansions(regions[rows], points[rows])[row, node]
        return tensors

    @cached_property
    def _expansion_table(self) -> tuple[np.ndarray, np.ndarray]:
        """The regions' expansions as a table, and each one's range: its start, and that plus the highest degree."""
        order = SPARE_ORDERS + int(-np.log10(self._tol))
        multipoles = own_expansions(self._group, order, self._backend)
        table, starts = multipoles.table_rows(np.arange(self._group.body_count), TENSOR, False, order)
        return table, np.column_stack([starts, starts + order + TENSOR.derivatives])

    def _from_expansions(self, regions: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the tensors from the regions' own expansions, with padded nodes. They are wrong at close points."""
        backend = self._backend
        table, ranges = self._expansion_table
        padded = np.pad(points, ((0, 0), (0, -points.shape[1] % GROUP_SIZE), (0, 0)), "edge")
        lists = np.repeat(np.column_stack([regions, regions + 1]), padded.shape[1] // GROUP_SIZE, axis=0)
        values = backend.xp.zeros((6, padded.size // 3))
        with np.errstate(all="ignore"):
            backend.add_listed(
                EXPANSIONS[False, 6], table, lists, ranges, backend.upload(padded.reshape(-1, 3)), values
            )
        return backend.download(values).T.reshape(len(points), -1, 6)
