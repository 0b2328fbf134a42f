"""Mathematics that knows nothing of bodies or back ends: quadrature, error estimates and special functions.

The modules form four groups. Within each, the later ones build on the earlier.

- Integration: quadrature.py has the fixed Gauss rules and interpolation on their nodes, estimate.py a value with its
  error, and adaptive.py the adaptive quadrature.
- Boxes and cylinders: gaussian_integrals.py gives their factors, and newell.py the tensor between two boxes.
- The multipole method: solid_harmonics.py has its expansions, and multipole_orders.py says how many terms they need.
- Soft bodies: graded_maps.py maps the unit square to a panel, and cuts it up for nearly singular integrals.

A new rule goes into quadrature.py. A formula belongs here only if it takes plain arrays and several layers use it.
"""
