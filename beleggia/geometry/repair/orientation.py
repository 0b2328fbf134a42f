"""Winding every face of a closed surface outward, and refusing parts that overlap although no faces cross.

First the triangles of each sheet (see topology.py) are made to agree with each other. That leaves one choice a sheet:

- A single sheet is wound so that its volume is positive.
- If the faces are known to bound solids (`MeshOrigin.wound`), their winding stays, and a solid within another goes.
- Otherwise the winding is not trusted, and *parity* decides: a point within an odd number of shells is in the solid.

A sheet is *hidden* if it does not separate solid from empty space, as where two parts touch. Hidden sheets are dropped.
But one that lies on a visible sheet stays, wound against it, so that their magnetic charges cancel where they touch.

Faces that coincide make one *layer* (layers.py). Parity on its two sides tells these cases apart:

    Case                          Sides          Name     Fate
    an ordinary face              solid, empty   visible  wound outward
    where two cubes touch         solid, solid   hidden   dropped, unless it lies on a visible sheet
    a very thin hollow ball       empty, empty   foil     wound outward, once thinner layers part its shells
    a flat sheet, wound both ways empty, empty   bare     dropped as hidden
    two equal cubes, wound alike  empty, empty   bare     refused as an overlap
"""

from typing import NamedTuple

import numpy as np

from ...tools.errors import InputError
from ..inspection import Inspection, OverlapError, counted
from ..mesh import Mesh, cone_volumes
from ..topology import Edges, connected, holds_for_all, holds_for_any, holds_for_most, renumbered, two_colours, unclosed
from .layers import Layers

# A *foil* is solid that is thinner than the input's rounding, so that its two sides fall into one layer. It is looked
# at again, with layers only this many round-offs thick.
THINNEST_FOIL_IN_ROUND_OFFS = 16


class Sheets(NamedTuple):
    """Triangles that are sorted into sheets. Both arrays have an entry for each triangle."""

    label: np.ndarray  # its sheet, counting from 0
    reverse: np.ndarray  # whether it must be reversed to agree with its sheet's first triangle


class _Facing(NamedTuple):
    """Whether each consistently wound sheet faces out of the solid, or into it. A hidden sheet does neither."""

    outward: np.ndarray
    inward: np.ndarray

    @property
    def hidden(self) -> np.ndarray:
        return ~(self.outward | self.inward)


