"""The plain data that pass between a computed field and the file formats.

`FieldRecord` is all that the package's own .npz keeps of a tensor field. `Export` is the smaller part that other
programs' formats take. They are defined here so that the writers need not import the code that computes fields.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bodies.body import Body
from ..grid import Grid
from ..tools import arguments
from ..tools.arrays import COMPONENTS


@dataclass(frozen=True)
class Settings:
    """The options of `tensor_field` with which a field was computed.

    `surface` is "sharp" or "smooth", and `boundary` is "open" or "periodic". `window` names the low-pass filter that
    multiplies a smooth field's spectrum. These attributes are part of the .npz format: see `npz` before changing
    them.
    """

    tol: float
    surface: str
    window: str | None
    boundary: str


@dataclass(frozen=True, eq=False, repr=False)
class FieldRecord:
    """The data of a `TensorField`, whose docstring describes them.

    `components` has the shape (6, nx, ny, nz), in the order of `COMPONENTS`. It is a NumPy or a CuPy array.
    `blur` is the distance from the surface within which a smoothed field departs from the true one. It is 0
    for a sharp field, and infinite for a smooth one with no window, which rings everywhere.
    """

    components: Any
    grid: Grid
    body: Body
    method: str
    backend: str
    blur: float
    settings: Settings

    def __getitem__(self, name: str) -> Any:
        """Return one component, such as "xy". The tensor is symmetric, so "yx" is the same."""
        name = arguments.choice("component", name, (*COMPONENTS, "yx", "zx", "zy"))
        return self.components[COMPONENTS.index("".join(sorted(name)))]


@dataclass(frozen=True)
class Export:
    """A field as other programs' formats take it.

    The `tensor` is (6, nx, ny, nz). The `vectors` are each (nx, ny, nz, 3), and are named "H" or "B". A field without
    a tensor has H. The `attributes` tell how it was computed, and `unit` is that of the grid's lengths.
    """

    grid: Grid
    tensor: np.ndarray | None
    vectors: dict[str, np.ndarray]
    attributes: dict[str, Any]
    unit: str | None = None


# The title and the unit of each vector.
VECTOR_UNITS = {"H": ("field", "A/m"), "B": ("flux density", "T")}
