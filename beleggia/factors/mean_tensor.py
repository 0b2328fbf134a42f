"""The volume average of the tensor, and the energy that follows from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..soft.reduced_model import finite_coefficients
from ..tools import arguments
from ..tools.constants import MU_0
from ..tools.display import html_table, vector_text
from ..tools.errors import InputError

ISOTROPIC = "isotropic"
EASY_AXIS = "easy axis, hard plane"
EASY_PLANE = "easy plane, hard axis"
TRIAXIAL = "triaxial"
# Two factors count as different if they differ by this many times an entry's error. It is a typical margin: at
# worst, one factor alone is off by as much; see `MeanTensor.errors`.
DISTINCT_FROM_ERRORS = 3
# Entries off the diagonal that are below this are round-off, which would turn the axes of equal factors at random.
ROUNDING_OFF_DIAGONAL = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class MeanTensor:
    """The result of `magnetometric`.

    Attributes
    ----------
    tensor : ndarray, (3, 3)
        Symmetric, with the trace 1 at χ = 0.
    error : float
        An estimate of the largest absolute error of an entry.
    volume, chi : float
        The body's.
    method : {"closed form", "surface", "fourier", "lattice"}
        What really ran. "lattice" is the sum over the pairs of voxels of a body that is made of them.
    backend : str
        Where it ran.

    Examples
    --------
    >>> mean = bg.magnetometric(bg.box(1, 2, 3))
    >>> print(mean.factors.round(6), mean.axes[:, 0], mean.anisotropy)
    [0.182818 0.278392 0.53879 ] [0. 0. 1.] triaxial
    """

    tensor: np.ndarray
    error: float
    volume: float
    chi: float
    method: str
    backend: str
    _factor_errors: np.ndarray | None = None

    def __repr__(self) -> str:
        factors = ", ".join(f"{factor:.9g}" for factor in self.factors)
        return f"<MeanTensor: factors {factors}, error {self.error:.1e}, chi {self.chi:g}, {self.method}>"

    def _repr_html_(self) -> str:
        factors = [f"{factor:.9g}" for factor in self.factors]
        errors = [f"{error:.1e}" for error in self.errors]
        rows = zip(factors, errors, map(vector_text, self.axes.T), strict=True)
        return html_table(f"Magnetometric factors at χ = {self.chi:g}: {self.anisotropy}", rows, ("N", "error", "axis"))

    @property
    def factors(self) -> np.ndarray:
        """The eigenvalues in ascending order: the easy axis comes first."""
        return self._principal()[0]

    @property
    def errors(self) -> np.ndarray:
        """An estimate of the absolute error of each of the factors."""
        if self._factor_errors is not None:
            return self._factor_errors
        # A factor is a·N·a for its axis a, so it takes the entries' errors with the weights |a_i a_j|.
        return self.error * np.abs(self.axes).sum(axis=0) ** 2

    @property
    def axes(self) -> np.ndarray:
        """The eigenvectors as columns, each with its largest entry positive."""
        return self._principal()[1]

    @property
    def anisotropy(self) -> str:
        """ "triaxial", "easy axis, hard plane", "easy plane, hard axis" or "isotropic".

        Factors count as different if they differ by three times the error. Where two do not, their axes are
        arbitrary.
        """
        if not factor_gap(self, 0, 2):
            return ISOTROPIC
        if factor_gap(self, 0, 1) and factor_gap(self, 1, 2):
            return TRIAXIAL
        lower_gap, upper_gap = np.diff(self.factors)
        return EASY_AXIS if lower_gap > upper_gap else EASY_PLANE

    def _principal(self) -> tuple[np.ndarray, np.ndarray]:
        diagonal = np.diag(np.diag(self.tensor))
        is_diagonal = np.abs(self.tensor - diagonal).max() <= ROUNDING_OFF_DIAGONAL
        factors, axes = np.linalg.eigh(diagonal if is_diagonal else self.tensor)
        largest_entries = axes[np.abs(axes).argmax(axis=0), [0, 1, 2]]
        # Adding zero turns -0.0 into 0.0.
        return factors, axes * np.sign(largest_entries) + 0.0

    def energy(self, M: Any) -> np.ndarray:
        """µ0 V M·N·M / 2, at χ = 0. Lengths are taken as metres.

        Parameters
        ----------
        M : array_like, (..., 3)
            Uniform magnetizations in A/m.

        Returns
        -------
        ndarray, (...)
            In J.
        """
        if self.chi != 0:
            raise InputError(
                f"energy needs chi = 0, where the magnetization is uniform; this tensor has chi = {self.chi}"
            )
        M = arguments.vectors("M", M)
        return MU_0 * self.volume / 2 * np.einsum("...i,ij,...j->...", M, self.tensor, M)


def factor_gap(mean: MeanTensor, first: int, second: int) -> float:
    """The difference between two of the factors, or 0 if the error could account for it."""
    difference = float(abs(mean.factors[first] - mean.factors[second]))
    return difference if difference > DISTINCT_FROM_ERRORS * mean.error else 0.0


def factor_along_axis(tensors: np.ndarray, axis: np.ndarray, chi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each χ the factor n·N·M / n·M, and the most by which it magnifies an error in the entries of N.

    Off a principal axis the magnetization M = (1 / χ + N)⁻¹ n turns away from the applied field's direction n.
    With M scaled so that n·M = 1, an error δN changes the factor by M·δN·M, which is at most (Σ |M_i|)² max |δN|.
    """
    # b / a is χ, and both are finite even where χ is not.
    a, b = finite_coefficients(chi)
    systems = a[:, None, None] * np.eye(3) + b[:, None, None] * tensors
    M = np.linalg.solve(systems, np.broadcast_to(axis[:, None], (len(chi), 3, 1)))
    M /= (axis @ M)[:, None]
    factors = (axis @ (tensors @ M)).ravel()
    return factors, np.abs(M).sum(axis=(1, 2)) ** 2
