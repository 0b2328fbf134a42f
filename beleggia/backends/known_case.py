"""A tiny case with a known answer, which `auto` tries before it trusts a GPU."""

import numpy as np

from ..geometry.frame import OrientedBox
from ..tools.arrays import COMPONENT_POWERS
from ..tools.errors import BackendError
from ..tools.progress import no_progress
from . import tables
from .formulas import FORMULAS
from .protocol import Backend, FieldParts, FineSpectrum, PointGrid


def try_known_case(backend: Backend) -> None:
    """One use each of a compiled kernel, a matrix product and an FFT: three libraries that may be missing."""
    with backend.working(0, "a first trial"):
        # A dipole of volume 4π gives N = diag(-2, 1, 1) at a unit distance along x.
        head = tables.field_head(OrientedBox(np.zeros(3), np.eye(3), np.zeros(3)), 0.0)
        dipole = tables.cloud_table(FORMULAS["CloudTensor"], head, np.zeros((1, 3)), np.array([4 * np.pi]))
        tensors = backend.evaluate([dipole], np.eye(3), on_device=True)
        # CuPy does without cuBLAS for a product with one row and one column.
        diagonals = backend.download(backend.product(backend.upload(np.eye(2, 6)), tensors))
        # The modes k_x = ±1 alone: N_xx is 2 cos x.
        modes, phases = PointGrid.of_modes((1, 0, 0), np.ones(3)), [np.ones(n) for n in (3, 1, 1)]
        wave = FineSpectrum(backend.upload(np.ones((3, 1, 1), complex)), modes, (4, 4, 4), phases, 0.0)
        parts = FieldParts((4, 1, 1), COMPONENT_POWERS[:1], np.dtype(float), wave, None, None)
        cosine = backend.synthesize(parts, False, no_progress)
    found, right = np.concatenate([diagonals.ravel(), cosine.ravel()]), [-2, 1, 1, 1, -2, 1, 2, 0, -2, 0]
    if not np.allclose(found, right, rtol=0, atol=1e-12):
        raise BackendError(f"a known case gave {found.tolist()} where {right} is right")
