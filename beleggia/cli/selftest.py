"""The comparisons of `beleggia check`: every kernel of a back end against the NumPy reference.

A kernel is one compiled routine of a back end, and each `Case` is a small computation through one or more of them.
Most must give what the numpy back end gives. Those of the multipole ("fast") and Fourier methods must give what the
direct method does, and so check the numpy back end too.
A new kernel needs a case in `_cases`: a test fails until the cases launch every kernel of the GPU.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .. import backends
from ..backends import formulas
from ..backends.formulas import Quantity
from ..backends.protocol import NEVER, Backend, PointGrid, SurfaceNodes
from ..bodies.body import Body
from ..bodies.ellipsoid import Ellipsoid
from ..bodies.polyhedron import Polyhedron
from ..bodies.revolved import cone, tube
from ..bodies.shapes import hull
from ..fields.at_points import tensor_at
from ..fields.on_grid import tensor_field
from ..grid import Grid
from ..integrals.tetrahedron_pairs import pair_integrals, tetrahedron_rows
from ..magnets.magnets import Magnets
from ..operators.choice import plan
from ..operators.direct import DirectSum
from ..operators.fourier.window import Window
from ..operators.hierarchical.blocks import BlockMatrix
from ..operators.interface import Request
from ..soft.current_sheet import CurrentSheet
from ..soft.double_layer import MultipoleDoubleLayer
from ..soft.panels.close_pairs import ClosePairs
from ..soft.panels.layout import PanelLayout, layout_of
from ..soft.panels.panels import Panels
from ..sources.distribution import Distribution
from ..sources.interface import Sources, Surfaces
from ..sources.point_sources import PointCurrents, PointDipoles
from ..tools.arrays import as_matrices, normalised, plane_basis, upper_triangle
from ..tools.progress import no_progress

# A difference may be this share of the largest value. The cases on grids ask for the same `tol`.
ALLOWED = {"float64": 1e-10, "float32": 1e-5}
# No two sides are equal, and none is a whole number of tiles, the cubes of `layouts.TILE_SIDE` points a side in
# which the kernels work near the surface.
GRID = Grid((14, 13, 9), (0.3, 0.25, 0.3), (0.1, 0.0, -0.2))
QUANTITIES = {
    "tensor": formulas.TENSOR,  # N
    "vector g": formulas.UNIT_POTENTIALS,  # the scalar potentials of a unit M along x, y and z; N is their gradient
    "potential": formulas.SCALAR_POTENTIAL,  # the scalar potential of a given M
    "potentials": formulas.BOTH_POTENTIALS,  # that, and the vector potential over µ0
    "field": formulas.H_FIELD,  # H
    "gradient": formulas.H_GRADIENT,  # the gradient of H
}
# The gradient of a body of revolution's field is taken by differences, which cost about two digits.
GRADIENT_ALLOWANCE = 100.0
# The field of a magnet by the Fourier method is asked for, and held to, this many times the usual tolerance.
MAGNET_ALLOWANCE = 10.0
# At this distance, a body of unit size is replaced by a cloud of point sources, since its faces' terms nearly cancel.
FAR_AWAY = 4000
# The direct sum is exact but for round-off, which the comparison judges. So its requests set no limit.
ANY_ERROR = np.inf
# A request's `tol` only chooses the order of the expansions. Its `allowed_error` sets the accuracy.
EXPANSION_TOL = 1e-3
# The panel at a cone's tip is resolved down to this distance from its own nodes. At its usual 1e-9 or so, round-off
# changes the solid angles by about 1e-7, so two correct back ends would not agree within `ALLOWED`.
TIP_GAP = 1e-3


class Case(NamedTuple):
    """`run(backend, precision)` should give what the numpy back end does, or else what `expected()` does."""

    run: Callable[[Backend, Any], Any]
    in_float32: bool = False  # whether it is tried in float32 too
    expected: Callable[[], np.ndarray] | None = None
    allowance: float = 1.0  # a factor on `ALLOWED`
    # The reference is in float64, unless the result depends on the tolerance, as the window of a field on a grid does.
    reference_in_same_precision: bool = False


@dataclass(frozen=True)
class Comparison:
    """One line of the check's table."""

    case_name: str
    precision: str
    difference: float  # over the largest expected value
    allowed: float
    seconds: float
    failure: str = ""  # the message of an exception

    @property
    def passed(self) -> bool:
        return self.difference <= self.allowed


