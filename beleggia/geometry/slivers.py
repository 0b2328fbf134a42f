"""Candidate pairs of triangles that may meet, also in a mesh of long slivers.

Bounding boxes (box_tree.py) are the cheapest way to rule pairs out. But where a CAD program has cut a disc into a fan
of thousands of slivers, nearly all their boxes overlap, and the search takes quadratic time. Hulls (hull_tree.py) stay
tight there, though each of their tests costs several of the boxes'. This module samples the mesh, and chooses.
"""

import numpy as np

from .box_tree import BoxTree, PairBatches, overlapping
from .frame import EPSILON
from .hull_tree import HullTree, unseparated

# Hulls are used once a triangle's box, or a line, touches more than this many boxes on average. A well-shaped triangle
# touches little more than its dozen neighbours. The choice changes only the time.
CROWDED = 120
# That average is estimated from this many triangles or lines.
SAMPLE_SIZE = 128
# A line is kept if it passes within this many roundings of a hull, so that the plane's own rounding loses no hit.
ROUNDINGS_BESIDE_A_LINE = 64


def close_pairs(corners: np.ndarray, round_off: float) -> PairBatches:
    """Yield pairs of triangles (n, 3, 3), each pair once. They include all that cross by more than `round_off`."""
    boxes = BoxTree.of_corners(corners)
    if not _is_crowded(corners, boxes):
        return overlapping(boxes)
    hulls = HullTree(corners)
    # A negative gap also drops the pairs that only touch, as all slivers of a fan do at its centre.
    return unseparated(hulls, hulls, gap=-round_off)


def pairs_with_lines(columns: np.ndarray, corners: np.ndarray) -> PairBatches:
    """Yield pairs (line, triangle) that include all that meet, for lines along z through `columns` (n, 2)."""
    boxes = BoxTree.of_corners(corners[..., :2])
    if not _is_crowded(columns[:, None], boxes):
        return overlapping(BoxTree(columns, columns), boxes)
    # A line is entered as a triangle of no width that spans the whole mesh.
    extent = float(np.abs(corners).max())
    lines = np.empty((len(columns), 3, 3))
    lines[..., :2] = columns[:, None]
    lines[..., 2] = (-extent, extent, extent)
    return unseparated(HullTree(lines), HullTree(corners), gap=ROUNDINGS_BESIDE_A_LINE * EPSILON * extent)


def _is_crowded(corners: np.ndarray, boxes: BoxTree) -> bool:
    if len(corners) < SAMPLE_SIZE or len(boxes.order) < CROWDED:
        return False
    sample = corners[np.random.default_rng(0).integers(len(corners), size=SAMPLE_SIZE)]
    pair_count = sum(len(a) for a, _ in overlapping(BoxTree.of_corners(sample), boxes))
    return pair_count > CROWDED * SAMPLE_SIZE
