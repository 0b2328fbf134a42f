"""Pictures in Matplotlib. Each function needs no display, and returns its figure."""

from .energy import energy, energy_map, energy_surface
from .glyphs import field_vectors, glyphs
from .loops import loop
from .sections import components, profile, section, surface

__all__ = [
    "components",
    "energy",
    "energy_map",
    "energy_surface",
    "field_vectors",
    "glyphs",
    "loop",
    "profile",
    "section",
    "surface",
]
