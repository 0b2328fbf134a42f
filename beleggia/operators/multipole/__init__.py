"""The fast multipole method (Greengard and Rokhlin, J. Comput. Phys. 73, 325, 1987), on binary trees of spheres.

Sources and targets are each sorted into a tree of clusters (tree.py). Every pair of a target cluster and a source
cluster is then served in the cheapest way that meets the tolerance (interaction_lists.py). Those two steps are the
plan. Applying it means computing expansions and evaluating them (expansions.py, multipole_sum.py). projected.py is the
same idea in two dimensions, for the phase of an electron.
"""
