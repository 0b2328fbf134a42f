"""These functions give the published demagnetizing factors of simple shapes.

Their arguments broadcast, and only the ratios of lengths matter. The printed formulas lose their digits to cancellation
for needles and plates, so each is evaluated in an equal form that does not. "Chen" is Chen, Pardo and Sanchez,
*Demagnetizing factors of rectangular prisms and ellipsoids*, IEEE Trans. Magn., 2002.
"""

# The manual shows the docstring above, so the map of this folder is here:
#
#   aspect_ratios  checks the lengths, and reduces them to ratios
#   prisms         rectangular prisms at χ = 0
#   ellipsoids     ellipsoids at any χ
#   cylinders      circular cylinders at χ = 0
#   bars           infinitely long bars, magnetized across their length
#   estimates      Chen's interpolation between χ = 0 and infinity
#
# A formula for another shape gets a module of its own, and a line in the imports and in `__all__` below.

from .bars import bar_fluxmetric, bar_magnetometric, elliptic_bar
from .cylinders import cylinder_fluxmetric, cylinder_magnetometric, cylinder_radial
from .ellipsoids import ellipsoid
from .estimates import chen_fluxmetric, chen_magnetometric
from .prisms import prism_fluxmetric, prism_magnetometric

__all__ = [
    "bar_fluxmetric",
    "bar_magnetometric",
    "chen_fluxmetric",
    "chen_magnetometric",
    "cylinder_fluxmetric",
    "cylinder_magnetometric",
    "cylinder_radial",
    "ellipsoid",
    "elliptic_bar",
    "prism_fluxmetric",
    "prism_magnetometric",
]
