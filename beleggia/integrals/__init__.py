"""Means and integrals of the field over bodies, sections and cells, each with its error.

Most of them are reduced, by the divergence theorem and by Stokes' theorem, to an integral of a continuous potential
over edges or patches. potentials.py takes that integral, and each other module supplies only its own weights:

- own_tensor.py chooses the way to the mean tensor of one body: along_edges.py, many_shells.py, or two ways that use
  no potential, spectral.py and voxel_pairs.py. many_bodies.py does the same for a list of bodies;
- section.py gives the mean over a section, and two_bodies.py the mean of one body's tensor over another;
- pairs/ gives what each of many bodies feels of all the others, and over_cells.py the integrals over sets of cells.
"""
