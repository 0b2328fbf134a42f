"""Loading a field that was saved as a .npz file.

`io.npz` has the file's layout. A vector field is stored with the magnets that made it, which are rebuilt here because
`io` lies below `magnets` and cannot import it.
"""

from typing import Any

from ..fields.tensor_field import TensorField
from ..grid import Grid
from ..io import npz
from ..io.files import PathLike
from ..magnets.magnets import Magnets
from ..magnets.parts.boxes import Boxes
from ..magnets.parts.part import Part
from ..magnets.parts.tetrahedra import Tetrahedra
from ..magnets.parts.uniform import UniformBodies
from ..magnets.vector_field import VectorField

PART_KINDS: dict[str, type[Part]] = {cls.kind: cls for cls in list[type[Part]]([UniformBodies, Tetrahedra, Boxes])}


def load(path: PathLike) -> TensorField | VectorField:
    """Load the field that `save` wrote to a .npz file, in this release or an earlier one.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    TensorField or VectorField

    Examples
    --------
    >>> bg.tensor_field(bg.box(1, 1, 1), bg.Grid(4)).save("cube.npz")
    >>> bg.load("cube.npz").components.shape
    (6, 4, 4, 4)
    """
    return npz.read(path, _field_from)


def _field_from(header: dict[str, Any], grid: Grid, arrays: npz.Arrays) -> TensorField | VectorField:
    if header["format"] != npz.VECTOR_FIELD:
        return TensorField(**vars(npz.tensor_field_from(header, grid, arrays)))
    parts = []
    for number, kind in enumerate(header["parts"]):
        state = npz.without_prefix(f"part{number}_", arrays)
        parts.append(PART_KINDS[kind].from_state(state))
    components = npz.components_of(arrays, 3, grid)
    material = arrays["material"].reshape(components.shape) if "material" in arrays else None
    magnets = Magnets._of(*parts)
    return VectorField(components, grid, magnets, header["method"], header["backend"], header["tol"], material)
