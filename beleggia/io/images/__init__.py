"""Parsers of voxel images. Each takes a file's bytes and returns an `Image`, whose values are indexed [x, y, z].

- `stacks` has the entry point of each format: NumPy's .npy, OVF and TIFF.
- `tiff_checks` refuses a TIFF that is cut off or damaged, and `tiff_pixels` then reads its pixels and their size.

VTK's images are read in `io.meshes`, with the other VTK data sets. `beleggia.conversion` turns an `Image` into a body.
To read one more format, add its parser to `stacks`, and its suffix to `reading.bodies.PARSERS`.
"""
