"""The volume average of the tensor, and the energy that follows from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..soft.response import shares
from ..tools import arguments
from ..tools.constants import MU_0
from ..tools.display import html_table, vector_text
from ..tools.errors import InputError

ISOTROPIC, EASY_AXIS, EASY_PLANE, TRIAXIAL = "isotropic", "easy axis, hard plane", "easy plane, hard axis", "triaxial"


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
    method, backend : str
        What really ran.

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
        factors, errors = (f"{own:.9g}" for own in self.factors), (f"{own:.1e}" for own in self.errors)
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
        lower, upper = np.diff(self.factors)
        return (
            TRIAXIAL
            if factor_gap(self, 0, 1) and factor_gap(self, 1, 2)
            else EASY_AXIS
            if lower > upper
            else EASY_PLANE
        )

    def _principal(self) -> tuple[np.ndarray, np.ndarray]:
        # Round-off would turn the axes of equal factors at random.
        diagonal = np.diag(np.diag(self.tensor))
        is_diagonal = np.abs(self.tensor - diagonal).max() <= 1e-13
        factors, axes = np.linalg.eigh(diagonal if is_diagonal else self.tensor)
        return factors, axes * np.sign(axes[np.abs(axes).argmax(axis=0), [0, 1, 2]]) + 0.0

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
    return difference if difference > 3 * mean.error else 0.0


def along(tensors: np.ndarray, axis: np.ndarray, chi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each χ: the factor n·N·M / n·M, and the most by which it magnifies an error in the entries of N.

    Off a principal axis the magnetization M = (1 / χ + N)⁻¹ n turns away from the applied field.
    """
    a, b = (share[:, None, None] for share in shares(chi))
    M = np.linalg.solve(a * np.eye(3) + b * tensors, np.broadcast_to(axis[:, None], (len(chi), 3, 1)))
    M /= (axis @ M)[:, None]
    return (axis @ (tensors @ M)).ravel(), np.abs(M).sum(axis=(1, 2)) ** 2
