"""Winding every face outward. A point is inside if it is nested in an odd number of shells."""

import numpy as np

from ...arrays import normalised, plane_basis
from ...errors import InputError
from .geometry import Mesh, unit_normals
from .rays import crossings
from .survey import Survey, counted
from .topology import Edges, connected, renumbered, unclosed

# Rays run in directions that no drawn model favours.
_SKEW = normalised(np.array([0.2718, 0.3141, 0.9096]))
RAY_AXES = np.vstack([plane_basis(_SKEW), _SKEW])


def wound_outward(points: np.ndarray, triangles: np.ndarray, survey: Survey) -> np.ndarray:
    edges = Edges(triangles)
    patch, reverse = _consistent(edges, points, survey)
    consistent = np.where(reverse[:, None], triangles[:, ::-1], triangles)
    kept = np.ones(len(triangles), bool)
    if patch.max() == 0:
        reverse ^= Mesh(points, consistent).volume < 0
    else:
        facing = _facing(points[consistent], survey.slack)
        outward, inward = (np.bincount(patch, facing == side) > 0 for side in (1, -1))
        _refuse_overlap(points[triangles], facing, patch, outward & inward, survey)
        # A patch with the same medium on both sides throughout is a wall between parts that touch.
        bounded = unclosed(consistent, patch)
        kept = (outward | inward | ~bounded)[patch]
        if len(undecided := np.flatnonzero(~(outward | inward | bounded))):
            # Either a wall thinner than the slack, or a part that others touch all round.
            votes = np.bincount(patch, _facing(points[consistent], 16 * survey.round_off))
            for shell in undecided:
                inward[shell] = (votes[shell] or Mesh(points, consistent[patch == shell]).volume) < 0
        reverse ^= inward[patch]
    wound = np.where(reverse[:, None], triangles[:, ::-1], triangles)[kept]
    if not kept.any():
        raise InputError("a body must have a volume: this one is flat, with every face lying on another")
    if patch.max() > 0:
        _refuse_imbalance(points, wound, survey)
    survey.note(int((~kept).sum()), "dropped", "face between parts", "faces between parts")
    survey.note(int(reverse[kept].sum()), "reversed the winding of", "face", "faces")
    return wound


def _consistent(edges: Edges, points: np.ndarray, survey: Survey) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's patch, and whether to reverse it to agree with the first of that patch."""
    a, b = edges.twins()
    opposed = edges.start[a] == edges.start[b]
    # Node 2t is triangle t as given, and node 2t + 1 is it reversed.
    ours, theirs = 2 * (a // 3), 2 * (b // 3) + opposed
    label = connected(2 * len(edges.start) // 3, np.concatenate([ours, ours + 1]), np.concatenate([theirs, theirs ^ 1]))
    if (one_sided := label[::2] == label[1::2]).any():
        raise InputError(
            f"the surface must not cross itself: {one_sided.sum()} faces form a one-sided sheet, "
            f"one at {survey.place(points[edges.start[3 * one_sided.argmax()]])}"
        )
    return renumbered(label[::2] // 2), label[::2] % 2 == 1


def _facing(corners: np.ndarray, slack: float) -> np.ndarray:
    """1 where a triangle's normal leaves the body, -1 where it enters, 0 where the triangle lies on another."""
    slopes = unit_normals(corners) @ RAY_AXES.T
    steepest = np.abs(slopes).argmax(axis=1)
    facing = np.zeros(len(corners), int)
    for axis in np.unique(steepest).tolist():
        turned = corners @ np.roll(RAY_AXES, 2 - axis, axis=0).T
        chosen = np.flatnonzero(steepest == axis)
        centres = turned[chosen].mean(axis=1)
        above, level = np.zeros((2, len(chosen)), int)
        for ray, height in crossings(turned, centres[:, :2]):
            rise = height - centres[ray, 2]
            np.add.at(above, ray[rise > 2 * slack], 1)
            np.add.at(level, ray[np.abs(rise) <= 2 * slack], 1)
        facing[chosen] = level % 2 * (1 - 2 * (above % 2)) * np.sign(slopes[chosen, axis])
    return facing


def _refuse_overlap(
    corners: np.ndarray, facing: np.ndarray, patch: np.ndarray, torn: np.ndarray, survey: Survey
) -> None:
    if torn.any():
        minority = np.where(np.bincount(patch, facing) > 0, -1, 1)
        buried = torn[patch] & (facing == minority[patch])
        raise InputError(
            f"parts must not overlap: {counted(buried.sum(), 'face lies', 'faces lie')} inside another part, "
            f"one at {survey.place(corners[buried.argmax()].mean(axis=0))}"
        )


def _refuse_imbalance(points: np.ndarray, triangles: np.ndarray, survey: Survey) -> None:
    edges = Edges(triangles)
    if (bad := edges.imbalance != 0).any():
        raise InputError(
            f"parts must not overlap: they cut through each other along {counted(bad.sum(), 'edge', 'edges')}, "
            f"one at {survey.place(points[edges.start[bad[edges.edge].argmax()]])}"
        )
