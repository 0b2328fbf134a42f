"""The geometry of what makes a field: flat faces, curved surfaces, point dipoles and currents, and arrays of boxes.

Sources know their shape and nothing of how strong they are. Strengths are arguments of their methods.

    item       One source of a set: a face, a whole curved surface, or a point.
    strength   What the caller gives for each item, such as the jump of M across it.
    density    What the kernels sum: the strength per area that a quantity needs, such as M·n. It has one or more
               *channels*, each of which is summed as if it were a charge, also where it is a component of a current.
    table      The flat array of numbers that a kernel reads, with a *row* or several for each item.
    head       The first numbers of a table of surfaces. They say from where on a far field takes over.

- interface.py says what the operators need of any `Sources`, and what `Surfaces` add to that.
- flat_faces.py, curved_surfaces.py and point_sources.py are the kinds. triangle_moments.py serves two of them.
- box_array.py is for the convolution alone, which needs no more than an array's shape.
- distribution.py pairs sources with strengths that stay fixed.

A new kind subclasses `Sources`, and declares its formula and its `Quantity` in backends/formulas.py.
"""
