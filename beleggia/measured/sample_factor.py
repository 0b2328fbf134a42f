"""This module gives a sample's factor along the field, at a stated χ or at the χ that explains a measurement.

In general N depends on χ, which is not known before the correction. A measured χ_external = M / H_applied fixes both:

    1 / χ + N(χ) = 1 / χ_external.

N varies slowly, so this is nearly a straight line in 1 / χ, and the secant method solves it for all rows at once.
χ is real for DC data and complex for AC data. Arrays have one value for each row, (n,).
"""

from dataclasses import dataclass

import numpy as np

from ..bodies.body import Body
from ..factors.directional import factor_along
from ..tools.errors import AccuracyWarning, warn

# The search starts from the best of these permeabilities 1 + χ, which run from a superconductor's to beyond any iron's.
# More of them would give closer starts, and take longer to evaluate. None may be exactly 1, since 1 / χ is taken.
TRIAL_PERMEABILITIES = np.geomspace(1e-7, 1e9, 128)
# For AC data each is also turned by these angles. They stay just within ±π/2, where the real part of χ is above -1.
TRIAL_PHASES = np.linspace(-1.55, 1.55, 15)
# The secant method needs two starts. The second is off by this fraction: near, but far above the rounding error.
FIRST_STEP = 1e-4
# The method converges faster than linearly, so this limit only stops rows that have no solution.
MOST_STEPS = 40
# A row is finished when its residual is this fraction of 1 / χ_external, which is a few times the rounding error.
CONVERGED_RESIDUAL = 1e-15
# A row is reported if its residual is larger than this fraction, beyond what the error of N explains.
ACCEPTED_RESIDUAL = 1e-9
# These two keep both χ and 1 / χ finite. N no longer changes by a measurable amount beyond either.
SMALLEST_EXTERNAL_CHI = 1e-10
SMALLEST_INVERSE_CHI = SMALLEST_EXTERNAL_CHI**2


@dataclass(frozen=True)
class OrientedSample:
    """This is a body as a magnetometer sees it."""

    body: Body
    axis: np.ndarray  # the unit vector along the applied field
    flux: bool  # whether the factor is the fluxmetric one

    def factors_at(self, chi: np.ndarray, *, quiet: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return N and its error for each χ. `quiet` drops the solver's warnings, for a χ that is only a trial."""
        return factor_along(self.body, self.axis, chi, self.flux, quiet)


def self_consistent_factors(sample: OrientedSample, chi_external: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return N and its error for each row. A row beyond what χ from -1 to ∞ can give gets the N of that end."""
    inverse_external = 1 / np.where(np.abs(chi_external) < SMALLEST_EXTERNAL_CHI, SMALLEST_EXTERNAL_CHI, chi_external)
    start = 1 / _nearest_trial_chi(sample, chi_external)
    inverse_chi = _secant_method(sample, inverse_external, start)

    factors, errors = sample.factors_at(_physical_chi(inverse_chi), quiet=False)
    residuals = np.abs(inverse_chi - inverse_external + factors)
    unsolved_count = np.count_nonzero(residuals > ACCEPTED_RESIDUAL * np.abs(inverse_external) + errors)
    if unsolved_count:
        message = f"in {unsolved_count:,} rows no χ gives the measured value, and N is that of the nearest"
        warn(message, AccuracyWarning)
    return factors, errors


def _nearest_trial_chi(sample: OrientedSample, chi_external: np.ndarray) -> np.ndarray:
    """Pick for each row the trial χ that comes nearest to the measurement.

    Off a principal axis the equation has roots at χ below -1 too, which a start among real materials avoids.
    """
    from scipy.spatial import KDTree

    if np.iscomplexobj(chi_external):
        trial_chi = np.outer(TRIAL_PERMEABILITIES, np.exp(1j * TRIAL_PHASES)).ravel() - 1
    else:
        trial_chi = TRIAL_PERMEABILITIES - 1
    trial_factors, _ = sample.factors_at(trial_chi, quiet=True)
    trial_external = trial_chi / (1 + trial_chi * trial_factors)
    _, nearest = KDTree(_as_points(trial_external)).query(_as_points(chi_external))
    return trial_chi[nearest]


def _as_points(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values.real, values.imag])


def _secant_method(sample: OrientedSample, inverse_external: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Solve the module's equation for 1 / χ, from the given first values of it."""

    def residual_at(inverse_chi: np.ndarray, rows: np.ndarray) -> np.ndarray:
        factors, _ = sample.factors_at(_physical_chi(inverse_chi), quiet=True)
        return inverse_chi - inverse_external[rows] + factors

    # `rows` are those that are not finished yet. The previous iterates and the residuals are kept for these alone.
    rows = np.arange(len(start))
    previous = start
    previous_residual = residual_at(previous, rows)
    inverse_chi = start * (1 + FIRST_STEP)
    for _ in range(MOST_STEPS):
        current = inverse_chi[rows]
        residual = residual_at(current, rows)
        is_converged = np.abs(residual) <= CONVERGED_RESIDUAL * np.abs(inverse_external[rows])
        # With two equal residuals the secant is level, and with NaN it is lost: neither leads anywhere.
        is_stuck = (residual == previous_residual) | np.isnan(residual)
        unfinished = ~(is_converged | is_stuck)
        if not unfinished.any():
            break
        rows = rows[unfinished]
        rise = residual[unfinished] - previous_residual[unfinished]
        run = current[unfinished] - previous[unfinished]
        inverse_chi[rows] -= residual[unfinished] * run / rise
        previous = current[unfinished]
        previous_residual = residual[unfinished]
    return inverse_chi


def _physical_chi(inverse_chi: np.ndarray) -> np.ndarray:
    """Return χ from 1 / χ, but never with a real part below -1.

    No material has such a χ, and the body's resonances lie there, so noise must not lead the search to it. In the plane
    of 1 / χ that region is the disc of radius ½ about -½. A point within it is moved to the nearest point of its rim.
    """
    from_centre = inverse_chi + 0.5
    if np.iscomplexobj(inverse_chi):
        on_rim = np.exp(1j * np.angle(from_centre)) / 2 - 0.5
    else:
        on_rim = np.where(from_centre < 0, -1.0, 0.0)
    inverse_chi = np.where(np.abs(from_centre) < 0.5, on_rim, inverse_chi)
    return 1 / np.where(np.abs(inverse_chi) < SMALLEST_INVERSE_CHI, SMALLEST_INVERSE_CHI, inverse_chi)
