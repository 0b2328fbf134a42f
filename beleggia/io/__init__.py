"""File formats: the parsers of bodies and magnetizations, and the writers of fields and maps.

This folder knows the formats. `beleggia.reading` opens a user's file, picks its parser by the suffix and builds bodies
or magnets from the result. No parser trusts its file: it checks a claimed size before it takes the memory, and it
reports any damage as an `InputError`.

Shared by the formats:

- `files` reads bytes, decodes text, names the file in errors and replaces an output only when it is complete.
- `words` turns the words of a text into numbers. `streams` takes numbers in turn from text or binary data.
- `npy` reads one NumPy array safely.

Reading:

- `meshes/` has a parser for each format of a surface or volume mesh.
- `images/` has those of voxel images.
- `magnetization/` has those of the states that micromagnetic programs save.
- `ovf_reading` reads OVF for the last two, and `ovf_meshes` finds where its cells lie.

Writing:

- `records` defines what the writers are given, and `field_files` picks one of them by the suffix.
- `npz` writes and reads the package's own format. `vti`, `netcdf` and `ovf_writing` export to other programs.
- `maps` writes images of the stray field or the electron phase on a plane.

To export one more format, write a module with `write(field, path)` and list it in `field_files.EXPORTS`. To read one
more, see the docstring of the subfolder for its kind.
"""
