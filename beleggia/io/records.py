"""What a field consists of, and so what a file keeps of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bodies.body import Body
from ..grid import Grid
from ..tools import arguments
from ..tools.arrays import COMPONENTS


@dataclass(frozen=True)
class Settings:
    tol: float
    surface: str
    window: str | None
    boundary: str


@dataclass(frozen=True, eq=False, repr=False)
class FieldRecord:
    components: Any
    grid: Grid
    body: Body
    method: str
    backend: str
    blur: float
    settings: Settings

    def __getitem__(self, name: str) -> Any:
        """One component, such as "xy"; "yx" is the same."""
        name = arguments.choice("component", name, (*COMPONENTS, "yx", "zx", "zy"))
        return self.components[COMPONENTS.index("".join(sorted(name)))]


@dataclass(frozen=True)
class Export:
    """What other programs' formats take: a tensor (6, nx, ny, nz), and vectors (nx, ny, nz, 3) named "H" or "B"."""

    grid: Grid
    tensor: np.ndarray | None
    vectors: dict[str, np.ndarray]
    attributes: dict[str, Any]
    unit: str | None = None  # of the grid's lengths


VECTOR_UNITS = {"H": ("field", "A/m"), "B": ("flux density", "T")}
