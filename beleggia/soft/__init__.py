"""Soft bodies: linear and isotropic, with M = χ H, solved by a boundary integral equation.

Let u be the potential of the total field, H = -grad u, and K the double-layer operator: (K u)(x) is the integral of u
over the surface, weighted by the solid angle over 4π that it subtends at x. That angle is positive from behind, so K1
is 1 inside a body, 1/2 on its surface and 0 outside. With T u = u K1 - K u, on the surface

    u + χ T u = the applied potential.

T takes a constant to zero, so no flux is ever lost, and a constant on a closed surface changes no field.

- panels/ cuts the surface into curved panels that carry polynomials, and discretization.py gives them more nodes at
  each *level*. double_layer.py builds K for one level.
- krylov.py is the Krylov method, and refinement.py the loop over levels with its error estimate. Both serve two uses:
- factors.py gives the demagnetizing factors N of one body for every χ at once, through reduced_model.py;
- induced.py gives the fields and forces of several bodies. scene.py gathers them, with cavities.py for their cavities
  and adaptive_layout.py for finer panels near sources. At each level, solution.py solves equation.py and takes the
  fields from current_sheet.py. converged.py estimates the errors.

Refinement stops in `converged.converge` and `SoftFactorSolver.factors`, by the goal and limits in discretization.py.
"""