@cache
def _body() -> Polyhedron:
    """Return a body with large faces and a cap of tiny ones, so that every branch of the kernels is taken."""
    random = np.random.default_rng(2003)
    tip = normalised(np.array([1.0, 2, 3]))
    spread = 0.02 * random.normal(size=(8, 2))
    cap = 1.3 * tip + spread @ plane_basis(tip) - 8 * (spread**2).sum(axis=1, keepdims=True) * tip
    return hull(np.concatenate([normalised(random.normal(size=(9, 3))), cap]))


@cache
def _magnets() -> Magnets:
    """Return one magnet of each kind: flat, an ellipsoid, and bodies of revolution with upright and slanted sides."""
    turn = np.array([[1, 2, 2], [2, 1, -2], [-2, 2, -1]]) / 3
    curved = [Ellipsoid(0.5, 0.7, 0.9), tube(0.3, 0.8, 1), cone(0.7, 1, 0.2)]
    bodies: list[Body] = [body.rotated(turn).translated(3 * axis) for body, axis in zip(curved, np.eye(3), strict=True)]
    return Magnets([_body(), *bodies], np.random.default_rng(2004).normal(size=(4, 3)))


@cache
def _points() -> np.ndarray:
    """Return 64 points among the bodies, and then a distant cluster that the expansions serve."""
    points = np.random.default_rng(1987).normal(size=(512, 3))
    return np.vstack([points[:64], 0.2 * points[64:] + 12])


def _tensor_field(backend: Backend, precision: str, grid: Grid = GRID, **settings: Any) -> np.ndarray:
    return tensor_field(
        _body(), grid, tol=ALLOWED[precision], dtype=precision, backend=backend.name, **settings
    ).components


def _thin_grids(backend: Backend, precision: str) -> np.ndarray:
    """Return fields on grids with axes of one point, which the transforms treat apart."""
    grids = (Grid(shape, 0.4) for shape in ((1, 8, 9), (8, 9, 1), (1, 1, 9), (9, 1, 1), (1, 1, 1)))
    fields = [_tensor_field(backend, precision, grid, surface="smooth", boundary="periodic") for grid in grids]
    return np.concatenate([field.ravel() for field in fields])


def _distributions(quantity: Quantity) -> list[Distribution[Surfaces]]:
    distributions = _magnets()._assembly.distributions
    return distributions if quantity.takes_strengths else [Distribution(each.sources) for each in distributions]


def _summed(method: str, quantity: Quantity, backend: Backend, precision: str) -> np.ndarray:
    """Return the quantity of flat and of curved magnets, added up."""
    points = _magnets()._assembly.frame.local(_points())
    total = np.zeros((quantity.width, len(points)))
    for distribution in _distributions(quantity):
        allowed_error = ANY_ERROR if method == "direct" else 1e-12
        request = Request(
            distribution.sources, points, quantity, backend, allowed_error, EXPANSION_TOL, dtype=np.dtype(precision)
        )
        total += plan(request, method).apply(distribution.strengths)
    return total


def _of_one_body(quantity: Quantity, points: np.ndarray, backend: Backend, precision: str) -> np.ndarray:
    request = Request(_body().sources, points, quantity, backend, ANY_ERROR, EXPANSION_TOL, dtype=np.dtype(precision))
    return DirectSum(request).apply()


def _amplitude(places: Any, backend: Backend, precision: str) -> np.ndarray:
    """Return the shape amplitude D(k), the Fourier transform of the shape, of the flat body and of the curved ones."""
    flat = _body().sources
    curved = _distributions(formulas.TENSOR)[1].sources
    tables = [surfaces.amplitude_table(strengths=None, cutoff=NEVER) for surfaces in (flat, curved)]
    return np.array([backend.evaluate([table], places, precision) for table in tables])


def _transform(modes: PointGrid, backend: Backend, precision: str) -> np.ndarray:
    """Return the non-uniform FFT of nodes whose rules have a mixture of orders."""
    mesh = _body().mesh
    orders = 1 + mesh.triangles[:, :2] % 3
    nodes = SurfaceNodes(mesh.points, mesh.triangles, orders, mesh.normals @ [1, 1j, 0])
    spectrum = backend.surface_transform(nodes, modes, ALLOWED[precision] / 10, np.dtype(precision), no_progress)
    return backend.download(spectrum)


def _eigen(backend: Backend, precision: str) -> np.ndarray:
    """Return the eigenvalues, and the tensors put together again, since the vectors themselves are not unique."""
    random_tensors = _points()[:64].reshape(6, -1)
    tensors = np.hstack([random_tensors, np.eye(6)]).astype(precision)
    values, vectors = map(backend.download, backend.eigen(backend.upload(tensors)))
    rebuilt = vectors * values[:, None] @ vectors.swapaxes(1, 2)
    return np.concatenate([values, rebuilt.reshape(-1, 9)], axis=1)


