"""The public functions for means of the tensor: over a body, over a section, and over another body.

Each checks its request, and hands it to `integrals` at χ = 0 and to `soft` at any other χ.

- magnetometric.py, fluxmetric.py and interaction.py have the public functions, and mean_tensor.py the first's result;
- directional.py gives one factor for many χ, for the correction of measured data;
- requests.py checks χ, and compares a result's estimated error with `tol`.
"""
