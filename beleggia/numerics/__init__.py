"""Quadrature and special functions."""
