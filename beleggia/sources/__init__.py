"""Poles on surfaces: the one thing that the Fourier route, the closed form and the fast sum take."""
