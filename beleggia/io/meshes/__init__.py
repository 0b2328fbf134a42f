"""Parsers of the mesh formats that a body can be read from.

Each format has a module whose docstring shows its layout, and whose `parse(data)` takes the file's bytes and returns a
`Model`: the vertices, the faces or volume cells, and the named regions, just as the file has them.
`beleggia.conversion` then checks and mends that model, and makes a body of it.

- `stl`, `obj`, `off` and `ply` read surfaces.
- `patran` reads Patran's neutral file.
- `gmsh_sections` reads the sections of a Gmsh file, with `gmsh_elements` and `gmsh_types`, and `gmsh` makes the model.
- `tecplot_records` splits Tecplot text, `tecplot_zones` reads each zone, and `tecplot` makes the model.
- `vtk_legacy_sections` reads the sections of a legacy VTK file, and `vtk_legacy` assembles its data set.
- `vtk_xml_arrays` decodes the arrays of VTK's XML files, `vtk_xml_pieces` reads a piece, and `vtk_xml` joins those.
- `nodes` has the handling of vertices and their numbers that several formats share.

`io.magnetization` builds on the Tecplot and VTK readers. To read one more format, write a module with `parse`, for
which `off` is the shortest example, and add its suffix to `reading.bodies.PARSERS`. A `Model` has no unit of length:
its coordinates are the file's, and only the user's `scale` multiplies them.
"""
