"""`interaction`: the field of one body, averaged over another."""

import numpy as np

from .. import backends
from ..arrays import as_matrices
from ..backends.protocol import Backend
from ..bodies.adapters import as_body
from ..bodies.base import Body
from ..bodies.frame import EPSILON
from ..bodies.mesh.intersections import refuse_crossings
from ..bodies.mesh.survey import Survey
from ..bodies.polyhedron import Polyhedron
from ..closed_form import closed_form
from ..errors import InputError
from . import requests
from .surface import Segments, direct_attraction, edge_segments, face_term

# From this many of the smaller body's radii apart, a cubature over it is cheap and nothing cancels.
FAR_RADII = 4


def interaction(source: Body, target: Body, *, backend: str = "auto") -> np.ndarray:
    """The mean over `target` of the tensor field N of `source`, 3x3.

    Polyhedra may be apart, touch, or lie one within the other. Curved bodies must be well apart.
    """
    source, target, engine = as_body(source, "source"), as_body(target, "target"), backends.select(backend)
    # The integral over either body of the other's field is the same.
    small, large = sorted((target, source), key=lambda body: body.local_box.radius * body.frame.unit)
    box = small.local_box
    gap = (
        large.local_box.distance(_carried(box.centre, small, large)) * large.frame.unit / small.frame.unit - box.radius
    )
    if gap >= FAR_RADII * box.radius:
        nodes, weights = small.local_cubature(float(gap))
        total = as_matrices(closed_form(large, "Tensor", engine, _carried(nodes, small, large)) @ weights)
    elif isinstance(small, Polyhedron) and isinstance(large, Polyhedron):
        total = _by_edges(small, large, engine)
    else:
        raise InputError(f"source and target must be polyhedra unless they are well apart; got {source} and {target}")
    return total * (small.frame.unit / target.frame.unit) ** 3 / target.local_volume


def _carried(points: np.ndarray, origin: Body, destination: Body) -> np.ndarray:
    """Local points of one body in the local coordinates of another."""
    return (origin.frame.origin - destination.frame.origin + origin.frame.unit * points) / destination.frame.unit


def _by_edges(small: Polyhedron, large: Polyhedron, engine: Backend) -> np.ndarray:
    """In the small body's local units; see surface.py. Where faces touch, their Poisson terms cancel."""
    tol = 0.01 * max(map(requests.default_tol, (small, large))) * small.local_volume
    tol *= min(1.0, (large.frame.unit / small.frame.unit) ** 3 * large.local_volume / large.local_size**3 * 10)
    total = np.zeros((3, 3))
    inner = _nested(small, large)
    for body, other in ((small, large), (large, small)):
        centre, to_small = _carried(small.local_centroid, small, body), (body.frame.unit / small.frame.unit) ** 3
        ratio = other.frame.unit / body.frame.unit
        segments = edge_segments(body.mesh.facets, centre, to_small * ratio / 3)[0]
        segments = Segments(
            _carried(segments.start, body, other), _carried(segments.end, body, other), segments.weights
        )
        extent = float(max(np.abs(segments.start).max(), np.abs(segments.end).max()))
        total += as_matrices(segments.integral(direct_attraction(other, engine, extent), other, tol)[0])
        if body is inner:
            total += to_small * face_term(body.mesh.facets, centre) / 3
            inner = None
    return total


def _nested(small: Polyhedron, large: Polyhedron) -> Polyhedron | None:
    """The body that lies within the other, if one does. Bodies that overlap in part are refused."""
    corners = np.concatenate([_carried(small.mesh.corners, small, large), large.mesh.corners])
    overlap = InputError("source and target must be apart, touch, or lie one within the other; these overlap in part")
    try:
        refuse_crossings(corners, Survey(large.frame, corners.reshape(-1, 3), EPSILON))
    except InputError as crossing:
        raise overlap from crossing

    def beside_faces(body: Polyhedron, other: Polyhedron, side: int) -> np.ndarray:
        """Whether points just outside (1) or inside (-1) each triangle of `body` lie in `other`."""
        step = max(
            1e-7 * body.local_volume / body.local_area,
            8 * body.snap,
            8 * other.snap * other.frame.unit / body.frame.unit,
        )
        points = body.mesh.corners.mean(axis=1) + side * step * body.mesh.normals
        return other.local_locate(_carried(points, body, other))[0]

    pairs = ((small, large), (large, small))
    buried = [beside_faces(body, other, -1) for body, other in pairs]
    if not (buried[0].any() or buried[1].any()):
        return None
    for (body, other), within in zip(pairs, buried, strict=True):
        if within.all() and not beside_faces(other, body, 1).any():
            return body
    raise overlap
