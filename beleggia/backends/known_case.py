"""A tiny case with a known answer, which `auto` tries before it trusts a GPU."""

import numpy as np

from ..bodies.shapes import box
from ..errors import BackendError
from ..progress import no_progress
from . import tables
from .protocol import Backend, Lattice, Periodic, Synthesis


def try_known_case(engine: Backend) -> None:
    """One use each of a compiled kernel, a matrix product and an FFT: three libraries that may be missing."""
    cube = box(1, 1, 1)
    with engine.working(0, "a first trial"):
        table = tables.table_of("FacetTensor", tables.field_head(cube), tables.facet_rows(cube.mesh.facets), True)
        at_centre = engine.evaluate([table], np.zeros((1, 3)), on_device=True)
        trace = engine.download(engine.upload(np.array([[1.0, 1, 1, 0, 0, 0]])) @ at_centre)
        # The modes k_x = ±1 alone: N_xx is 2 cos x.
        spectrum = engine.upload(np.ones((3, 1, 1), complex))
        wave = Periodic(
            spectrum, Lattice.of_modes((1, 0, 0), np.ones(3)), (4, 4, 4), [np.ones(n) for n in (3, 1, 1)], 0.0
        )
        cosine = engine.synthesize(Synthesis((4, 1, 1), np.dtype(float), wave, None, None), False, no_progress)
    found = np.concatenate([trace.ravel(), cosine[0].ravel()])
    if not np.allclose(found, [1, 2, 0, -2, 0], rtol=0, atol=1e-12):
        raise BackendError(f"a known case gave {found.tolist()} where [1, 2, 0, -2, 0] is right")
