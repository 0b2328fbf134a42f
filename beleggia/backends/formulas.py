"""Each formula and kernel that a back end runs, declared once: its name in `kernels/`, and its NumPy twin.

A `Formula` is a sum over the rows of a table, at any points. A `Kernel` does independent items of any other work.
Making either one registers it in `FORMULAS` or `KERNELS`, where the back ends find it by name. A `Quantity` says
which formulas give one physical quantity for each kind of source.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..tools.arrays import COMPONENT_AXES
from .reference import (
    amplitude,
    block_products,
    closed_form,
    curved,
    face_rows,
    far_field,
    harmonics,
    moments,
    panel_integrals,
    point_sources,
    projection,
    tetrahedron_pairs,
    translation,
    window,
)
from .reference.translation import TranslationKind

FORMULAS: dict[str, "Formula"] = {}
KERNELS: dict[str, "Kernel"] = {}
# NumPy's names for the C types of a kernel's arrays of real numbers. Its other parameters are "int" and "int*".
REAL_TYPES = {"double*": "float64", "float*": "float32"}


@dataclass(frozen=True, eq=False)
class Formula:
    """A sum over the rows of a table, which gives `width` numbers at each point.

    `reference(numbers, first, last, points, out)` adds the rows in `numbers[first:last]`, at points (n, 3), to
    `out` (width, n).
    """

    name: str  # of its struct in `kernels/`
    width: int
    reference: Callable[..., None]
    plain: bool = True  # whether `Backend.evaluate` takes it
    listed: bool = True  # whether `Backend.add_listed` takes it
    single: bool = False  # whether the GPU may compute it in float32
    of_waves: bool = False  # whether its points are wave vectors, which need no more digits than the result
    is_complex: bool = False  # whether its two numbers are a real and an imaginary part

    def __post_init__(self) -> None:
        FORMULAS[self.name] = self


@dataclass(frozen=True, eq=False)
class Kernel:
    """Work that `Backend.run` does item by item, and whose result goes into the last parameter.

    `reference(first, last, *arguments)` does the items from `first` to before `last`. The header's `run` says what
    each parameter holds.
    """

    name: str  # of its struct in `kernels/`
    parameters: dict[str, str]  # the name and the C type of each, in order
    reference: Callable[..., None]

    def __post_init__(self) -> None:
        KERNELS[self.name] = self

    def check_result(self, out: Any) -> None:
        if out.dtype != "float64" or not out.flags.c_contiguous:
            raise ValueError(f"the result of {self.name} must be contiguous float64, since a copy of it would be lost")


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
    # The tensor and its potentials take none: they are for a unit magnetization along x, y and z at once.
    # Only such a quantity may have a `cloud`.
    takes_strengths: bool = True

    def signed(self, strengths: Any) -> Any:
        """Return the strengths with which the formulas give this quantity, its sign included."""
        return -strengths if self.is_negated else strengths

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
WINDOW = Formula("Window", 1, window.window, listed=False, single=True, of_waves=True)
PROJECTED_POTENTIAL = Formula("ProjectedPotential", 1, projection.projected_potential, plain=False)
PROJECTED_EXPANSION = Formula("ProjectedExpansion", 1, projection.projected_expansion, plain=False)
# The key says whether the harmonics are the regular ones, as in a local expansion, and gives the width.
EXPANSIONS = {
    (regular, width): Formula(f"{name}<{width}>", width, partial(harmonics.expansion, regular), plain=False)
    for regular, name in ((True, "LocalExpansion"), (False, "MultipoleExpansion"))
    for width in (1, 3, 4, 6)
}

# With the normal's three components as densities: the tensor N, and the scalar potentials g of a unit magnetization
# along x, y and z. N is the gradient of g.
TENSOR = Quantity(
    COMPONENT_AXES,
    Formula("FacetField<3>", 6, partial(closed_form.field, 3), single=True),
    Formula("CurvedField<TENSOR>", 6, curved.tensor),
    Formula("CloudTensor", 6, far_field.cloud_tensor, listed=False, single=True),
    takes_strengths=False,
)
UNIT_POTENTIALS = Quantity(
    ((0,), (1,), (2,)),
    Formula("FacetPotential<3>", 3, partial(closed_form.potential, 3)),
    Formula("CurvedField<UNIT_POTENTIALS>", 3, curved.unit_potentials),
    Formula("CloudUnitPotentials", 3, far_field.cloud_unit_potentials, listed=False),
    takes_strengths=False,
)
# With the density M·n: the scalar potential, the field H, and the gradient of H.
SCALAR_POTENTIAL = Quantity(
    ((0,),),
    Formula("FacetPotential<1>", 1, partial(closed_form.potential, 1)),
    Formula("CurvedField<SCALAR_POTENTIAL>", 1, curved.scalar_potential),
)
H_FIELD = Quantity(
    ((0, 0), (0, 1), (0, 2)),
    Formula("FacetField<1>", 3, partial(closed_form.field, 1), single=True),
    Formula("CurvedField<H_FIELD>", 3, curved.field),
    is_negated=True,
)
H_GRADIENT = Quantity(
    tuple((0, *axes) for axes in COMPONENT_AXES),
    Formula("FacetFieldGradient", 6, closed_form.field_gradient),
    Formula("CurvedField<H_GRADIENT>", 6, curved.field_gradient),
    is_negated=True,
)
# With M·n and M × n: the scalar potential, and the vector potential over µ0.
BOTH_POTENTIALS = Quantity(
    ((0,), (1,), (2,), (3,)),
    Formula("FacetPotential<4>", 4, partial(closed_form.potential, 4)),
    Formula("CurvedField<BOTH_POTENTIALS>", 4, curved.both_potentials),
)
# On the nodes of a soft body: three densities of dipoles, and the components of a current.
SOLID_ANGLES = Quantity(((0,), (1,), (2,)), Formula("DipoleAngles", 3, point_sources.dipole_angles))
CURL_TERMS_OF_A = Quantity(point_sources.CURL_TERMS, Formula("CurrentCurlTerms", 6, point_sources.current_curl_terms))

FACE_ROWS = Kernel(
    "FaceRows",
    {
        "points": "double*",
        "ends": "int*",
        "offsets": "int*",
        "measures": "double*",
        "face_of": "int*",
        "ring": "int*",
        "clusters": "int*",
        "faces": "int*",
        "places": "int*",
        "channels": "int",
        "out": "double*",
    },
    face_rows.face_rows,
)
EXPANSION_ROWS = Kernel(
    "ExpansionRows",
    {
        "clusters": "int*",
        "spheres": "double*",
        "coefficients": "double*",
        "coefficient_count": "int",
        "indices": "int*",
        "weights": "double*",
        "factor_count": "int",
        "terms": "int",
        "derivatives": "int",
        "out": "double*",
    },
    harmonics.expansion_rows,
)

_MOMENT_PARAMETERS = {
    "points": "double*",
    "triangles": "int*",
    "charges": "double*",
    "members": "int*",
    "bounds": "int*",
    "spheres": "double*",
    "roots_of_unity": "double*",
    "count": "int",
    "order": "int",
    "channels": "int",
    "out": "double*",
}
MOMENTS = Kernel("Moments<false>", _MOMENT_PARAMETERS, partial(moments.moments, False))
PLANAR_MOMENTS = Kernel("Moments<true>", _MOMENT_PARAMETERS, partial(moments.moments, True))

_TRANSLATION_PARAMETERS = {
    "bounds": "int*",
    "entries": "int*",
    "sources": "double*",
    "coefficients": "double*",
    "targets": "double*",
    "top_order": "int",
    "channels": "int",
    "out": "double*",
}


def _translation(kind: TranslationKind) -> Kernel:
    return Kernel(f"Translation<{kind.name}>", _TRANSLATION_PARAMETERS, partial(translation.translate, kind))


MULTIPOLE_TO_MULTIPOLE = _translation(TranslationKind.MULTIPOLE_TO_MULTIPOLE)
MULTIPOLE_TO_LOCAL = _translation(TranslationKind.MULTIPOLE_TO_LOCAL)
LOCAL_TO_LOCAL = _translation(TranslationKind.LOCAL_TO_LOCAL)

_PANEL_PARAMETERS = {
    "panels": "double*",
    "targets": "double*",
    "pairs": "int*",
    "rule": "double*",
    "nodes": "int",
    "rows": "int",
    "columns": "int",
    "out": "double*",
}
PANEL_SOLID_ANGLES = Kernel("PanelIntegrals<false>", _PANEL_PARAMETERS, partial(panel_integrals.panel_integrals, False))
PANEL_FIELDS = Kernel("PanelIntegrals<true>", _PANEL_PARAMETERS, partial(panel_integrals.panel_integrals, True))

TETRAHEDRON_PAIRS = Kernel(
    "TetrahedronPairs",
    {
        "tetrahedra": "double*",
        "pairs": "int*",
        "allowed_errors": "double*",
        "rules": "double*",
        "order_of_pieces": "int",
        "out": "double*",
    },
    tetrahedron_pairs.tetrahedron_pairs,
)


def _block_product(c_type: str, is_transposed: bool) -> Kernel:
    name = f"TransposedBlockProduct<{c_type}>" if is_transposed else f"BlockProduct<{c_type}>"
    parameters = {
        "values": f"{c_type}*",
        "starts": "int*",
        "entries": "int*",
        "x": "double*",
        "rows": "int",
        "columns": "int",
        "at_once": "int",
        "out": "double*",
    }
    return Kernel(name, parameters, partial(block_products.block_product, is_transposed))


# The key is the type in which the values are stored, and whether the product is with the transpose.
BLOCK_PRODUCTS = {
    (stored_as, is_transposed): _block_product(c_type, is_transposed)
    for stored_as, c_type in (("float32", "float"), ("float64", "double"))
    for is_transposed in (False, True)
}
