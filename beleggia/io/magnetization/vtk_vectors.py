"""The magnetization is found here among the arrays of a VTK data set, which has no fixed name for it.

These are tried in turn: a vector array with one of the `NAMES`, three scalar arrays such as Mx, My and Mz, and the only
vector array. In each step the arrays on the cells come before those on the points. A name that
`quantities.is_other_quantity` suspects is passed over, even if it is among the `NAMES`, until no other array is left.
"""

import re
from typing import NamedTuple

from ...conversion import vtk
from ...conversion.region_names import listed
from ...tools.errors import InputError
from .quantities import components_among, is_other_quantity

# Names of the magnetization's array, the surest first. A unit in brackets may follow.
NAMES = (r"m|mag|magneti[sz]ation|m_full", r"(m|mag|spin)[ _].*|.*magneti[sz]ation.*|spins?", r"field")
# Being the only array is not enough for one of such a name. "Normalized" is no normal.
NEVER_BY_DEFAULT = (
    r"[habe]|[hb][ _].*|h(eff|ext|demag)|.*(normal(?!i[sz])|displacement|velocity|torque|demag|anisotropy).*"
)


class VectorArrays(NamedTuple):
    """Where a file has some vectors: `names` is that of one array of vectors, or those of its three components."""

    on_points: bool
    names: list[str]


def find_magnetization(dataset: vtk.Piece | vtk.RectilinearGrid, notes: list[str]) -> VectorArrays:
    """Return where the magnetization is, or refuse a data set in which that is not clear."""
    vectors = [VectorArrays(False, [name]) for name in _names_of_width(dataset.cell_data, 3)]
    vectors += [VectorArrays(True, [name]) for name in _names_of_width(dataset.point_data, 3)]
    candidates = [vector for vector in vectors if not is_other_quantity(vector.names[0])]
    if magnetization := _by_name(candidates, notes) or _by_components(dataset):
        return magnetization

    eligible = [vector for vector in vectors if not re.fullmatch(NEVER_BY_DEFAULT, vector.names[0].lower())]
    # A name that only suggests another quantity gives a warning later, if its array is the only one.
    candidates = [vector for vector in eligible if vector in candidates] or eligible
    if len(_distinct_names(candidates)) != 1:
        raise InputError(
            f"one vector array must be named m or magnetization; "
            f"the file has {listed(_distinct_names(vectors)) or 'none'}"
        )
    return candidates[0]


def _by_name(candidates: list[VectorArrays], notes: list[str]) -> VectorArrays | None:
    for pattern in NAMES:
        matches = [vector for vector in candidates if re.fullmatch(rf"(?i)({pattern})\s*([(\[].*)?", vector.names[0])]
        names = _distinct_names(matches)
        if len(names) > 1:
            notes.append(f"of the arrays {listed(names)}, the magnetization is taken from the first")
        if matches:
            return matches[0]
    return None


def _by_components(dataset: vtk.Piece | vtk.RectilinearGrid) -> VectorArrays | None:
    for on_points, arrays in ((False, dataset.cell_data), (True, dataset.point_data)):
        scalars = _names_of_width(arrays, 1)
        if components := components_among(scalars):
            return VectorArrays(on_points, [scalars[index] for index in components])
    return None


def _names_of_width(arrays: dict[str, vtk.Array], width: int) -> list[str]:
    return [name for name, array in arrays.items() if array.width == width]


def _distinct_names(vectors: list[VectorArrays]) -> list[str]:
    """List each name once. One array may be both on the cells and on the points."""
    return list(dict.fromkeys(vector.names[0] for vector in vectors))
