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
    "add_sum_on_lattice",
    "can_transform",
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


def add_sum_on_lattice(
    formula: str,
    numbers: np.ndarray,
    blocks: np.ndarray,
    spacing: np.ndarray,
    shape: np.ndarray,
    first: int,
    out: np.ndarray,
) -> None:
    add_sum(formula, numbers, blocks, Lattice(tuple(shape), *spacing).points(slice(first, first + out.shape[1])), out)
