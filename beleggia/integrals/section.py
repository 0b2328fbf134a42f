"""The mean of N_nn over the section through a body's centroid across the direction n, at χ = 0.

Inside the body the trace of N = grad g is 1, so N_nn is 1 less the divergence of g within the section. Its integral is
therefore the section's area less the flux of g out through the section's outline.
"""

import numpy as np

from ..backends.protocol import Backend
from ..bodies.body import Body
from ..geometry.curved_shape import Curves
from ..geometry.frame import EPSILON
from ..numerics.estimate import AIM, Estimate
from ..tools.arrays import dot, length
from ..tools.errors import InputError
from .own_tensor import default_tol
from .potentials import Domains, Potentials, Rule, Segments, Weighting, integrate
from .unit_potentials import cut_at_tiny_edges, unit_potentials, unit_potentials_for

# A long bar's factor is tiny and is wanted to many digits. A body of few faces gives this error cheaply.
FEW_FACES_SECTION_TOL = 1e-13
# A body has few faces if its default tolerance for the volume mean is at most this. Any other gets a tenth of its
# default, since a section has few edges.
FEW_FACES_DEFAULT_TOL = 1e-9
# A section below this share of the body's mean one only grazes it.
LEAST_AREA_SHARE = 1e-9
# g is a sum over the body's edges. Its terms are taken to be as large as the body on a section within this factor of
# its size. On a smaller one, as across a needle, they and their round-off are smaller in proportion. A higher number
# is more cautious, and refuses a tight `tol` sooner.
SMALL_SECTION_RATIO = 30
# `_outward_flux` crowds the nodes toward the ends of its curves by itself.
OUTLINE_RULE = Rule(graded=False)


def section_factor(body: Body, normal: np.ndarray, backend: Backend, tol: float | None = None) -> Estimate:
    """Return the mean over the section with this unit normal. Round-off may keep its error above `tol`."""
    known = body.known_section_mean(normal)
    if known is not None:
        return Estimate(known, rounding=EPSILON)
    allowed_error = AIM * tol if tol else _default_error(body)
    outline = body.local_section(body.local_centroid, normal)
    area = _area(body, outline, normal)
    if area.value < LEAST_AREA_SHARE * body.local_volume / body.local_size:
        raise InputError(f"the section through the centroid must cut the body; across {normal.tolist()} it misses")

    if body.mesh:
        start, end = outline.at(np.arange(outline.size)[:, None], np.array([[0.0, 1.0]]))[0].swapaxes(0, 1)
        sides = Segments(start, end, np.cross(end - start, normal)[:, None, :])
        pieces, _ = cut_at_tiny_edges(sides, body.mesh.facets)
        domains = pieces.as_domains()
        rule = Rule()
        g = unit_potentials_for(pieces, body, backend, allowed_error * area.value, rule)
    else:
        domains = _outward_flux(outline, normal)
        g = unit_potentials(body, backend)
        rule = OUTLINE_RULE
    rounding_share = min(1.0, SMALL_SECTION_RATIO * np.sqrt(area.value) / body.local_size)
    g = g._replace(rounding=rounding_share * g.rounding)
    flux = integrate(domains, g, allowed_error * area.value, rule).summed().times(1 / area.value)
    # The flux over the area is at most 1, so the area's relative error adds no more than itself. Its `rounding` is left
    # out: that is for terms as large as the body, and the area's are only as large as the section.
    return Estimate(1 - float(flux.value[0]), flux.error + area.error / area.value, flux.rounding)


def _default_error(body: Body) -> float:
    tol = default_tol(body)
    return FEW_FACES_SECTION_TOL if tol <= FEW_FACES_DEFAULT_TOL else tol / 10


def _outward_flux(outline: Curves, normal: np.ndarray) -> Domains:
    """Return the outline's curves, weighted to give the flux of a vector out through them."""

    def nodes(curves: np.ndarray, parameter: np.ndarray) -> tuple[np.ndarray, Weighting]:
        # A curve's tangent may grow as 1 / sqrt(along) toward an end. This change of variable cancels that, and does
        # so in floating point too, because its slope is computed from the rounded `along`.
        along = np.sin(np.pi / 2 * parameter) ** 2
        slope = np.pi * np.sqrt(along * (1 - along))
        places, tangents = outline.at(curves[:, None], along)
        outward = np.cross(slope[..., None] * tangents, normal)
        return places, lambda vectors: dot(vectors, outward)[..., None]

    rough_lengths = length(np.diff(outline.sampled(4), axis=1)).sum(axis=1)
    return Domains(nodes, 1, owners=np.zeros(outline.size, int), gains=rough_lengths)


def _area(body: Body, outline: Curves, normal: np.ndarray) -> Estimate:
    """Return the area within the outline, to round-off. It is the flux of r / 2, whose divergence in a plane is 1."""
    if not outline.size:
        return Estimate(0.0)
    half_radius = Potentials(lambda _, points: (points - body.local_centroid) / 2, EPSILON * body.local_size)
    area = integrate(_outward_flux(outline, normal), half_radius, 0.0, OUTLINE_RULE).summed()
    return area.with_value(float(area.value[0]))
