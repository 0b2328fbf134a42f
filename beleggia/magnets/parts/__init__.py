"""The three kinds of thing that `Magnets` are made of: uniform bodies, tetrahedra, and arrays of boxes."""