def _product(backend: Backend, precision: str) -> np.ndarray:
    numbers = _points()[:56].astype(precision)
    a = backend.upload(numbers.reshape(14, 12))
    b = backend.upload(numbers.reshape(12, 14))
    return backend.download(backend.product(a, b))


def _tetrahedron_pairs(backend: Backend, _precision: str) -> np.ndarray:
    """Return the integrals of a tetrahedron with itself, with some that share a face, edge or corner, and from afar."""
    points = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]) + 0.05 * _points()[:7]
    corners = points[[(0, 1, 2, 3), (0, 1, 2, 6), (0, 1, 5, 6), (0, 4, 5, 6)]]
    rows = tetrahedron_rows(np.concatenate([corners, corners[:1] + 5]))
    pairs = np.column_stack([np.zeros(len(rows), int), np.arange(len(rows))])
    return pair_integrals(rows, pairs, np.full(len(rows), 1e-13), backend).value


def _block_products(backend: Backend, precision: str) -> np.ndarray:
    """Return the products with a matrix and with its transpose, whose blocks fill no whole number of SIMD registers."""
    random = np.random.default_rng(1993)
    values = random.normal(size=(3, 11, 11)).astype(precision)
    matrix = BlockMatrix(values, rows=np.array([0, 0, 1]), columns=np.array([0, 1, 0]), backend=backend)
    x = backend.upload(random.normal(size=(2, 11)))
    products = backend.xp.zeros((2, 2, 11))
    for out, is_transposed in zip(products, (False, True), strict=True):
        matrix.add_product(x, out, is_transposed)
    return backend.download(products)


def _convolution(backend: Backend, precision: str) -> np.ndarray:
    M = _points()[:60].reshape(5, 4, 3, 3)
    return Magnets.from_array(M, spacing=(1, 2, 3)).operator(tol=1e-5, dtype=precision, backend=backend.name).apply(M)


def _phase(backend: Backend, _precision: str) -> np.ndarray:
    return _magnets().phase(_points()[:128, :2], tol=1e-10, backend=backend.name)


def _magnet_field(backend: Backend, precision: str) -> np.ndarray:
    magnet = Magnets(_body(), (1, 2, 3))
    tol = MAGNET_ALLOWANCE * ALLOWED[precision]
    return magnet.field(GRID, tol=tol, method="fourier", dtype=precision, backend=backend.name).H


def _soft_surface(backend: Backend, precision: str) -> np.ndarray:
    """Run the kernels for soft bodies (χ ≠ 0), whose surface is cut into panels, from afar and from close by.

    They give solid angles and the fields of currents. Both back ends get the same inputs, so any numbers will do.
    """
    layout = PanelLayout.joined([layout_of(body) for body in (_body(), cone(3, 1))])
    # The first panel is flat and has 2 × 3 nodes. The last is curved and has 3 × 3.
    rows = layout.rows[[0, -1]]
    rows["least_gap"][-1] = TIP_GAP
    panels = Panels(rows=rows, orders=np.array([[2, 3], [3, 3]]), shell=np.arange(2))
    density = panels.points @ [1, 2, 3]
    points = panels.points[::5] + 0.02 * _points()[0]
    close_pairs = ClosePairs(panels, error_per_pair=1e-3, thickness=1.0, surface_tol=1e-13)
    angles = MultipoleDoubleLayer(close_pairs, backend, tol=1e-10)(density[:, None])
    dipoles = PointDipoles(places=_points()[:64], area_vectors=_points()[:64], surface_tol=0.0)
    kinds: list[tuple[Sources, Quantity]] = [
        (dipoles, formulas.SOLID_ANGLES),
        (PointCurrents(places=points), formulas.CURL_TERMS_OF_A),
    ]
    results = [angles, CurrentSheet(panels, density).field(points, backend, tol=1e-3)]
    for sources, quantity in kinds:
        request = Request(sources, _points()[48:80], quantity, backend, allowed_error=1e-6, tol=1e-2)
        operator = plan(request, "multipole")
        results.append(operator.apply(_points()[: len(sources)]))
    return np.concatenate(results, axis=None)


def _cases_in_k() -> dict[str, Case]:
    modes = PointGrid.of_modes((6, 5, 7), np.array([2.0, 3.0, 2.5]))
    # Tiny wave vectors, and those along a face's normal, take the power series.
    of_all_sizes = _points()[:48] * np.geomspace(1e-6, 20, 48)[:, None]
    waves = np.concatenate([of_all_sizes, 3 * _body().mesh.normals])
    window = Window.kaiser(1e-8, 20.0)
    windows = [window.table(), window.with_reach(3.0).table(-1.0, kernel_range=2.0)]
    return {
        "D(k) at points": Case(partial(_amplitude, waves), in_float32=True),
        "D(k) on a grid": Case(partial(_amplitude, modes), in_float32=True),
        "non-uniform FFT": Case(partial(_transform, modes), in_float32=True),
        "window": Case(lambda backend, precision: backend.evaluate(windows, modes, precision), in_float32=True),
    }


