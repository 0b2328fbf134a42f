"""`interaction`: the field of one body, averaged over another."""

import numpy as np

from .. import backends
from ..backends.formulas import TENSOR
from ..backends.protocol import Backend
from ..bodies.body import Body
from ..conversion.adapters import as_body
from ..geometry.frame import EPSILON
from ..geometry.inspection import Inspection
from ..geometry.intersections import refuse_crossings
from ..integrals.along_edges import Segments, attraction_of, edge_segments, face_term, flat, round_off_of
from ..numerics.adaptive import Integrals
from ..operators.direct import closed_form
from ..operators.evaluator import least_rows
from ..tools.arrays import as_matrices
from ..tools.errors import InputError
from . import requests

# From this many of the smaller body's radii apart, a cubature over it is cheap and nothing cancels.
FAR_RADII = 4


def interaction(source: Body, target: Body, *, backend: str = "auto") -> np.ndarray:
    """The mean over one body of the tensor N of another.

    Parameters
    ----------
    source, target : Body
        They may be apart, touch, or lie one within the other.
    backend : {"auto", "cuda", "cpu", "numpy"}
        One that is named and missing raises a `BackendError`.

    Returns
    -------
    ndarray, (3, 3)

    Examples
    --------
    >>> cube = bg.box(1, 1, 1)
    >>> print(bg.interaction(cube, cube.translated((0, 0, 1))).diagonal().round(5))
    [ 0.06751  0.06751 -0.13502]
    """
    source, target = as_body(source, "source"), as_body(target, "target")
    # The integral over either body of the other's field is the same.
    small, large = sorted((target, source), key=lambda body: body.local_box.radius * body.frame.unit)
    box, ratio = small.local_box, large.frame.unit / small.frame.unit
    gap = float(large.local_box.distance(_carried(box.centre, small, large))) * ratio - box.radius

    def work(engine: Backend) -> np.ndarray:
        with engine.working(0, "the interaction of two bodies"):
            if gap >= FAR_RADII * box.radius:
                nodes, weights = small.local_cubature(gap)
                return as_matrices(closed_form(large, TENSOR, engine, _carried(nodes, small, large)) @ weights)
            return (_by_edges if small.mesh and large.mesh else _by_surface)(small, large, engine)

    total = backends.run(backend, work, least_rows([large.poles], 100 * len(small.poles), 1e-9))
    return total * (small.frame.unit / target.frame.unit) ** 3 / target.local_volume


def _tolerance(small: Body, large: Body) -> float:
    """For the integral of N over the small body, in its local units."""
    tol = 0.01 * max(map(requests.default_tol, (small, large))) * small.local_volume
    return tol * min(1.0, (large.frame.unit / small.frame.unit) ** 3 * large.local_volume / large.local_size**3 * 10)


def _by_surface(small: Body, large: Body, engine: Backend) -> np.ndarray:
    """The volume integral of N is that of n g over the small body's surface."""
    poles, ratio = small.poles, large.frame.unit / small.frame.unit
    # The Gauss rule's error, which is held to this, is some hundred times that of the result.
    tol, count = 100 * _tolerance(small, large), len(poles.patch_items)
    extent = float(np.abs(_carried(small.local_bounds, small, large)).max())
    attraction, fast_error = attraction_of(large, engine, extent, 225 * count, 0.3 * tol / (ratio * small.local_area))

    def integrand(patch: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        at = poles.surface(patch, u, v)
        g = attraction(_carried(at.places, small, large)) * (ratio * at.areas[..., None])
        return (g[..., :, None] * at.normals[..., None, :]).reshape(*u.shape, 9)

    noise = np.full(count, ratio * (round_off_of(large) + fast_error) * small.local_area / count)
    total = Integrals(integrand, noise, dimensions=2, order=7 if count < 500 else 3).to(tol)[0].reshape(3, 3)
    return (total + total.T) / 2


def _carried(points: np.ndarray, origin: Body, destination: Body) -> np.ndarray:
    """Local points of one body in the local coordinates of another."""
    return (origin.frame.origin - destination.frame.origin + origin.frame.unit * points) / destination.frame.unit


def _by_edges(small: Body, large: Body, engine: Backend) -> np.ndarray:
    """In the small body's local units; see surface.py. Where faces touch, their Poisson terms cancel."""
    tol, total = _tolerance(small, large), np.zeros((3, 3))
    inner = _nested(small, large)
    for body, other in ((small, large), (large, small)):
        centre, to_small = _carried(small.local_centroid, small, body), (body.frame.unit / small.frame.unit) ** 3
        ratio = other.frame.unit / body.frame.unit
        segments = edge_segments(flat(body).facets, centre, to_small * ratio / 3)
        segments = Segments(
            _carried(segments.start, body, other), _carried(segments.end, body, other), segments.weights
        )
        total += as_matrices(segments.integral(other, engine, tol)[0])
        if body is inner:
            total += to_small * face_term(flat(body).facets, centre) / 3
            inner = None
    return total


def _nested(small: Body, large: Body) -> Body | None:
    """The body that lies within the other, if one does. Bodies that overlap in part are refused."""
    corners = np.concatenate([_carried(flat(small).corners, small, large), flat(large).corners])
    overlap = InputError("source and target must be apart, touch, or lie one within the other; these overlap in part")
    try:
        refuse_crossings(corners, Inspection(large.frame, corners.reshape(-1, 3), EPSILON))
    except InputError as crossing:
        raise overlap from crossing

    def beside_faces(body: Body, other: Body, side: int) -> np.ndarray:
        """Whether points just outside (1) or inside (-1) each triangle of `body` lie in `other`."""
        step = max(
            1e-7 * body.local_volume / body.local_area,
            8 * body.surface_tol,
            8 * other.surface_tol * other.frame.unit / body.frame.unit,
        )
        points = flat(body).corners.mean(axis=1) + side * step * flat(body).normals
        return other.local_locate(_carried(points, body, other))[0]

    pairs = ((small, large), (large, small))
    buried = [beside_faces(body, other, -1) for body, other in pairs]
    if not (buried[0].any() or buried[1].any()):
        return None
    for (body, other), within in zip(pairs, buried, strict=True):
        if within.all() and not beside_faces(other, body, 1).any():
            return body
    raise overlap
