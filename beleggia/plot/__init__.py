"""Pictures in Matplotlib. Each function needs no display, and returns its figure."""

from .anisotropy import energy, energy_map, energy_surface
from .assemblies import assembly
from .line_profiles import profile
from .loops import loop
from .phase_maps import phase, stray
from .planes import components, section
from .reliefs import surface
from .tensor_glyphs import glyphs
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
