"""Factors at any uniform susceptibility, from a boundary integral equation."""
