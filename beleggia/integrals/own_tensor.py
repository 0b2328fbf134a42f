"""The mean of a uniformly magnetized body's tensor over its own volume, by the cheapest method that meets `tol`."""

from ..backends.protocol import Backend
from ..bodies.body import Body
from ..numerics.estimate import AIM, Estimate
from ..operators import costs
from ..tools.errors import InputError
from ..tools.threads import serial_blas
from . import along_edges, many_shells, spectral
from .voxel_pairs import VoxelBody

# The default tolerance, by the most triangles that it applies to. Each keeps the largest such body to a few seconds.
DEFAULT_TOLS = {300: 1e-10, 1500: 1e-9, 8000: 1e-6}
# This is for meshes of more triangles. The defaults of `fluxmetric` and `interaction` follow from these too, and the
# public docstrings and docs/conventions.md quote them. Soft bodies have defaults of their own.
DEFAULT_TOL_OF_LARGE_MESHES = 1e-4
# Closed forms lose about this much to round-off.
CLOSED_FORM_ROUNDING = 1e-14
# Asked for by name, the Fourier method aims at this by default.
DEFAULT_FOURIER_TOL = 1e-8
# It gives up before a step that would take this long.
MOST_FOURIER_SECONDS = 8
# Looking for a body's voxels takes about a millisecond, which is wasted on an integral shorter than this.
LEAST_SECONDS_FOR_VOXELS = 0.01
# The sum over voxels is preferred even if it takes this many times the edge integral's estimated time. It is exact to
# round-off, and a body of voxels has so many edges that the integral is slower than its estimate.
VOXEL_TIME_RATIO = 4
# Whether the Fourier method converges shows only by trying. It is tried if the edge integral has this many terms,
# which take about a second.
LEAST_TERMS_FOR_FOURIER = 4e8
# The trial ends before any one step that would take more than this share of the edge integral's time.
FOURIER_TRIAL_SHARE = 0.2


def default_tol(body: Body) -> float:
    triangles = body.mesh.facets.as_triangles if body.mesh else 0
    return next((tol for most, tol in DEFAULT_TOLS.items() if triangles <= most), DEFAULT_TOL_OF_LARGE_MESHES)


def own_tensor(body: Body, backend: Backend, tol: float | None = None, method: str = "auto") -> tuple[Estimate, str]:
    """Return the tensor, and the name of the method that gave it. Round-off may keep its error above `tol`."""
    if method == "fourier":
        return _by_fourier(body, backend, tol or DEFAULT_FOURIER_TOL), method
    if body.known_mean is not None:
        return Estimate(body.known_mean, rounding=CLOSED_FORM_ROUNDING), "closed form"

    tol = tol or default_tol(body)
    may_choose = method == "auto" and body.mesh is not None
    terms = along_edges.cost_in_terms(body, tol)
    seconds = terms * costs.seconds_per_multipole_term(backend)
    if may_choose and (estimate := _by_voxels(body, seconds)) and estimate.total_error <= tol:
        return estimate, "lattice"

    shell_of_triangle = many_shells.small_shells(body.mesh) if body.mesh else None
    # The integrals aim a little below the tolerance, which leaves room for round-off.
    if shell_of_triangle is not None:
        return many_shells.mean_tensor(body, shell_of_triangle, backend, AIM * tol), "surface"
    if may_choose and terms > LEAST_TERMS_FOR_FOURIER:
        for estimate in spectral.estimates(body, backend, tol, FOURIER_TRIAL_SHARE * seconds):
            if estimate.total_error <= tol:
                return estimate, "fourier"
    return along_edges.mean_tensor(body, backend, AIM * tol), "surface"


def _by_voxels(body: Body, seconds_along_edges: float) -> Estimate | None:
    """Return the tensor from the pairs of the body's voxels, if it is made of some and that pays."""
    voxels = VoxelBody.of(body) if seconds_along_edges > LEAST_SECONDS_FOR_VOXELS else None
    if not voxels or voxels.seconds >= VOXEL_TIME_RATIO * seconds_along_edges:
        return None
    with serial_blas():
        return voxels.mean_tensor()


def _by_fourier(body: Body, backend: Backend, tol: float) -> Estimate:
    reached = ""
    for estimate in spectral.estimates(body, backend, tol, MOST_FOURIER_SECONDS):
        if estimate.total_error <= tol:
            return estimate
        reached = f" (it reached {estimate.total_error:.1e})"
        if tol < 2 * estimate.rounding:
            break
    raise InputError(
        f'tol must be within reach of method="fourier", whose cost grows as (size / smallest feature)³; '
        f'got {tol:g}{reached}. Use method="surface"'
    )
