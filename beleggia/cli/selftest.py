"""Every kernel of a back end against the NumPy reference, and the reference against the closed form."""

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
from ..magnets.magnets import Magnets
from ..operators.choice import plan
from ..operators.direct import DirectSum
from ..operators.fourier.window import Window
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

# Of the largest value; the pipelines' tolerance too.
ALLOWED = {"float64": 1e-10, "float32": 1e-5}
GRID = Grid((14, 13, 9), (0.3, 0.25, 0.3), (0.1, 0.0, -0.2))
QUANTITIES = {
    "tensor": formulas.TENSOR,
    "vector g": formulas.UNIT_POTENTIALS,
    "potential": formulas.SCALAR_POTENTIAL,
    "potentials": formulas.BOTH_POTENTIALS,
    "field": formulas.H_FIELD,
    "gradient": formulas.H_GRADIENT,
}


class Case(NamedTuple):
    """`run(engine, precision)` should give what the numpy back end does, or else what `right()` does."""

    run: Callable[[Backend, Any], Any]
    single: bool = False  # whether it is tried in float32 too
    right: Callable[[], np.ndarray] | None = None
    slack: float = 1.0


@dataclass(frozen=True)
class Comparison:
    kernel: str
    precision: str
    difference: float
    allowed: float
    seconds: float
    failure: str = ""

    @property
    def passed(self) -> bool:
        return self.difference <= self.allowed


@cache
def _body() -> Polyhedron:
    """Large faces and a cluster of tiny ones, so that every branch of the kernels is taken."""
    random = np.random.default_rng(2003)
    tip = normalised(np.array([1.0, 2, 3]))
    spread = 0.02 * random.normal(size=(8, 2))
    cap = 1.3 * tip + spread @ plane_basis(tip) - 8 * (spread**2).sum(axis=1, keepdims=True) * tip
    return hull(np.concatenate([normalised(random.normal(size=(9, 3))), cap]))


@cache
def _magnets() -> Magnets:
    turn = np.array([[1, 2, 2], [2, 1, -2], [-2, 2, -1]]) / 3
    curved = [Ellipsoid(0.5, 0.7, 0.9), tube(0.3, 0.8, 1), cone(0.7, 1, 0.2)]
    bodies: list[Body] = [body.rotated(turn).translated(3 * axis) for body, axis in zip(curved, np.eye(3), strict=True)]
    return Magnets([_body(), *bodies], np.random.default_rng(2004).normal(size=(4, 3)))


@cache
def _points() -> np.ndarray:
    """Among the bodies, and in a distant cluster, for the fast sum's series."""
    points = np.random.default_rng(1987).normal(size=(512, 3))
    return np.vstack([points[:64], 0.2 * points[64:] + 12])


def _field(engine: Backend, precision: str, grid: Grid = GRID, **settings: Any) -> np.ndarray:
    return tensor_field(
        _body(), grid, tol=ALLOWED[precision], dtype=precision, backend=engine.name, **settings
    ).components


def _thin_grids(engine: Backend, precision: str) -> np.ndarray:
    grids = (Grid(shape, 0.4) for shape in ((1, 8, 9), (8, 9, 1), (1, 1, 9), (9, 1, 1), (1, 1, 1)))
    fields = [_field(engine, precision, grid, surface="smooth", boundary="periodic") for grid in grids]
    return np.concatenate([field.ravel() for field in fields])


def _distributions(quantity: Quantity) -> list[Distribution[Surfaces]]:
    distributions = _magnets()._assembly.distributions
    return distributions if quantity.takes_strengths else [Distribution(each.sources) for each in distributions]


def _summed(method: str, quantity: Quantity, engine: Backend, precision: str) -> np.ndarray:
    """Return the quantity of flat and of curved magnets, added up."""
    points = _magnets()._assembly.frame.local(_points())
    total = np.zeros((quantity.width, len(points)))
    for distribution in _distributions(quantity):
        allowed_error = np.inf if method == "direct" else 1e-12
        request = Request(
            distribution.sources, points, quantity, engine, allowed_error, 1e-3, dtype=np.dtype(precision)
        )
        total += plan(request, method).apply(distribution.strengths)
    return total


def _of_one_body(quantity: Quantity, points: np.ndarray, engine: Backend, precision: str) -> np.ndarray:
    return DirectSum(
        Request(_body().sources, points, quantity, engine, np.inf, 1e-3, dtype=np.dtype(precision))
    ).apply()


def _amplitude(places: Any, engine: Backend, precision: str) -> np.ndarray:
    surfaces = _body().sources, _distributions(formulas.TENSOR)[1].sources
    return np.array([engine.evaluate([kind.amplitude_table(None, NEVER)], places, precision) for kind in surfaces])


def _transform(modes: PointGrid, engine: Backend, precision: str) -> np.ndarray:
    mesh = _body().mesh
    nodes = SurfaceNodes(mesh.points, mesh.triangles, 1 + mesh.triangles[:, :2] % 3, mesh.normals @ [1, 1j, 0])
    return engine.download(
        engine.surface_transform(nodes, modes, ALLOWED[precision] / 10, np.dtype(precision), no_progress)
    )


def _eigen(engine: Backend, precision: str) -> np.ndarray:
    """The values, and the tensors put together again."""
    tensors = _points()[:64].reshape(6, -1).astype(precision)
    values, vectors = map(
        engine.download, engine.eigen(engine.upload(np.hstack([tensors, np.eye(6, dtype=precision)])))
    )
    return np.concatenate([values, (vectors * values[:, None] @ vectors.swapaxes(1, 2)).reshape(-1, 9)], axis=1)


