"""A tiny case with a known answer, which `auto` tries before it trusts a GPU."""

import numpy as np

from ..geometry.frame import OrientedBox
from ..tools.arrays import COMPONENT_POWERS
from ..tools.errors import BackendError
from ..tools.progress import no_progress
from . import tables
from .formulas import FORMULAS
from .protocol import Backend, FieldParts, FineSpectrum, PointGrid

# N_xx and N_yy of a dipole of volume 4π, at unit distances along x, y and z; and 2 cos x at four quarter turns.
DIPOLE_DIAGONALS = [-2, 1, 1, 1, -2, 1]
COSINE = [2, 0, -2, 0]
# This is ample for the round-off of numbers near 1.
ALLOWED_ERROR = 1e-12


def try_known_case(backend: Backend) -> None:
    """Use a compiled kernel, a matrix product and an FFT once each, since each needs a library that may be missing."""
    with backend.working(0, "a first trial"):
        result = np.concatenate([_dipole_diagonals(backend).ravel(), _cosine(backend).ravel()])
    expected = DIPOLE_DIAGONALS + COSINE
    if not np.allclose(result, expected, rtol=0, atol=ALLOWED_ERROR):
        raise BackendError(f"a known case gave {result.tolist()} where {expected} is right")


def _dipole_diagonals(backend: Backend) -> np.ndarray:
    head = tables.field_head(OrientedBox(np.zeros(3), np.eye(3), np.zeros(3)), 0.0)
    dipole = tables.cloud_table(FORMULAS["CloudTensor"], head, np.zeros((1, 3)), np.array([4 * np.pi]))
    tensors = backend.evaluate([dipole], np.eye(3), on_device=True)
    # The product picks two components, since CuPy does without cuBLAS for one row and one column.
    return backend.download(backend.product(backend.upload(np.eye(2, 6)), tensors))


def _cosine(backend: Backend) -> np.ndarray:
    """Return N_xx for a spectrum of ones at the modes k_x = -1, 0 and 1."""
    wave = FineSpectrum(
        spectrum=backend.upload(np.ones((3, 1, 1), complex)),
        modes=PointGrid.of_modes((1, 0, 0), np.ones(3)),
        box=(4, 4, 4),
        phases=[np.ones(3), np.ones(1), np.ones(1)],
        mean=0.0,
    )
    parts = FieldParts((4, 1, 1), COMPONENT_POWERS[:1], np.dtype(float), fine=wave, coarse=None, near=None)
    return backend.synthesize(parts, False, no_progress)
