"""The step between a parsed file, or another library's object, and a `Body`.

A parser in `io` knows a format's syntax. It hands its arrays to this package, which knows what they mean: which cells
or faces form a region, and which surface bounds it. The result is a `Model`, from which the user chooses regions.
`geometry` then checks and mends that surface, and `bodies` makes it a `Polyhedron`.

In the order in which data flows:

- `adapters` takes the objects of trimesh, PyVista and Magpylib, and holds the public `as_body`.
- `vtk` interprets VTK's data sets, whether they come from a file or from PyVista.
- `elements` takes a finite-element mesh, and decides whether its volume cells or its faces are the body.
- `cell_meshes`, `surfaces` and `images` are the three kinds of model: volume cells, faces and voxels.
- `model` has their base class, which handles the choice of regions.
- `region_names` turns a file's labels into the names of regions, and lists names in messages.

Objects of another library would be added to `adapters`, and a type of VTK cell to `vtk/cell_types`. A new file format
needs nothing here: its parser in `io` builds `Elements`, `SurfaceModel` or an `Image`.
"""
