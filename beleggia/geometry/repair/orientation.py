"""Winding every face outward. Unless the winding is known, a point within an odd number of shells is inside."""

import numpy as np

from ...tools.errors import InputError
from ..inspection import Inspection, OverlapError, counted
from ..mesh import Mesh, cones
from ..topology import Edges, connected, renumbered, two_colours, unclosed
from .layers import Layers


def wound_outward(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> np.ndarray:
    edges = Edges(triangles)
    patch, reverse = agreeing(edges, *edges.twins(), points, inspection)
    if patch.max() == 0:
        reverse ^= Mesh(points, turned(triangles, reverse)).volume < 0
        inspection.note(int(reverse.sum()), "reversed the winding of", "face", "faces")
        return turned(triangles, reverse)
    layers = Layers(points[turned(triangles, reverse)], inspection.rounding_distance)
    if inspection.source.wound and not edges.imbalance.any() and min(layers.front.min(), layers.back.min()) >= 0:
        return _outermost(points, triangles, patch, layers, inspection)
    return _by_parity(points, triangles, patch, reverse, layers, inspection)


def turned(triangles: np.ndarray, reverse: np.ndarray) -> np.ndarray:
    return np.where(reverse[:, None], triangles[:, ::-1], triangles)


def agreeing(
    edges: Edges, a: np.ndarray, b: np.ndarray, points: np.ndarray, inspection: Inspection
) -> tuple[np.ndarray, np.ndarray]:
    """With the half-edges a and b joined: each triangle's patch, and whether to reverse it to agree with the first."""
    first, reverse, one_sided = two_colours(len(edges.start) // 3, a // 3, b // 3, edges.start[a] == edges.start[b])
    if one_sided.any():
        raise OverlapError(
            f"the surface must not cross itself: {one_sided.sum()} faces form a one-sided sheet, "
            f"one at {inspection.place(points[edges.start[3 * one_sided.argmax()]])}"
        )
    return renumbered(first), reverse


def _everywhere(patch: np.ndarray, holds: np.ndarray) -> np.ndarray:
    return np.bincount(patch, ~holds) == 0


def _outermost(
    points: np.ndarray, triangles: np.ndarray, patch: np.ndarray, layers: Layers, inspection: Inspection
) -> np.ndarray:
    """The union of solids whose winding is right, if each lies beside the others or wholly within one."""
    hidden = _everywhere(patch, np.minimum(layers.front, layers.back) > 0)
    kept = _without(hidden, triangles, patch, layers)
    _refuse_overlap(points[triangles], layers.doubled & kept, inspection)
    if layers.doubled.any():
        twice = inspection.volume_text(cones(points[triangles[~kept]]).sum())
        inspection.repairs.append(f"counted a volume of {twice} once, where one part lies within another")
    return triangles[kept]


def _without(hidden: np.ndarray, triangles: np.ndarray, patch: np.ndarray, layers: Layers) -> np.ndarray:
    """Which triangles stay when the hidden patches go. One that lies on a visible patch stays, to cancel it."""
    group = connected(len(hidden), patch[layers.a], patch[layers.b])
    kept = ~_everywhere(group, hidden)[group[patch]]
    return kept | Edges(triangles[kept]).imbalance.any()


def _by_parity(
    points: np.ndarray,
    triangles: np.ndarray,
    patch: np.ndarray,
    reverse: np.ndarray,
    layers: Layers,
    inspection: Inspection,
) -> np.ndarray:
    consistent = turned(triangles, reverse)
    corners, facing, closed = points[consistent], layers.facing, ~unclosed(consistent, patch)
    outward, inward = (np.bincount(patch, facing == side) > 0 for side in (1, -1))
    minority = np.where(np.bincount(patch, facing) > 0, -1, 1)
    _refuse_overlap(corners, (outward & inward)[patch] & (facing == minority[patch]), inspection)

    # Two faces with nothing on either side are a wall thinner than the slack, or the skin of two parts at once.
    bare = (facing == 0) & (layers.front % 2 == 0)
    if (thin := closed & _everywhere(patch, bare)).any():
        closely = Layers(corners, 16 * inspection.round_off).facing
        outward |= thin & _everywhere(patch, closely > 0)
        inward |= thin & _everywhere(patch, closely < 0)
        bare &= ~(thin & (outward | inward))[patch]
    alike_as_given = layers.same_way ^ reverse[layers.a] ^ reverse[layers.b]
    _refuse_overlap(corners[layers.a], bare[layers.a] & alike_as_given, inspection)

    hidden = ~(outward | inward)
    flip = _opposing(hidden, inward, np.bincount(patch, reverse) > np.bincount(patch) / 2, patch, layers)
    reverse = reverse ^ flip[patch]
    wound = turned(triangles, reverse)
    kept = _without(hidden, wound, patch, layers)
    if not kept.any():
        raise InputError("a body must have a volume: this one is flat, with every face lying on another")
    _refuse_imbalance(points, wound[kept], inspection)
    if len(layers.a):
        checked = Layers(points[wound[kept]], inspection.rounding_distance) if flip.any() or not kept.all() else layers
        _refuse_overlap(points[wound[kept]], checked.doubled, inspection)

    inspection.note(int((~kept).sum()), "dropped", "face between parts", "faces between parts")
    inspection.note(int(reverse[kept].sum()), "reversed the winding of", "face", "faces")
    volumes = np.bincount(patch, cones(points[wound]) * kept)
    hollowed = closed & (volumes < 0) & (np.bincount(patch, reverse) > np.bincount(patch) / 2)
    effect = f"which takes {inspection.volume_text(volumes[hollowed].sum())} from the volume"
    inspection.note(int(hollowed.sum()), "took", "inner shell as a cavity", "inner shells as cavities", effect)
    return wound[kept]


def _opposing(
    hidden: np.ndarray, inward: np.ndarray, as_given: np.ndarray, patch: np.ndarray, layers: Layers
) -> np.ndarray:
    """Which patches to reverse. A hidden one opposes the faces that it lies on; failing those, it stays as given."""
    a, b = patch[layers.a] + 1, patch[layers.b] + 1
    binding = (hidden[a - 1] | hidden[b - 1]) & (layers.thickness[layers.a] == 2)
    # Node 0 stands for the right winding, and each visible patch is tied to it.
    visible = np.flatnonzero(~hidden)
    links = [a[binding], visible + 1], [b[binding], 0 * visible], [layers.same_way[binding], inward[visible]]
    first, differs, _ = two_colours(len(hidden) + 1, *map(np.concatenate, links))
    return np.where(hidden, differs[1:] ^ np.append(False, as_given)[first[1:]], inward)


def _refuse_overlap(corners: np.ndarray, buried: np.ndarray, inspection: Inspection) -> None:
    if buried.any():
        raise OverlapError(
            f"parts must not overlap: {counted(buried.sum(), 'face lies', 'faces lie')} within another part, "
            f"one at {inspection.place(corners[buried.argmax()].mean(axis=0))}"
        )


def _refuse_imbalance(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> None:
    edges = Edges(triangles)
    if (bad := edges.imbalance != 0).any():
        raise OverlapError(
            f"parts must not overlap: they cut through each other along {counted(bad.sum(), 'edge', 'edges')}, "
            f"one at {inspection.place(points[edges.start[bad[edges.edge].argmax()]])}"
        )
