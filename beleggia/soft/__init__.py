"""The surface potential of linear, isotropic bodies, from a boundary integral equation.

With K the solid angle over 4π that each piece of the surface subtends, T u = u K1 - K u. The potential u of the total
field then obeys u + χ T u = the applied potential. T takes a constant to zero, so no flux is ever lost.
"""
