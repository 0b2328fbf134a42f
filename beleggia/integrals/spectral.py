"""The mean tensor as an integral over k (Beleggia and De Graef's equation 11): the "fourier" method of the factors.

    <N_ij> = 1 / (8π³ V) ∫ |D(k)|² k_i k_j / k² d³k

D(k) is the shape amplitude: the Fourier transform of the function that is 1 in the body and 0 outside it.

Cut off plainly, the integral converges only as one over the cutoff, so it is taken under a window W(k). That averages
the field over a ball in real space, whose radius w is the window's *reach*. The shorter the reach, the higher the
cutoff in k. Under a window, and with Coulomb's kernel ended beyond the body, the trapezoid rule is exact. Once w is
below the body's smallest feature, the result for a polyhedron or an ellipsoid is a cubic in w: a polyhedron's faces
give the term in w, its edges that in w², and its corners that in w³. Five reaches then give two extrapolations to
w = 0, whose difference is the error.
"""

from collections.abc import Iterator
from math import prod

import numpy as np

from .. import calibration
from ..backends.formulas import TENSOR
from ..backends.protocol import Backend, PointGrid
from ..bodies.body import Body
from ..numerics.estimate import Estimate
from ..operators.fourier.spectrum import Spectrum, Transform
from ..operators.fourier.split import modes_within
from ..operators.fourier.window import Window
from ..tools.arrays import chunks
from ..tools.threads import serial_blas
from ..tools.tolerances import LOOSEST_FIELD_TOL

# The five reaches, as shares of the longest. A wider spread would extrapolate better, but the shortest sets the cost.
REACH_SHARES = np.array([0.5, 0.6, 0.73, 0.87, 1.0])
# The first reach is this many times volume over area, which for a cube is 4/3 of its side.
FIRST_REACH = 8
# Each step shortens the reaches by this factor, and so takes three times as long as the one before.
SHRINKAGE = 0.7
# The extrapolation multiplies the round-off of the sums to about this.
ROUNDING = 2e-13
# A window's value at its cutoff cannot be made smaller than this in float64.
LEAST_WINDOW_EDGE = 1e-15
# Nor can a spectrum be made more accurate than this.
LEAST_SPECTRUM_TOL = 1e-13
# The modes are summed in slabs of this many, which take about 200 MB.
MODES_AT_ONCE = 2**22
# A mode's amplitude, power and weight take this much, with their temporary copies.
BYTES_PER_MODE = 48.0
# An error of up to this many times the window's own may be due to the window alone, and not to the extrapolation.
WINDOW_ERROR_MARGIN = 4


def estimates(body: Body, backend: Backend, tol: float, most_seconds: float) -> Iterator[Estimate]:
    """Yield ever better tensors, for as long as the next one should take less than `most_seconds`."""
    accuracy = max(calibration.SPECTRAL_WINDOW_OVER_TOL * min(tol, LOOSEST_FIELD_TOL), LEAST_WINDOW_EDGE)
    reach = min(body.local_size, FIRST_REACH * body.local_volume / body.local_area)
    previous = np.zeros((3, 3))
    while (tensors := _windowed_tensors(body, backend, accuracy, reach, most_seconds)) is not None:
        best = _extrapolated(REACH_SHARES[:-1], tensors[:-1])
        other = _extrapolated(REACH_SHARES[1:], tensors[1:])
        # The trace is never normalised, so its distance from 1 is a true error. Both measures are doubled for safety.
        error = 2 * max(np.abs(best - other).max(), abs(np.trace(best) - 1))
        if error > WINDOW_ERROR_MARGIN * accuracy:
            # Short of the exact cubic the two extrapolations may agree by chance, so the last step counts too.
            error = max(error, np.abs(best - previous).max())
        yield Estimate(best, float(error + accuracy), ROUNDING)
        previous = best
        reach *= SHRINKAGE


def _windowed_tensors(
    body: Body, backend: Backend, accuracy: float, reach: float, most_seconds: float
) -> np.ndarray | None:
    """Return the integral under each of the five windows, (5, 3, 3); or None if that would take too long."""
    windows = [Window.kaiser(accuracy, 1.0).with_reach(reach * share) for share in REACH_SHARES]
    widest_in_k = windows[0]
    kernel_range = body.local_size + reach
    modes = modes_within(widest_in_k.cutoff, kernel_range + np.ptp(body.local_bounds, axis=0) + reach)
    spectrum = Spectrum(body.sources, TENSOR, backend, max(accuracy, LEAST_SPECTRUM_TOL), widest_in_k.cutoff)
    summing_seconds = calibration.SPECTRAL_MOMENT_FFT_POINTS * backend.costs().fft_point * prod(modes.shape)
    if spectrum.seconds(modes, widest_in_k) + summing_seconds > most_seconds:
        return None

    amplitude = spectrum.of_strengths(None)
    sums = np.zeros((len(windows), 3, 3))
    with backend.working(BYTES_PER_MODE * min(len(modes), MODES_AT_ONCE), "the Fourier quadrature"), serial_blas():
        for slab in chunks(modes.shape[2], MODES_AT_ONCE // prod(modes.shape[:2])):
            sums += _second_moments(amplitude, modes.slab(slab, axis=2), windows, kernel_range)
    return sums * modes.step.prod() / (8 * np.pi**3 * body.local_volume)


def _second_moments(amplitude: Transform, modes: PointGrid, windows: list[Window], kernel_range: float) -> np.ndarray:
    """Return Σ |D|² W k_i k_j / k² over some modes, for each window."""
    backend = amplitude.plan.backend
    power = abs(amplitude.on(modes, windows[0])) ** 2
    moments = np.zeros((len(windows), 3, 3))
    for number, window in enumerate(windows):
        within = [np.flatnonzero(np.abs(modes.axis(axis)) < window.cutoff) for axis in range(3)]
        if not len(within[2]):
            continue
        ranges = tuple(slice(int(indices[0]), int(indices[-1]) + 1) for indices in within)
        box = modes.slab(ranges[0], 0).slab(ranges[1], 1).slab(ranges[2], 2)
        # The window's table gives W(k) / k², for the kernel that ends at `kernel_range`.
        weights = backend.evaluate([window.table(kernel_range=kernel_range)], box, on_device=True).reshape(box.shape)
        weights *= power[ranges]
        moments[number] = _sum_of_k_products(weights, box, backend)
    return moments


def _sum_of_k_products(weights: np.ndarray, modes: PointGrid, backend: Backend) -> np.ndarray:
    """Return Σ weights k_i k_j, (3, 3). The sums for all powers up to two are taken one axis at a time."""
    x_powers, y_powers, z_powers = (np.vander(modes.axis(axis), 3, increasing=True) for axis in range(3))
    # Each mode of k_z > 0 stands for its mirror image too.
    z_powers[modes.axis(2) > 0] *= 2
    over_x = backend.upload(x_powers.T) @ weights.reshape(len(x_powers), -1)
    over_x_and_z = backend.download(over_x.reshape(-1, len(z_powers)) @ backend.upload(z_powers))
    by_powers = np.einsum("ajc,jb->abc", over_x_and_z.reshape(3, -1, 3), y_powers)
    unit = np.eye(3, dtype=int)
    return np.array([[by_powers[tuple(unit[i] + unit[j])] for j in range(3)] for i in range(3)])


def _extrapolated(reaches: np.ndarray, tensors: np.ndarray) -> np.ndarray:
    """Return the value at zero reach of the polynomial through the tensors."""
    return np.tensordot(np.linalg.inv(np.vander(reaches, increasing=True))[0], tensors, 1)
