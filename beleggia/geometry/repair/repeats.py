"""Faces that are given more than once, with the same three vertices.

A repeat may be a slip of the program that wrote the file, and then one copy should stay. Or it may be the partition
between two parts that touch, which each of them has given, and then both copies should go. The faces do not say which,
so three readings are tried, and the first that leaves the surface closed is taken:

1. Opposite copies cancel, as between two cubes that touch and are both wound outward. So does a shell that is given
   twice within a solid, as a cavity and the core that fills it.
2. No copies cancel, as in one cube that has a face twice.
3. Any two copies cancel, as between two cubes that touch, of which one is wound inside out.

A *fin* is a sheet of no thickness that stands out from the solid, and is given once for each of its sides.
"""

from typing import NamedTuple

import numpy as np

from ...tools.errors import InputError
from .. import rays
from ..inspection import Inspection, OverlapError, counted
from ..mesh import Mesh, cone_volumes
from ..topology import Edges, group_rows, holds_for_all, pieces_of
from .layers import WITHIN


class _DistinctFaces(NamedTuple):
    """One copy of each face, wound as most of its copies are, in the order of the input."""

    triangles: np.ndarray  # (n, 3)
    copies: np.ndarray  # how often it was given
    net_copies: np.ndarray  # how many copies are left when opposite ones cancel


def without_repeats(points: np.ndarray, triangles: np.ndarray, inspection: Inspection) -> np.ndarray:
    """Return the triangles with mere repeats reduced to one copy, and without partitions that were given twice."""
    first_copy, face = group_rows(np.sort(triangles, axis=1))
    if len(first_copy) == len(triangles):
        return triangles
    faces = _distinct_faces(triangles, first_copy, face)

    if inspection.mesh_origin.wound:
        # The winding can be trusted, so opposite copies are partitions.
        uncancelled = faces.triangles[faces.net_copies > 0]
        if not len(uncancelled):
            raise InputError("a body must have a volume: every face of this one cancels against an opposite copy")
        if not Edges(uncancelled).imbalance.any():
            return uncancelled
        if not Edges(triangles).imbalance.any():
            # Solids that overlap keep their copies, and are found out later.
            return np.repeat(faces.triangles, faces.net_copies, axis=0)

    kept = faces.triangles[_faces_that_stay(points, faces, inspection)]
    inspection.note(len(triangles) - len(kept), "dropped", "repeated face", "repeated or shared faces")
    return kept


def _distinct_faces(triangles: np.ndarray, first_copy: np.ndarray, face: np.ndarray) -> _DistinctFaces:
    """Count the copies. `face` labels the triangles, and `first_copy` is the first triangle of each label."""
    # This is 1 for one cyclic order of three indices, and -1 for the other.
    a, b, c = triangles.T
    winding = np.sign(b - a) * np.sign(c - b) * np.sign(a - c)
    net_winding = np.bincount(face, winding).astype(int)
    # The last assignment to an entry wins, so going backward leaves the first copy that is wound like the majority.
    in_majority = np.flatnonzero(winding * net_winding[face] > 0)[::-1]
    representative = first_copy.copy()
    representative[face[in_majority]] = in_majority
    order = np.argsort(representative)
    return _DistinctFaces(triangles[representative[order]], np.bincount(face)[order], np.abs(net_winding[order]))


def _faces_that_stay(points: np.ndarray, faces: _DistinctFaces, inspection: Inspection) -> np.ndarray:
    """Return which faces stay, by the first reading that closes the surface. If none does, all stay."""
    triangles = faces.triangles
    piece = pieces_of(triangles)
    # A whole shell that is given twice, and is not wound as a cavity, may be a cavity and the core that fills it, like
    # a stone in a fruit. Then it bounds nothing, so it is dropped on trial. If it lies in no solid, it is restored.
    volumes = np.bincount(piece, cone_volumes(points[triangles]))
    is_wound_like_largest = volumes * volumes[np.abs(volumes).argmax()] > 0
    may_be_filled_cavity = holds_for_all(piece, faces.copies % 2 == 0) & is_wound_like_largest

    opposite_copies_cancel = (faces.net_copies > 0) & ~may_be_filled_cavity[piece]
    no_copies_cancel = np.ones(len(triangles), bool)
    any_two_copies_cancel = faces.copies % 2 == 1
    for stays in (opposite_copies_cancel, no_copies_cancel, any_two_copies_cancel):
        if not _is_closed(triangles[stays]):
            continue
        # A partition lies within the solid that stays. What cancels outside it is a fin, which goes, or a whole part
        # that was given twice, which comes back.
        cancels_outside = _cancels_outside(points, triangles, stays)
        # A doubled cube that touches the solid at a corner is known from a fin by being closed.
        is_closed_part = _closed_among(triangles, cancels_outside)
        # A piece of which nothing stays has no solid to be a fin of. It comes back even if it is open, as a doubled
        # cube with a crack is, so that this reading fails and the piece is not lost unseen.
        is_vanished_piece = cancels_outside & ~np.isin(piece, piece[stays])
        restored = is_closed_part | is_vanished_piece
        if not _is_closed(triangles[stays | restored]):
            continue
        # The two sides of a fin are wound against each other. Copies wound alike are two parts' outer faces.
        _refuse_shared_skin(points, triangles[cancels_outside & ~restored & (faces.net_copies > 0)], inspection)
        return stays | restored
    return no_copies_cancel


def _is_closed(triangles: np.ndarray) -> bool:
    return len(Edges(triangles).open) == 0


def _cancels_outside(points: np.ndarray, triangles: np.ndarray, stays: np.ndarray) -> np.ndarray:
    """Return which triangles do not stay, and lie outside the solid that the others bound."""
    is_outside = ~stays
    if stays.any() and not stays.all():
        samples = WITHIN @ points[triangles[~stays]]
        is_outside[~stays] = ~rays.inside(Mesh(points, triangles[stays]), samples)
    return is_outside


def _closed_among(triangles: np.ndarray, selected: np.ndarray) -> np.ndarray:
    """Return which of the selected triangles make closed surfaces by themselves."""
    piece = pieces_of(triangles[selected])
    open_pieces = piece[Edges(triangles[selected]).open // 3]
    is_closed = selected.copy()
    is_closed[selected] = ~np.isin(piece, open_pieces)
    return is_closed


def _refuse_shared_skin(points: np.ndarray, shared: np.ndarray, inspection: Inspection) -> None:
    if len(shared):
        raise OverlapError(
            f"parts must not overlap: they share {counted(len(shared), 'outer face', 'outer faces')}, "
            f"one at {inspection.place(points[shared[0]].mean(axis=0))}"
        )
