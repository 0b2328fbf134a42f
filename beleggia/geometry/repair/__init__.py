"""Turning a user's faces into a closed mesh that is wound outward, or refusing them with a reason.

*Mending* is always done, and keeps the solid that the faces describe. *Repair* changes the solid, so the user has to
ask for it (`MeshOrigin.repair`). Changes of both kinds are noted in `Inspection.repairs`, and end up in one
`RepairWarning`. Only shared vertices and faces of solids that are known to be `wound` go unnoted, since such solids are
expected to touch. A *part* is one of the solids that the user has put into the mesh, and a *partition* is a face
between two parts.

mending.py runs the steps, in this order:

- repeats.py drops faces that are given more than once.
- welding.py closes cracks and T-junctions.
- holes.py caps small holes (repair only).
- partitions.py drops single partitions between parts.
- ../intersections.py refuses faces that cross.
- orientation.py winds every face outward, and finds cavities and overlaps. It asks layers.py what lies on either side
  of each face.
- uniting.py replaces parts that overlap by their union (repair only), and the steps then run again on that.

A new kind of fault gets a module here and a call in mending.py: in `closed` if the step closes the surface, and in
`_outward_mesh` if it needs a closed one. Parts that overlap leave that path with an `OverlapError`, and start again in
`_mesh_of_union`. The run on their union has repair off and reports nothing, so a repair must come before the
union: it needs a second call in `_closed_with_repeats`, as `capped` has.

An edge is *open* if an odd number of faces use it, and a surface is *closed* if it has no such edge. A *border* is an
edge of only one face; an open edge of three may be the rim of a partition. Once the faces are wound, each edge must
also be *balanced*: used equally often in both directions.

The distances that the steps use are explained in ../geometric_tolerances.py, and the words *half-edge*, *sheet* and
*piece* in ../topology.py.
"""
