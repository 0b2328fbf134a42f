"""The surface of a soft body as panels: flat or curved quadrilaterals, on each of which the potential is a polynomial.

A *layout* says where the panels lie and how their nodes crowd toward sharp edges. It is made once for a body. At each
*level* of refinement it gives `Panels` with more nodes. numerics/graded_maps.py explains how a panel is described.
A panel's *order* is its number of nodes along a side.

From a body to its layout:

- layout.py is the entry, and picks one of the next two routes. slenderness.py measures the body.
- For a polyhedron, quadrilaterals.py goes through the facets. facet_outline.py finds the outline of each, and
  convex_facets.py or concave_facets.py cuts it into pieces (pieces.py). flat_layout.py makes panels of those.
- For a curved body, bands.py cuts the profile into bands, and curved_layout.py turns them about the axis.
- Both routes take their grading and their numbers of nodes from grading.py, and end in panel_layout.py.

From a layout to what the solver needs at one level:

- panels.py gives the nodes with their areas, and close_pairs.py the integrals over panels from points close to them.
- rings.py replaces both for a lone body of revolution in a uniform field, with the formula in ring_kernel.py.
- section_step.py gives the applied potential for the factor on a section, whose plane is in section_plane.py.
- currents.py turns a solution into current elements, for its field and the forces on it.

Which edges count as sharp is set by the angle in pieces.py. quadrilaterals.py takes a smaller one for a body of few
facets, such as a box, and bands.py weights it by a band's length. To change how many nodes they get, see grading.py;
and how accurately neighbours are integrated, close_pairs.py. Any choice between lengths or angles that may be equal
must go through ties.py.
"""