def _cases_at_points() -> dict[str, Case]:
    """Return one body's hardest points, and then each quantity by the direct and the multipole method."""
    mesh = _body().mesh
    on_faces = mesh.corners.mean(axis=1)
    beside_corners = mesh.points * (1 + 1e-5)
    near = np.concatenate([_points()[:48], on_faces, mesh.points, beside_corners])
    far = FAR_AWAY * normalised(_points()[:48])
    cases = {
        # The only points on edges are the vertices, where several edges end.
        "tensor on edges": Case(partial(_of_one_body, formulas.TENSOR, near), in_float32=True),
        "tensor, far": Case(partial(_of_one_body, formulas.TENSOR, far), in_float32=True),
        "vector g, far": Case(partial(_of_one_body, formulas.UNIT_POTENTIALS, far)),
    }
    for name, quantity in QUANTITIES.items():
        allowance = GRADIENT_ALLOWANCE if quantity.derivatives == 2 else 1.0
        has_float32_kernel = quantity.flat.single
        cases[name] = Case(partial(_summed, "direct", quantity), in_float32=has_float32_kernel, allowance=allowance)
        cases[f"{name}, fast"] = Case(
            partial(_summed, "multipole", quantity),
            expected=partial(_summed, "direct", quantity, backends.select("numpy"), "float64"),
            allowance=allowance,
        )
    return cases


def _cases_on_grids() -> dict[str, Case]:
    def exact_tensor() -> np.ndarray:
        return upper_triangle(tensor_at(_body(), GRID.points(), backend="numpy"))

    def exact_field() -> np.ndarray:
        return -as_matrices(exact_tensor()) @ [1, 2, 3]

    against_numpy = partial(Case, in_float32=True, reference_in_same_precision=True)
    return {
        "grid, direct": against_numpy(partial(_tensor_field, method="direct")),
        "grid, periodic": against_numpy(partial(_tensor_field, surface="smooth", boundary="periodic")),
        "grid, thin": against_numpy(_thin_grids),
        "grid, Fourier": Case(partial(_tensor_field, method="fourier"), in_float32=True, expected=exact_tensor),
        "magnet, Fourier": Case(_magnet_field, in_float32=True, expected=exact_field, allowance=MAGNET_ALLOWANCE),
    }


@cache
def _cases() -> dict[str, Case]:
    return {
        **_cases_in_k(),
        **_cases_at_points(),
        "phase": Case(_phase),
        "soft surface": Case(_soft_surface),
        "tetrahedron pairs": Case(_tetrahedron_pairs),
        "block products": Case(_block_products, in_float32=True),
        "convolution": Case(_convolution, in_float32=True),
        "matrix product": Case(_product, in_float32=True),
        "eigen": Case(_eigen, in_float32=True),
        **_cases_on_grids(),
    }


@cache
def _expected(case_name: str, precision: str) -> np.ndarray:
    case = _cases()[case_name]
    if case.expected:
        return case.expected()
    return case.run(backends.select("numpy"), precision if case.reference_in_same_precision else "float64")


def _compare(backend: Backend, case_name: str, precision: str) -> Comparison:
    case = _cases()[case_name]
    allowed = case.allowance * ALLOWED[precision]
    # A GPU's first run compiles and loads, so its second is timed.
    runs = 2 if backend.name == "cuda" else 1
    try:
        expected = _expected(case_name, precision)
        for _ in range(runs):
            start = time.perf_counter()
            with backend.working(0, "the check"):
                result = case.run(backend, precision)
        seconds = time.perf_counter() - start
    except Exception as error:
        in_one_line = " ".join(str(error).split())[:300]
        return Comparison(case_name, precision, np.inf, allowed, 0.0, in_one_line)
    difference = float(np.abs(result - expected).max() / np.abs(expected).max())
    return Comparison(case_name, precision, difference, allowed, seconds)


def comparisons(backend: Backend) -> Iterator[Comparison]:
    """Run every case on a back end, in each of its precisions. A case that raises is reported as failed."""
    for case_name, case in _cases().items():
        # There is no point in comparing the numpy back end with itself.
        if backend.name == "numpy" and not case.expected:
            continue
        yield _compare(backend, case_name, "float64")
        if case.in_float32:
            yield _compare(backend, case_name, "float32")
