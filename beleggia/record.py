"""What a tensor field consists of, and so what a file keeps of it."""

from dataclasses import dataclass
from typing import Any

from . import arguments
from .arrays import COMPONENTS
from .bodies.base import Body
from .grid import Grid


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
