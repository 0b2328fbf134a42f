"""Parsers of the files in which micromagnetic programs save a magnetization.

Each format's `parse(data, choices)` takes the file's bytes and the user's `MagnetizationOptions`. It returns a
`StoredMagnetization`, which has the file's own numbers in its own units. `beleggia.reading` then applies the later
steps, and builds the magnets.

1. `stored` defines those types, and `cell_geometry` the two kinds of cells in them: a grid and a mesh.
2. The parsers are `from_ovf`, `from_hdf5`, `from_tecplot` and `from_vtk`. For Tecplot, `tecplot_states` groups zones
   into states. For VTK, `vtk_vectors` finds the array, and `vtk_layouts` and `vtk_grids` the cells that it lies on.
   `materials` picks Ms and masks among a file's scalar arrays, and `units` knows the spellings of units.
3. `quantities` judges whether the vectors are a magnetization at all.
4. `amperes` takes them to one M in A/m for each cell.
5. `simplest_cells` takes the cells to equal boxes or to tetrahedra.

To read one more format, write a `parse`, for which `from_ovf` is the shortest example, and add its suffix to
`reading.simulations.PARSERS`. A new name for Ms goes in `materials`, and a new spelling of a unit in `units`.
A new name for the vectors goes in:

- `vtk_vectors.NAMES`, so that it is picked among a VTK file's arrays;
- `quantities.MAGNETIZATION` too, if it looks like a field's, since `is_other_quantity` has a veto over `NAMES`;
- `quantities.components_among`, if it is the stem of three scalar arrays;
- `conversion.vtk.rectilinear.MAGNETIZATION_NAMES`, if `read_body` should take a grid's shape from it.

`quantities.MAGNETIZATION` matches a name split into words, so `m_full` is spelt `m full` there.
"""
