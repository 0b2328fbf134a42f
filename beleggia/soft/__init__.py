"""Soft bodies: linear and isotropic, with M = χ H, solved by a boundary integral equation.

Let u be the potential of the total field on the surface, and K the double-layer operator: (K u)(x) is the integral of u
times the solid angle, over 4π, that each piece of the surface subtends at x. With T u = u K1 - K u,

    u + χ T u = the applied potential.

T takes a constant to zero, so no flux is ever lost, and a constant on a closed surface changes no field.

- panels/ cuts the surface into curved panels that carry polynomials, and discretization.py gives them more nodes at
  each *level*. double_layer.py builds K for one level.
- krylov.py is the Krylov method, and refinement.py the loop over levels with its error estimate. Both serve two uses:
- factors.py gives the factors of one body for every χ at once, through reduced_model.py;
- induced.py gives the fields and forces of several bodies (scene.py), through equation.py and solution.py.
"""