def _product(engine: Backend, precision: str) -> np.ndarray:
    factors = (engine.upload(_points()[:56].reshape(shape).astype(precision)) for shape in ((14, 12), (12, 14)))
    return engine.download(engine.product(*factors))


def _slope(engine: Backend, precision: str) -> np.ndarray:
    field = Magnets(_body(), (1, 2, 3)).field
    return field(GRID, tol=10 * ALLOWED[precision], method="fourier", dtype=precision, backend=engine.name).H


def _soft_surface(engine: Backend, precision: str) -> np.ndarray:
    """The solid angles and the field of flat and curved panels, from afar and from close by."""
    layout = PanelLayout.joined([layout_of(body) for body in (_body(), cone(3, 1))])
    panels = Panels(layout.rows[[0, -1]], np.array([[2, 3], [3, 3]]), np.arange(2))
    density, points = panels.points @ [1, 2, 3], panels.points[::5] + 0.02 * _points()[0]
    angles = MultipoleDoubleLayer(ClosePairs(panels, 1e-3, 1.0, 1e-13), engine, 1e-10)(density[:, None])
    dipoles = PointDipoles(places=_points()[:64], area_vectors=_points()[:64], surface_tol=0.0)
    kinds: list[tuple[Sources, Quantity]] = [
        (dipoles, formulas.SOLID_ANGLES),
        (PointCurrents(places=points), formulas.CURL_TERMS_OF_A),
    ]
    by_multipoles = [
        plan(Request(sources, _points()[48:80], quantity, engine, 1e-6, 1e-2), "multipole").apply(
            _points()[: len(sources)]
        )
        for sources, quantity in kinds
    ]
    return np.concatenate(
        [angles, CurrentSheet(panels, density).field(points, engine, 1e-3), *by_multipoles], axis=None
    )


@cache
def _cases() -> dict[str, Case]:
    body, window, directions = _body(), Window.kaiser(1e-8, 20.0), _points()[:48]
    mesh, modes = body.mesh, PointGrid.of_modes((6, 5, 7), np.array([2.0, 3.0, 2.5]))
    waves = np.concatenate([directions * np.geomspace(1e-6, 20, 48)[:, None], 3 * mesh.normals])
    near = np.concatenate([directions, mesh.corners.mean(axis=1), mesh.points, mesh.points * (1 + 1e-5)])
    windows = [window.table(), window.with_reach(3.0).table(-1.0, kernel_range=2.0)]

    def exact() -> np.ndarray:
        return upper_triangle(tensor_at(body, GRID.points(), backend="numpy"))

    def of_body(quantity: Quantity, points: np.ndarray) -> Callable[[Backend, str], np.ndarray]:
        return partial(_of_one_body, quantity, points)

    cases = {
        "D(k) at points": Case(partial(_amplitude, waves), True),
        "D(k) on a grid": Case(partial(_amplitude, modes), True),
        "non-uniform FFT": Case(partial(_transform, modes), True),
        "window": Case(lambda engine, precision: engine.evaluate(windows, modes, precision), True),
        "tensor on edges": Case(of_body(formulas.TENSOR, near), True),
        "tensor, far": Case(of_body(formulas.TENSOR, 4000 * normalised(directions)), True),
        "vector g, far": Case(of_body(formulas.UNIT_POTENTIALS, 4000 * normalised(directions))),
    }
    for name, quantity in QUANTITIES.items():
        # The gradient of a body of revolution is taken by differences.
        direct, slack = partial(_summed, "direct", quantity), 100.0 if quantity.derivatives == 2 else 1.0
        cases[name] = Case(direct, quantity.flat.single, slack=slack)
        cases[f"{name}, fast"] = Case(
            partial(_summed, "multipole", quantity), False, partial(direct, backends.select("numpy"), "float64"), slack
        )
    return cases | {
        "phase": Case(lambda engine, _: _magnets().phase(_points()[:128, :2], tol=1e-10, backend=engine.name)),
        "soft surface": Case(_soft_surface),
        "matrix product": Case(_product, True),
        "eigen": Case(_eigen, True),
        "grid, direct": Case(partial(_field, method="direct"), True),
        "grid, periodic": Case(partial(_field, surface="smooth", boundary="periodic"), True),
        "grid, thin": Case(_thin_grids, True),
        "grid, Fourier": Case(partial(_field, method="fourier"), True, exact),
        "magnet, Fourier": Case(_slope, True, lambda: -as_matrices(exact()) @ [1, 2, 3], 10.0),
    }


@cache
def _expected(kernel: str, precision: str) -> np.ndarray:
    case = _cases()[kernel]
    # The window's width follows the tolerance, so a periodic field is compared at its own precision.
    return (
        case.right()
        if case.right
        else case.run(backends.select("numpy"), precision if "grid, " in kernel else "float64")
    )


def comparisons(engine: Backend) -> Iterator[Comparison]:
    for kernel, case in _cases().items():
        for precision in list(ALLOWED)[: 1 + case.single] if engine.name != "numpy" or case.right else ():
            expected, allowed = _expected(kernel, precision), case.slack * ALLOWED[precision]
            try:
                # The first run compiles and loads.
                for _ in range(1 + (engine.name == "cuda")):
                    start = time.perf_counter()
                    with engine.working(0, "the check"):
                        found = case.run(engine, precision)
                seconds = time.perf_counter() - start
            except Exception as error:
                yield Comparison(kernel, precision, np.inf, allowed, 0.0, " ".join(str(error).split())[:300])
                continue
            difference = float(np.abs(found - expected).max() / np.abs(expected).max())
            yield Comparison(kernel, precision, difference, allowed, seconds)