def wound_outward(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> np.ndarray:
    """Return the triangles that bound the solid, each wound outward."""
    edges = Edges(triangles)
    sheets = consistent_sheets(edges, *edges.twins(), points, inspection)
    consistent = reversed_where(triangles, sheets.reverse)
    if sheets.label.max() == 0:
        is_inside_out = Mesh(points, consistent).volume < 0
        reverse = ~sheets.reverse if is_inside_out else sheets.reverse
        inspection.note(int(reverse.sum()), "reversed the winding of", "face", "faces")
        return reversed_where(triangles, reverse)

    layers = Layers(points[consistent], inspection.rounding_distance)
    if inspection.mesh_origin.wound and not edges.imbalance.any() and min(layers.front.min(), layers.back.min()) >= 0:
        return _outermost(points, triangles, sheets.label, layers, inspection)
    return _by_parity(points, consistent, sheets, layers, inspection)


def reversed_where(triangles: np.ndarray, reverse: np.ndarray) -> np.ndarray:
    return np.where(reverse[:, None], triangles[:, ::-1], triangles)


def consistent_sheets(edges: Edges, a: np.ndarray, b: np.ndarray, points: np.ndarray, inspection: Inspection) -> Sheets:
    """Join the triangles of the half-edges a[i] and b[i] into sheets, and find how to wind each sheet consistently."""
    # Two neighbours agree if they run along their shared edge in opposite directions.
    disagree = edges.start[a] == edges.start[b]
    colouring = two_colours(len(edges.start) // 3, a // 3, b // 3, disagree)
    is_one_sided = colouring.is_impossible
    if is_one_sided.any():
        raise OverlapError(
            f"the surface must not cross itself: {is_one_sided.sum()} faces form a one-sided sheet, "
            f"one at {inspection.place(points[edges.start[3 * is_one_sided.argmax()]])}"
        )
    return Sheets(renumbered(colouring.root), colouring.differs)


def _outermost(
    points: np.ndarray, triangles: np.ndarray, sheet: np.ndarray, layers: Layers, inspection: Inspection
) -> np.ndarray:
    """Return the union of solids whose winding is right. Each must lie beside the others, or wholly within one."""
    has_solid_on_both_sides = np.minimum(layers.front, layers.back) > 0
    hidden = holds_for_all(sheet, has_solid_on_both_sides)
    kept = _kept_triangles(triangles, sheet, hidden, layers)
    _refuse_overlap(points[triangles], layers.borders_overlap & kept, inspection)
    if layers.borders_overlap.any():
        volume = inspection.volume_text(cone_volumes(points[triangles[~kept]]).sum())
        inspection.repairs.append(f"counted a volume of {volume} once, where one part lies within another")
    return triangles[kept]


def _kept_triangles(triangles: np.ndarray, sheet: np.ndarray, hidden: np.ndarray, layers: Layers) -> np.ndarray:
    """Return which triangles stay when the hidden sheets go.

    Sheets that lie on each other make a stack, which goes only if all of it is hidden. Nothing goes if that would
    leave the surface open.
    """
    stack = connected(len(hidden), sheet[layers.a], sheet[layers.b])
    kept = holds_for_any(stack, ~hidden)[stack[sheet]]
    if Edges(triangles[kept]).imbalance.any():
        return np.ones(len(triangles), bool)
    return kept


def _by_parity(
    points: np.ndarray, consistent: np.ndarray, sheets: Sheets, layers: Layers, inspection: Inspection
) -> np.ndarray:
    """Wind each sheet away from the side of odd winding number. `layers` is that of the `consistent` triangles."""
    is_closed = ~unclosed(consistent, sheets.label)
    facing = _facing_of_sheets(points[consistent], sheets, is_closed, layers, inspection)
    flip = _sheets_to_flip(sheets, facing, layers)[sheets.label]
    triangles = reversed_where(consistent, flip)

    kept = _kept_triangles(triangles, sheets.label, facing.hidden, layers)
    if not kept.any():
        raise InputError("a body must have a volume: this one is flat, with every face lying on another")
    _refuse_imbalance(points, triangles[kept], inspection)
    if len(layers.a):
        # Parity cannot tell parts that touch from parts that overlap with flush faces. The winding numbers now can.
        corners = points[triangles[kept]]
        if flip.any() or not kept.all():
            layers = Layers(corners, inspection.rounding_distance)
        _refuse_overlap(corners, layers.borders_overlap, inspection)

    was_reversed = sheets.reverse ^ flip
    inspection.note(int((~kept).sum()), "dropped", "face between parts", "faces between parts")
    inspection.note(int(was_reversed[kept].sum()), "reversed the winding of", "face", "faces")
    # A shell that was given as a solid, and has become a cavity, may not be what the user meant.
    volumes = np.bincount(sheets.label, np.where(kept, cone_volumes(points[triangles]), 0.0))
    became_cavity = is_closed & (volumes < 0) & holds_for_most(sheets.label, was_reversed)
    effect = f"which takes {inspection.volume_text(volumes[became_cavity].sum())} from the volume"
    inspection.note(int(became_cavity.sum()), "took", "inner shell as a cavity", "inner shells as cavities", effect)
    return triangles[kept]


def _facing_of_sheets(
    corners: np.ndarray, sheets: Sheets, is_closed: np.ndarray, layers: Layers, inspection: Inspection
) -> _Facing:
    """Find which way each sheet faces, and refuse the overlaps that show up in doing so."""
    sheet = sheets.label
    sense = layers.facing  # of each triangle: 1 out of the solid, -1 into it, and 0 for neither
    outward = holds_for_any(sheet, sense == 1)
    inward = holds_for_any(sheet, sense == -1)
    # A sheet that faces both ways runs into another part. The smaller share of its triangles is blamed.
    minority = np.where(np.bincount(sheet, sense) > 0, -1, 1)
    _refuse_overlap(corners, (outward & inward)[sheet] & (sense == minority[sheet]), inspection)

    # A triangle is *bare* if parity finds empty space on both sides of its layer. Either it is one side of a foil, as
    # in a hollow ball whose two shells nearly coincide. Or two parts have their outer faces in one place, as two equal
    # cubes do, so that parity counts their common inside as empty. Thinner layers can part only a foil's sides.
    is_bare = (sense == 0) & (layers.front % 2 == 0)
    may_be_foil = is_closed & holds_for_all(sheet, is_bare)
    if may_be_foil.any():
        fine_sense = Layers(corners, THINNEST_FOIL_IN_ROUND_OFFS * inspection.round_off).facing
        outward |= may_be_foil & holds_for_all(sheet, fine_sense > 0)
        inward |= may_be_foil & holds_for_all(sheet, fine_sense < 0)
        is_foil = may_be_foil & (outward | inward)
        is_bare &= ~is_foil[sheet]
    # For the bare faces that remain, the input's winding is the only evidence. The two sides of a flat sheet oppose
    # each other, and are dropped as hidden. Faces wound alike are taken for two parts', and refused rather than lost.
    same_way_in_input = layers.same_way ^ sheets.reverse[layers.a] ^ sheets.reverse[layers.b]
    _refuse_overlap(corners[layers.a], is_bare[layers.a] & same_way_in_input, inspection)
    return _Facing(outward, inward)


def _sheets_to_flip(sheets: Sheets, facing: _Facing, layers: Layers) -> np.ndarray:
    """Return which of the consistently wound sheets to reverse.

    A visible sheet must face outward. A hidden one must oppose the sheet that it lies on. Where those rules leave a
    choice, a hidden sheet is wound as most of its triangles were in the input.
    """
    hidden = facing.hidden
    # This is a colouring in which the colours are "flipped" and "not flipped". Sheet s is node s + 1, and node 0 is an
    # anchor that is not flipped. A visible sheet differs from the anchor if it faces inward.
    visible = np.flatnonzero(~hidden)
    anchor = np.zeros_like(visible)
    # Of two sheets that lie on each other and face the same way, one must flip. A layer of three or more says nothing.
    a = sheets.label[layers.a]
    b = sheets.label[layers.b]
    must_oppose = (hidden[a] | hidden[b]) & (layers.layer_size[layers.a] == 2)
    colouring = two_colours(
        len(hidden) + 1,
        np.concatenate([a[must_oppose] + 1, visible + 1]),
        np.concatenate([b[must_oppose] + 1, anchor]),
        differ=np.concatenate([layers.same_way[must_oppose], facing.inward[visible]]),
    )
    # The colours are relative to each component's root, which is the anchor or else a hidden sheet.
    flip_restores_input = holds_for_most(sheets.label, sheets.reverse)
    root_is_flipped = np.append(False, flip_restores_input)[colouring.root]
    is_flipped = (colouring.differs ^ root_is_flipped)[1:]
    return np.where(hidden, is_flipped, facing.inward)


def _refuse_overlap(corners: np.ndarray, is_buried: np.ndarray, inspection: Inspection) -> None:
    if is_buried.any():
        raise OverlapError(
            f"parts must not overlap: {counted(is_buried.sum(), 'face lies', 'faces lie')} within another part, "
            f"one at {inspection.place(corners[is_buried.argmax()].mean(axis=0))}"
        )


def _refuse_imbalance(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> None:
    edges = Edges(triangles)
    is_unbalanced = edges.imbalance != 0
    if is_unbalanced.any():
        example = points[edges.start[is_unbalanced[edges.edge].argmax()]]
        raise OverlapError(
            f"parts must not overlap: they cut through each other along "
            f"{counted(is_unbalanced.sum(), 'edge', 'edges')}, one at {inspection.place(example)}"
        )
