"""Mathematics that knows nothing of bodies or back ends: quadrature, error estimates and special functions."""
