"""The three kinds of part that `Magnets` are made of: uniform bodies, a mesh of tetrahedra, and an array of boxes."""
