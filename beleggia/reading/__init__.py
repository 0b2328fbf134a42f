"""The public readers, which take a path or another library's object and return bodies, magnets or a field.

They check the user's options, choose a parser from `io` by the file's suffix, and put the file's name in front of
every complaint. They know no format's syntax themselves.

- `names` decides whether a text from the command line is a file or a shape such as "box:1,2,3".
- `bodies` has `read_body` and `read_regions`. The parser returns a `conversion.model.Model`, which builds the bodies.
- `simulations` has `read_magnets`. The parser returns a `StoredMagnetization`, whose units are applied here.
- `library_objects` has `as_magnets`. It converts a discretisedfield `Field` itself, and leaves Magpylib to `magpylib`.
- `stored_fields` has `load`, for the fields that this package has saved.

A new file format needs a parser in `io` and a line in the `PARSERS` of `bodies` or `simulations`. A new shape for the
command line needs a line in `names.SHAPES`.
"""
