"""The fast multipole method (Greengard and Rokhlin, J. Comput. Phys. 73, 325, 1987), on binary trees of spheres."""
