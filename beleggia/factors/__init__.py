"""The public functions for means of the tensor: over a body, over a section, and over another body.

Each checks its request, and hands it to `integrals` at χ = 0 and to `soft` at any other χ.
"""
