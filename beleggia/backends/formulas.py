"""Each formula and kernel that a back end runs, declared once: its name in `kernels/`, and its NumPy reference."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..tools.arrays import COMPONENT_AXES
from .reference import (
    amplitude,
    closed_form,
    curved,
    face_rows,
    far_field,
    harmonics,
    moments,
    point_sources,
    projection,
    translation,
)
from .reference import panel_integrals as cells

FORMULAS: dict[str, "Formula"] = {}
KERNELS: dict[str, "Kernel"] = {}


@dataclass(frozen=True, eq=False)
class Formula:
    """A sum over the rows of a table, which gives `width` numbers at each point.

    `reference(numbers, first, last, points, out)` adds the rows from `first` to `last`.
    """

    name: str
    width: int
    reference: Callable[..., None]
    plain: bool = True  # whether it is summed at any points
    listed: bool = True  # or at groups of points, each with its own list of rows
    single: bool = False  # whether the GPU may compute it in float32
    of_waves: bool = False  # its points are wave vectors, which need no more digits than the result
    is_complex: bool = False

    def __post_init__(self) -> None:
        FORMULAS[self.name] = self


@dataclass(frozen=True, eq=False)
class Kernel:
    """Work done item by item, which fills its last parameter. `reference(first, last, *arguments)` does some items."""

    name: str
    parameters: str
    reference: Callable[..., None]

    def __post_init__(self) -> None:
        KERNELS[self.name] = self

    def check_result(self, out: Any) -> None:
        if out.dtype != "float64" or not out.flags.c_contiguous:
            raise ValueError(f"the result of {self.name} must be contiguous float64, since a copy of it would be lost")

    @property
    def types(self) -> list[str]:
        return [parameter.split()[0] for parameter in self.parameters.split(",")]


@dataclass(frozen=True, eq=False)
class Quantity:
    """What is computed from sources: derivatives of the potentials of one or more charge densities.

    Each density is a *channel*. Each of `outputs` is a channel, followed by the axes along which its potential is
    differentiated. `flat`, `curved` and `cloud` are the formulas for flat faces (or point sources), for curved bodies,
    and for the cloud of dipoles that stands in for one body far away.
    """

    outputs: tuple[tuple[int, ...], ...]
    flat: Formula
    curved: Formula | None = None
    cloud: Formula | None = None
    is_negated: bool = False  # whether it is minus those derivatives, as H is

    def signed(self, strengths: Any) -> Any:
        """Return the strengths with which the formulas give this quantity, its sign included."""
        return -strengths if self.is_negated else strengths

    @property
    def takes_strengths(self) -> bool:
        """The tensor and its potentials take none: they are for a unit magnetization along x, y and z at once."""
        return self.cloud is None

    @property
    def width(self) -> int:
        return len(self.outputs)

    @property
    def channels(self) -> int:
        return 1 + max(output[0] for output in self.outputs)

    @property
    def derivatives(self) -> int:
        return len(self.outputs[0]) - 1


AMPLITUDE = Formula("Amplitude", 2, amplitude.amplitude, listed=False, single=True, of_waves=True, is_complex=True)
CURVED_AMPLITUDE = Formula("CurvedAmplitude", 2, curved.amplitude, listed=False, of_waves=True, is_complex=True)
WINDOW = Formula("Window", 1, amplitude.window, listed=False, single=True, of_waves=True)
PROJECTED_POTENTIAL = Formula("ShadowPotential", 1, projection.shadow_potential, plain=False)
PROJECTED_EXPANSION = Formula("ShadowSeries", 1, projection.shadow_series, plain=False)
# By whether the harmonics are the regular ones, and by width.
EXPANSIONS = {
    (regular, width): Formula(f"{name}<{width}>", width, partial(harmonics.series, regular), plain=False)
    for regular, name in ((True, "InnerSeries"), (False, "OuterSeries"))
    for width in (1, 3, 4, 6)
}

# With the normal's three components as densities: the tensor N, and the scalar potentials g of a unit magnetization
# along x, y and z. N is the gradient of g.
TENSOR = Quantity(
    COMPONENT_AXES,
    Formula("FacetSlope<3>", 6, partial(closed_form.slope, 3), single=True),
    Formula("CurvedField<TENSOR>", 6, curved.tensor),
    Formula("CloudTensor", 6, far_field.cloud_tensor, listed=False, single=True),
)
UNIT_POTENTIALS = Quantity(
    ((0,), (1,), (2,)),
    Formula("FacetPotential<3>", 3, partial(closed_form.potential, 3)),
    Formula("CurvedField<ATTRACTION>", 3, curved.attraction),
    Formula("CloudAttraction", 3, far_field.cloud_attraction, listed=False),
)
# With the density M·n: the scalar potential, the field H, and the gradient of H.
SCALAR_POTENTIAL = Quantity(
    ((0,),),
    Formula("FacetPotential<1>", 1, partial(closed_form.potential, 1)),
    Formula("CurvedField<POTENTIAL>", 1, curved.potential),
)
H_FIELD = Quantity(
    ((0, 0), (0, 1), (0, 2)),
    Formula("FacetSlope<1>", 3, partial(closed_form.slope, 1), single=True),
    Formula("CurvedField<SLOPE>", 3, curved.slope),
    is_negated=True,
)
H_GRADIENT = Quantity(
    tuple((0, *axes) for axes in COMPONENT_AXES),
    Formula("FacetCurvature", 6, closed_form.curvature),
    Formula("CurvedField<CURVATURE>", 6, curved.curvature),
    is_negated=True,
)
# With M·n and M × n: the scalar potential, and the vector potential over µ0.
BOTH_POTENTIALS = Quantity(
    ((0,), (1,), (2,), (3,)),
    Formula("FacetPotential<4>", 4, partial(closed_form.potential, 4)),
    Formula("CurvedField<POTENTIALS>", 4, curved.potentials),
)
# On the nodes of a soft body: three densities of dipoles, and the components of a current.
SOLID_ANGLES = Quantity(((0,), (1,), (2,)), Formula("DipoleAngles", 3, point_sources.dipole_angles))
CURL_TERMS_OF_A = Quantity(point_sources.CURL_TERMS, Formula("CurrentSlopes", 6, point_sources.current_slopes))

FACE_ROWS = Kernel(
    "FaceRows",
    "double* points, int* ends, int* offsets, double* measures, int* face_of, int* ring, int* clusters, int* chosen, "
    "int* places, int channels, double* out",
    face_rows.face_rows,
)
EXPANSION_ROWS = Kernel(
    "SeriesRows",
    "int* nodes, double* spheres, double* coefficients, int given, int* indices, double* weights, int made, int terms, "
    "int derivatives, double* out",
    harmonics.series_rows,
)
MOMENTS, PLANAR_MOMENTS = (
    Kernel(
        name,
        "double* points, int* triangles, double* charges, int* members, int* bounds, double* spheres, double* turns, "
        "int count, int order, int channels, double* out",
        partial(moments.moments, planar),
    )
    for planar, name in ((False, "Moments<false>"), (True, "Moments<true>"))
)
MULTIPOLE_TO_MULTIPOLE, MULTIPOLE_TO_LOCAL, LOCAL_TO_LOCAL = (
    Kernel(
        f"Translation<{way}>",
        "int* bounds, int* entries, double* sources, double* given, double* targets, int top_order, int channels, "
        "double* out",
        partial(translation.translate, way),
    )
    for way in ("UP", "ACROSS", "DOWN")
)
PANEL_SOLID_ANGLES, PANEL_FIELDS = (
    Kernel(
        name,
        "double* cells, double* targets, int* pairs, double* rule, int nodes, int rows, int columns, double* out",
        partial(cells.cell_integrals, field),
    )
    for field, name in ((False, "CellIntegrals<false>"), (True, "CellIntegrals<true>"))
)
