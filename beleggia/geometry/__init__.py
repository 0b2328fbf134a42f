"""The geometry of bodies: triangle meshes, ellipsoids and bodies of revolution.

It knows nothing of M or H, but has integrals that depend on the shape alone, such as an ellipsoid's factors.
The classes in `bodies/` wrap what is here for the user. Lengths are in a body's own local units.

Read these first:

- frame.py: the local coordinates, in which a body is two to four units across.
- geometric_tolerances.py: every distance below which two things count as the same, and how these relate.

A user's faces become a mesh in this order:

- polygons.py holds the faces, and checks their indices.
- inspection.py carries the tolerances, and the record of repairs, through the next steps.
- triangulation.py cuts the polygons into triangles, with ear_clipping.py for the concave ones.
- repair/ closes the surface and winds it outward, and intersections.py refuses one that crosses itself.
- mesh.py holds the result and its measures, and facets.py merges its coplanar triangles for the field's formulas.

These answer questions about a finished mesh:

- rays.py: whether points are inside it or on it.
- sections.py: its outline on a plane, and the lines that draw it.
- surface_rule.py and cubature.py: quadrature over its surface and over its volume.
- erosion.py: the same mesh, slightly smaller.

These serve both groups:

- topology.py: which triangles meet at which edges, and what is connected.
- box_tree.py, slivers.py and hull_tree.py: which pairs of things are close, without testing all pairs.

Curved bodies have no mesh. curved_shape.py says what a curved shape must offer. ellipsoid_shape.py is one such shape.
revolved_shape.py is the other, with revolved_section.py and revolved_shadow.py. Its input is checked in
revolved_profile.py.

A *face* is a polygon as the user gave it, a *facet* is a flat face of the finished mesh, and a *shell* is one closed,
connected surface. `points` (n, 3) are vertices, `triangles` (m, 3) are indices into them, and `corners` (m, 3, 3) is
`points[triangles]`. A triangle is wound *outward* if its corners run anticlockwise as seen from outside. Two names
differ from this: `Polygons.corners` holds indices, and `Facets.face` numbers facets, which the field's formulas call
faces. A *partition* is a face between two parts that touch, and a *wall* is a side of a profile that is not level.

To mend a new kind of fault, see repair/. The widest crack that is welded is set in geometric_tolerances.py, which
says what else that distance governs. A new measure of a mesh goes in mesh.py. A new curved shape subclasses
`curved_shape.Shape`, and also needs a class in `bodies/` and a formula for its field in the backends.
"""
