"""Linear maps from the strengths of sources to a quantity at targets.

An operator is planned once, from geometry alone, and then applied to any strengths:

    operator = plan(Request(sources, targets, quantity, backend, allowed_error, tol))
    values = operator.apply(strengths)

`plan`, in choice.py, is the only place where a method is chosen. The methods are the direct sum, the multipole sum,
the Fourier sum on a grid, and the convolution of an array of boxes. `SourceField` serves the opposite case, in which
the strengths are fixed and the targets change. listed.py has a direct sum in which each target sees its own sources.
"""
