"""The panels of a surface, apart from any level of refinement: their shapes, and their shares of the nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...geometry.frame import Frame
from ...numerics.graded_maps import HIGH, LOW, POWER, graded, ungraded
from ...tools.arrays import expand_runs, offsets_of
from .grading import orders_at
from .panels import Panels

# The error falls at least as this power of the level, if all edges are graded and none is a knife edge.
FULL_CONVERGENCE_ORDER = 4.0
# Half of a panel, if it is clear of sharp edges, has this many nodes for each level across the cut. That is a little
# more than an ungraded side has, since panels are halved where the potential varies quickly.
HALVED_NODES_PER_LEVEL = 1.1


@dataclass(frozen=True, eq=False)
class PanelLayout:
    """Each array has an entry for each panel. The error of a solution falls at least as level^-`convergence_order`."""

    rows: np.ndarray  # of `backends.layouts.PANEL`
    nodes_per_level: np.ndarray  # (panels, 2), along each parameter
    shell: np.ndarray  # the closed surface that it lies on
    convergence_order: float = FULL_CONVERGENCE_ORDER

    @property
    def is_graded(self) -> bool:
        return bool((self.rows["grading"][..., POWER] > 1).any())

    def count(self, level: int) -> int:
        """Return the number of nodes at a level."""
        return int(orders_at(self.nodes_per_level, level).prod(axis=1).sum())

    def panels(self, level: int) -> Panels:
        return Panels(self.rows, orders_at(self.nodes_per_level, level), self.shell)

    def placed(self, old_frame: Frame, new_frame: Frame) -> "PanelLayout":
        """Return the same panels in the local coordinates of another frame."""
        scale = old_frame.unit / new_frame.unit
        rows = self.rows.copy()
        rows["terms"] *= scale
        rows["least_gap"] *= scale
        rows["terms"][:, 0, 0] += (old_frame.origin - new_frame.origin) / new_frame.unit
        return replace(self, rows=rows)

    def halved(self, is_cut: np.ndarray, axis: int) -> "PanelLayout":
        """Replace some panels by their two halves along the parameter `axis`, which have equal lengths.

        A half keeps its parent's terms and grading, and covers a part of its range from `low` to `high`. Those bound
        the coordinate u of numerics/graded_maps.py, before it is graded.
        """
        parent, half = expand_runs(np.where(is_cut, 2, 1))
        is_half = is_cut[parent]
        is_first_half = is_half & (half == 0)
        is_second_half = half == 1

        rows = self.rows[parent]
        grading = rows["grading"][:, axis]  # a view, through which the rows are changed
        middle_s = graded(grading[:, None], np.array([0.0, 1.0])).value.mean(axis=1)
        middle = grading[:, LOW] + ungraded(grading, middle_s) * (grading[:, HIGH] - grading[:, LOW])
        grading[is_first_half, HIGH] = middle[is_first_half]
        grading[is_second_half, LOW] = middle[is_second_half]

        # Only a half that still reaches a sharp edge needs as many nodes as its parent.
        is_clear_of_edge = (grading[:, POWER] == 1) | (grading[:, LOW] > 0)
        nodes_per_level = self.nodes_per_level[parent]
        nodes_per_level[is_half & is_clear_of_edge, axis] = HALVED_NODES_PER_LEVEL
        return replace(self, rows=rows, nodes_per_level=nodes_per_level, shell=self.shell[parent])

    @classmethod
    def joined(cls, layouts: Sequence["PanelLayout"]) -> "PanelLayout":
        """Return one layout for several in the same frame. Their closed surfaces are numbered in turn."""
        first_shells = offsets_of([layout.shell.max() + 1 for layout in layouts])[:-1]
        shells = [layout.shell + first for layout, first in zip(layouts, first_shells, strict=True)]
        return cls(
            rows=np.concatenate([layout.rows for layout in layouts]),
            nodes_per_level=np.concatenate([layout.nodes_per_level for layout in layouts]),
            shell=np.concatenate(shells),
            convergence_order=min(layout.convergence_order for layout in layouts),
        )
