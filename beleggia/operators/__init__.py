"""Linear maps from the strengths of sources to a quantity at targets.

An operator is planned once, from geometry and a bound on the strengths, and is then applied to any strengths:

    request = Request(sources, targets, quantity, backend, allowed_error, tol, largest_densities=bound, is_reused=True)
    operator = plan(request)
    for jumps in states:
        H = operator.apply(jumps)

Here `jumps` are the `Strengths` (sources/interface.py) of one state: the jump of M across each face, (faces, 3).
`bound` is the largest jump in any state.

A `Quantity` (backends/formulas.py) is some `derivatives` of the Coulomb potentials of some charge densities, its
`channels`, and has `width` components in all:

    the scalar potential    1 channel, M·n            no derivative    width 1
    H                       1 channel, M·n            1 derivative     width 3, and negated: `signed` gives that sign
    the tensor N            3 channels, n_x n_y n_z   1 derivative     width 6, since it is symmetric; no strengths

Lengths are *local*: measured from the middle of the sources, in a unit that makes their size about one.

- interface.py has `Request` and `Operator`.
- choice.py has `plan`, which chooses the method by the prices in costs.py.
- The methods are direct.py, multipole/, fourier/ for grids, and convolution.py for an array of boxes.
- hierarchical/ stores a whole matrix, for `Magnets.operator`, where thousands of products repay that.
- source_field.py serves the opposite use, in which the strengths are fixed and the targets change.
- listed.py has a direct sum in which each target sees its own list of sources.
"""
