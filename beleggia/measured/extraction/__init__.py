"""These modules take a `RawTable`, whose entries are text, to a `Loop` of arrays in SI units.

- `column_choice` picks the columns of the field and the signal.
- `measured_rows` keeps the rows that have numbers in those columns, and counts the others by their reason.
- `signals` reads the signal and its error.
- `conditions` reads the temperature, the time and the frequency.
- `to_loop` reads the field and the file's own division into curves, and puts it all together.

A rule about which column is meant belongs in `column_choice`. Another quantity that is recorded beside the signal needs
a `Role`, an item in `conditions.UNIT_TABLES`, an attribute of `Loop`, and a line in `to_loop.loop_from`.
"""
