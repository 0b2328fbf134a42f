"""Averages of the tensor: magnetometric and fluxmetric factors, interactions, and their dependence on χ."""
