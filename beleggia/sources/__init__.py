"""The geometry of what makes a field: flat faces, curved surfaces, point dipoles and currents, and arrays of boxes.

Sources know their shape and nothing of how strong they are. Strengths, such as the jump of M across each face, are
arguments of their methods. A `Distribution` pairs sources with strengths that stay fixed.
"""
