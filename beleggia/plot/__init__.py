"""Pictures in Matplotlib. Each function needs no display, and returns its figure."""

from .assemblies import assembly
from .energy import energy, energy_map, energy_surface
from .glyphs import glyphs
from .loops import loop
from .maps import phase, stray
from .profiles import profile
from .reliefs import surface
from .sections import components, section
from .vectors import field_vectors

__all__ = [
    "assembly",
    "components",
    "energy",
    "energy_map",
    "energy_surface",
    "field_vectors",
    "glyphs",
    "loop",
    "phase",
    "profile",
    "section",
    "stray",
    "surface",
]
