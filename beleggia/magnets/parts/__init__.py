"""The three kinds of part that `Magnets` are made of: uniform bodies, a mesh of tetrahedra, and an array of boxes.

part.py says what they all offer, and uniform.py has the bodies. cell_set.py has what tetrahedra.py and boxes.py share.
A new kind supplies the abstract members of `Member` (`bodies/group.py`), `Part` and perhaps `CellSet`. It needs a
constructor in `Magnets`, and an entry in `PART_KINDS` (`reading/stored_fields.py`) so that stored fields load.
"""
