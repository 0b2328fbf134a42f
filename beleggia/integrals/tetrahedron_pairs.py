"""The integral of one tetrahedron's tensor over another, for millions of pairs; see kernels/tetrahedron_pairs.h.

It is the integral along edges of two_bodies.py. Here each pair is so cheap that the quadrature must run in the kernel.
"""

from functools import cache

import numpy as np

from ..backends.formulas import TETRAHEDRON_PAIRS
from ..backends.layouts import (
    EDGE_CORNERS,
    FACE_CORNERS,
    MOST_EDGE_HALVINGS,
    MOST_GAUSS_NODES,
    PIECE_NUMBERS,
    TETRAHEDRON,
)
from ..backends.protocol import Backend
from ..numerics.estimate import Estimate
from ..numerics.quadrature import gauss
from ..tools.arrays import dot, length, normalised

# An edge that is halved takes a rule of the low order on each piece, unless the allowed error is below this share of
# the volumes. Both orders fill whole SIMD registers.
LOW_ORDER = 4
HIGH_ORDER = 8
LEAST_TOL_OF_LOW_ORDER = 3e-8


def tetrahedron_rows(corners: np.ndarray) -> np.ndarray:
    """Return the kernel's row for each tetrahedron, (tetrahedra, 4, 3), however it is wound."""
    spokes = corners[:, 1:] - corners[:, :1]
    volumes = dot(np.cross(spokes[:, 0], spokes[:, 1]), spokes[:, 2]) / 6
    corners = np.where(volumes[:, None, None] < 0, corners[:, [1, 0, 2, 3]], corners)
    of_faces = corners[:, FACE_CORNERS]
    sides = np.roll(of_faces, -1, axis=2) - of_faces
    area_vectors = np.cross(sides[:, :, 0], sides[:, :, 1]) / 2

    rows = np.empty(len(corners), TETRAHEDRON)
    rows["corners"] = corners
    rows["normals"] = normalised(area_vectors)
    rows["outward"] = np.cross(normalised(sides), rows["normals"][:, :, None])
    rows["areas"] = length(area_vectors)
    rows["lengths"] = length(corners[:, EDGE_CORNERS[:, 1]] - corners[:, EDGE_CORNERS[:, 0]])
    rows["centroid"] = corners.mean(axis=1)
    rows["radius"] = length(corners - rows["centroid"][:, None]).max(axis=1)
    rows["volume"] = np.abs(volumes)
    return rows


@cache
def _gauss_rules() -> np.ndarray:
    rules = np.zeros((MOST_GAUSS_NODES, 2, MOST_GAUSS_NODES))
    for order in range(1, MOST_GAUSS_NODES + 1):
        rules[order - 1, :, :order] = gauss(order)
    return rules


def pair_integrals(rows: np.ndarray, pairs: np.ndarray, allowed_errors: np.ndarray, backend: Backend) -> Estimate:
    """Return the six components, (pairs, 6), of the integral for each pair (pairs, 2) of the tetrahedra `rows`."""
    typical_tol = allowed_errors.mean() / rows["volume"].mean()
    order = LOW_ORDER if typical_tol > LEAST_TOL_OF_LOW_ORDER else HIGH_ORDER
    out = backend.xp.empty((len(pairs), 7))
    scratch = PIECE_NUMBERS * MOST_EDGE_HALVINGS
    backend.run(
        TETRAHEDRON_PAIRS, len(pairs), scratch, rows.view(float), pairs, allowed_errors, _gauss_rules(), order, out
    )
    results = backend.download(out)
    return Estimate(results[:, :6], results[:, 6])
