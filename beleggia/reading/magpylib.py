"""`Magnets` from Magpylib's magnets and collections. Magpylib itself is not imported."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..bodies.overlap import refuse_overlaps
from ..conversion.adapters import as_bodies, from_magpylib, magpylib_kind
from ..magnets.magnets import Magnets
from ..magnets.parts.uniform import UniformBodies
from ..tools.arrays import frozen, length
from ..tools.errors import InputError

# Two magnetizations cancel if their sum is below this share of either, which allows for six typed digits.
OPPOSED = 1e-5


def magnets_from_magpylib(source: Any, facet_error: float | None) -> Magnets:
    """Convert a magnet, or a nested list or `Collection` of them.

    Magpylib's users cut a hole by laying a magnet of the opposite magnetization over another. Only such pairs may
    overlap.
    """
    bodies = []
    rows = []
    for magnet in _magnets_in(source):
        bodies.append(from_magpylib(magnet, facet_error))
        if np.shape(magnet.magnetization) != (3,):
            raise InputError(f"a Magpylib magnet must have one magnetization; {magnet} has none, or a path of them")
        rows.append(magnet.orientation.apply(np.array(magnet.magnetization, float)))
    M = frozen(np.array(rows))
    magnets = Magnets._of(UniformBodies(as_bodies(bodies), M))
    refuse_overlaps(magnets._assembly.group, exempt=lambda a, b: length(M[a] + M[b]) < OPPOSED * length(M[a]))
    return magnets


def _magnets_in(source: Any) -> Iterator[Any]:
    """Yield the magnets depth first, as Magpylib lists them. Sensors have no field, and are left out."""
    if isinstance(source, list | tuple) or magpylib_kind(source) == "Collection":
        for child in getattr(source, "children", source):
            yield from _magnets_in(child)
    elif magpylib_kind(source) != "Sensor":
        yield source
