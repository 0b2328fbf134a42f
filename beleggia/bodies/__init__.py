"""What a body is: polyhedra, named solids, curved bodies and the checks of a mesh."""
