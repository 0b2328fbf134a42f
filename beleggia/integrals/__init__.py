"""Integrals of potentials."""
