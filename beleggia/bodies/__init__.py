"""Bodies: the immutable solids that a user makes and passes to every calculation. They have no magnetization.

A body is a piece of geometry from `geometry/` in a `Frame`. It offers its surface to the operators as `sources`.

One body:

- body.py has `Body`, which says what every body can do.
- polyhedron.py has the bodies with flat faces. shapes.py (box, prism, hull), solids.py (Platonic and Archimedean) and
  voxels.py (from a mask) construct them.
- curved_body.py has what the exactly curved bodies share. These are in ellipsoid.py and revolved.py (cylinder, tube,
  cone).

Many bodies:

- body_list.py measures a list of bodies all at once.
- group.py puts such lists, and sets of cells, into one frame.
- location.py finds which body of a group holds a point.
- overlap.py finds whether bodies overlap or only touch, and self_overlap.py does so for the cells of one mesh.

A new named polyhedron is a function in shapes.py, and a body of revolution with a *polygon* as its profile is one in
revolved.py. Export it from `beleggia/__init__.py`, and name it in `reading/names.py` for the command line.

Any other curved body is far more work: a `Shape` (`geometry/curved_shape.py`), a subclass of `CurvedBody` that is
listed in `BODY_KINDS` (`io/npz.py`), and its field and amplitude in `sources/curved_surfaces.py` and the kernels.
`integrals/along_edges.py` and `soft/` take a body to have a `mesh`, a `local_profile` or a uniform field.

The checks of a user's mesh are in `geometry/repair/`, and the distances that count as zero are explained in
`geometry/geometric_tolerances.py`.
"""
