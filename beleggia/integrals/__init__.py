"""Means and integrals of the field over bodies, sections and cells, each with its error.

Most of them are reduced, by the divergence theorem and by Stokes' theorem, to an integral of a continuous potential
over edges or patches. potentials.py takes that integral, and each other module supplies only its own weights:

- unit_potentials.py has the potentials g of one body, of which its tensor N is the gradient;
- own_tensor.py chooses the way to the mean tensor of one body: along_edges.py, many_shells.py, or two ways that use
  no potential, spectral.py and voxel_pairs.py. many_bodies.py does the same for a list of bodies;
- section.py gives the mean over a section, and two_bodies.py the mean of one body's tensor over another;
- pairs/ gives what each of many bodies feels of all the others, and over_cells.py the integrals over sets of cells;
- tetrahedron_pairs.py gives the mean tensors of many pairs of tetrahedra at once, for a stored matrix.

Lengths are *local*: they are in the frame of a body or a group (geometry/frame.py), in which that is about one unit
across. `tol` is what the user asked for, and an `allowed_error` is the absolute error that one step may make. A *gain*
is the factor by which an error in some input, such as a potential, shows in a result.
"""
