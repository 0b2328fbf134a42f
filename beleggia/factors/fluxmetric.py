"""`fluxmetric`: the average of the tensor over a section.

Inside the body N_nn = 1 - (the divergence of g within the section), so the average is a line integral round it.
"""

from functools import partial
from typing import Any

import numpy as np

from .. import arguments, backends
from ..arrays import dot, normalised
from ..backends.protocol import Backend
from ..bodies.adapters import as_body
from ..bodies.base import Body
from ..bodies.cylinder import Cylinder
from ..bodies.ellipsoid import Ellipsoid
from ..bodies.frame import EPSILON
from ..bodies.overlap_integrals import cylinder_middle
from ..bodies.polyhedron import Polyhedron
from ..bodies.sections import section_outline
from ..errors import InputError
from . import requests
from .line_integrals import integrate
from .mean import along
from .surface import Segments, direct_attraction
from .susceptibility import refinement

# A long bar's factor is tiny and is wanted to many digits, which a body of few faces gives cheaply.
FEW_FACES_TOL = 1e-13


def fluxmetric(
    body: Body, axis: Any = "z", *, chi: float = 0.0, tol: float | None = None, backend: str = "auto"
) -> float:
    """The fluxmetric (ballistic) factor -<H_d> / <M> along `axis`, on the section across it through the centroid.

    `axis` is "x", "y", "z" or a vector. Where a face lies in the section, its two sides are averaged.
    """
    body, normal = as_body(body), arguments.direction("axis", axis)
    chi, tol, engine = requests.susceptibility(chi), requests.tolerance(tol), backends.select(backend)
    if isinstance(body, Ellipsoid):
        # The field is uniform, so any section has the volume's factor.
        return float(along(body.mean_tensor, normal, np.array([chi]))[0][0])
    uniform = partial(uniform_section, body, normal, engine=engine)
    if chi != 0:
        return float(
            refinement.section_factors(body, normal, np.array([chi]), tol, engine, partial(uniform, None))[0][0]
        )
    factor, error = uniform(tol)
    requests.require_met(tol, error, "round-off")
    return factor


def uniform_section(body: Body, normal: np.ndarray, tol: float | None, engine: Backend) -> tuple[float, float]:
    usual = requests.default_tol(body)
    wanted = 0.9 * tol if tol else FEW_FACES_TOL if usual <= 1e-9 else usual / 10
    if isinstance(body, Cylinder):
        return _of_cylinder(body, normal @ body.orientation, wanted)
    assert isinstance(body, Polyhedron)
    return _of_polyhedron(body, normal, wanted, engine)


def _of_polyhedron(body: Polyhedron, normal: np.ndarray, tol: float, engine: Backend) -> tuple[float, float]:
    centre = body.local_centroid
    on_plane = np.abs((body.mesh.points - centre) @ normal) < body.snap
    sides = (1, -1) if on_plane[body.mesh.triangles].all(axis=1).any() else (1,)
    start, end = np.concatenate([section_outline(body, centre, normal, side) for side in sides]).swapaxes(0, 1)
    outward = np.cross(end - start, normal)
    area = dot(start - centre, outward).sum() / 2
    if area < 1e-9 * body.local_volume / body.local_size:
        raise InputError(f"the section through the centroid must cut the body; across {normal.tolist()} it misses")
    segments = Segments(start, end, outward[:, None, :] / area)
    # On a section that is small beside the body, the terms of g are small too.
    noise_share = min(1.0, 30 * np.sqrt(area) / body.local_size)
    flux, error = segments.integral(direct_attraction(body, engine, 0.0), body, tol, noise_share=noise_share)
    return 1 - float(flux[0]), error


def _of_cylinder(body: Cylinder, normal: np.ndarray, tol: float) -> tuple[float, float]:
    """`normal` is along the cylinder's own axes. The section is an ellipse, cut short by the ends."""
    radius, half_height = body.half[0], body.half[2]
    tilt_sine, tilt_cosine = float(np.hypot(*normal[:2])), abs(float(normal[2]))
    if tilt_sine < 1e-12:
        return float(cylinder_middle(radius, 2 * half_height)), EPSILON
    level = normalised(np.cross([0, 0, 1], normal))
    basis = np.array([level, np.cross(normal, level)]) @ body.orientation.T
    reach = min(radius / max(tilt_cosine, 1e-300), half_height / tilt_sine)
    arc = max(float(np.arcsin(min(reach * tilt_cosine / radius, 1.0))), 1e-150)
    area = 2 * radius * reach * (arc / np.sin(arc) + np.cos(arc))

    def rule(curve: np.ndarray, along: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Curve 0 is one curved side and curve 1 one chord; the opposite two give the same."""
        s, stretch = 2 * along - 1, reach / np.sin(arc)
        is_side = curve[:, None] == 0
        place = np.where(
            is_side, radius * np.cos(arc * s) + 1j * stretch * np.sin(arc * s), -radius * np.cos(arc) * s + 1j * reach
        )
        outward = np.where(
            is_side, arc * (stretch * np.cos(arc * s) + 1j * radius * np.sin(arc * s)), 1j * radius * np.cos(arc)
        )
        g = basis @ body.local_attraction(np.stack([place.real, place.imag], axis=-1).reshape(-1, 2) @ basis)
        flux = (g[0].reshape(s.shape) * outward.real + g[1].reshape(s.shape) * outward.imag) * (4 / area)
        return (weights * flux).sum(axis=2, keepdims=True)

    flux, error = integrate(rule, np.full(2, 8 * EPSILON * body.local_size * (radius + reach) / area), tol)
    return 1 - float(flux[0]), error
