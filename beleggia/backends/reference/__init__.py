"""Every formula in readable NumPy, behind the same calls as the compiled extension."""

import numpy as np

from ..protocol import Lattice
from .amplitude import amplitude, window
from .closed_form import facet_attraction, facet_tensor, solid_angles
from .far_field import cloud_attraction, cloud_tensor, patch_attraction
from .fft import add_inverse_of_rows, can_transform, inverse_of_columns
from .near_surface import near_surface

__all__ = [
    "add_inverse_of_rows",
    "add_sum",
    "can_transform",
    "grid_points",
    "inverse_of_columns",
    "near_surface",
    "solid_angles",
]

FORMULAS = {
    "Amplitude": amplitude,
    "Window": window,
    "FacetTensor": facet_tensor,
    "FacetAttraction": facet_attraction,
    "CloudTensor": cloud_tensor,
    "CloudAttraction": cloud_attraction,
    "PatchAttraction": patch_attraction,
}


def add_sum(formula: str, numbers: np.ndarray, blocks: np.ndarray, points: np.ndarray, out: np.ndarray) -> None:
    for first, last in blocks:
        FORMULAS[formula](numbers, numbers[first:last], points, out)


def grid_points(spacing: np.ndarray, shape: np.ndarray, start: int, out: np.ndarray) -> None:
    out[:] = Lattice(tuple(shape), *spacing).points(slice(start, start + len(out)))
