"""Pictures in Matplotlib. Each function needs no display, and returns its figure."""

# The docstring above is printed in the manual, so the guide to the folder is here.
#
# A picture of a field takes these steps:
#   cuts              picks a plane or a line of the field's grid;
#   shown_quantity    turns a name such as "zz" or "Bx" into values and a label;
#   outlines          gives the lines of the bodies, and alone reads the insides of `Magnets`;
#   length_units      chooses the unit on the axes;
#   figures           makes the figure and lays it out;
#   colours           chooses the colour scale, and colour_bars puts its bar beside the panel;
#   ticks, axes_3d    keep labels clear of each other, on flat axes and in space;
#   user_text         makes a user's titles and names fit;
#   spheres           samples all directions, for ellipsoids and energy surfaces.
#
# Each kind of picture has a module:
#   planes            `section`         a field on a plane, in colour
#   component_panels  `components`      all its components side by side
#   line_profiles     `profile`         a field along a line
#   reliefs           `surface`         a field inside the body, as a relief
#   tensor_glyphs     `glyphs`          the tensor as ellipsoids and rods
#   vectors           `field_vectors`   m, H and B for given tensors
#   anisotropy        `energy`, `energy_map`, `energy_surface`
#   assemblies        `assembly`        many magnets in space
#   stray_maps        `stray`           B above a sample
#   phase_maps        `phase`           an electron beam's phase, with the gain from `fringes`
#   loops             `loop`            measured data, with the legend's texts from `curve_labels`
#
# A new kind of picture gets a module, a line in `__all__`, and an entry in `PICTURES` of tests/plot/test_labels.py.
# `planes` is the pattern for maps, and `line_profiles` for curves: take `ax`, get it from `figures.axes_or_new`, draw,
# call `ticks.space_ticks`, and return `figures.figure_of(ax)`. The physics belongs outside this folder.
# A new quantity for the existing pictures goes in `shown_quantity`.

from .anisotropy import energy, energy_map, energy_surface
from .assemblies import assembly
from .component_panels import components
from .line_profiles import profile
from .loops import loop
from .phase_maps import phase
from .planes import section
from .reliefs import surface
from .stray_maps import stray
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
