"""The Fourier route: the integral of |D|² k_i k_j / k² (Beleggia and De Graef's equation 11).

Cut off plainly, it converges as one over the cutoff. Under a window of reach w, and with Coulomb's kernel ended
beyond the body, the trapezoid rule is exact; and once w is below the body's smallest feature, the result for a
polyhedron or an ellipsoid is a cubic in w. Five reaches give two extrapolations to w = 0.
"""

from collections.abc import Iterator
from math import prod

import numpy as np

from ..backends.protocol import Backend, PointGrid
from ..bodies.body import Body
from ..operators.fourier.spectrum import Spectrum
from ..operators.fourier.split import modes_within
from ..operators.fourier.window import Window
from ..tools.arrays import chunks
from ..tools.threads import serial_blas

REACHES = np.array([0.5, 0.6, 0.73, 0.87, 1.0])
SHRINK = 0.7
# The extrapolation multiplies errors by about 100, and the spectrum at the cutoff is about 1/100 of the whole.
WINDOW_OVER_TOL = 0.2
ROUND_OFF = 2e-13
MODES_AT_ONCE = 2**22
# The sums over a mode cost as much as this many points of the field's FFTs.
REDUCTION_POINTS = 1.5


def estimates(body: Body, engine: Backend, tol: float, seconds: float) -> Iterator[tuple[np.ndarray, float]]:
    """Ever better tensors with their errors, for as long as the next one should take less than `seconds`."""
    accuracy = max(WINDOW_OVER_TOL * min(tol, 1e-3), 1e-15)
    reach = min(body.local_size, 8 * body.local_volume / body.local_area)
    previous = np.zeros((3, 3))
    while True:
        windows = [Window.kaiser(accuracy, 1.0).with_reach(reach * fraction) for fraction in REACHES]
        kernel_range = body.local_size + reach
        modes = modes_within(windows[0].cutoff, kernel_range + np.ptp(body.local_bounds, axis=0) + reach)
        spectrum = Spectrum(body.poles, engine, max(accuracy, 1e-13), windows[0].cutoff)
        if (
            spectrum.seconds(modes, windows[0]) + REDUCTION_POINTS * engine.costs().fft_point * prod(modes.shape)
            > seconds
        ):
            return
        sums = np.zeros((len(windows), 3, 3))
        with engine.working(48.0 * min(len(modes), MODES_AT_ONCE), "the Fourier quadrature"), serial_blas():
            for slab in chunks(modes.shape[2], MODES_AT_ONCE // prod(modes.shape[:2])):
                sums += _second_moments(spectrum, modes.slab(slab, axis=2), windows, kernel_range)
        sums *= modes.step.prod() / (8 * np.pi**3 * body.local_volume)
        best, other = _extrapolated(REACHES[:4], sums[:4]), _extrapolated(REACHES[1:], sums[1:])
        error = 2 * max(np.abs(best - other).max(), abs(np.trace(best) - 1))
        # Short of the exact cubic, the two extrapolations may agree by chance: the step from the last level counts too.
        if error > 4 * accuracy:
            error = max(error, np.abs(best - previous).max())
        yield best, float(error + accuracy + ROUND_OFF)
        previous = best
        reach *= SHRINK


def _second_moments(spectrum: Spectrum, modes: PointGrid, windows: list[Window], kernel_range: float) -> np.ndarray:
    engine = spectrum.engine
    power = abs(spectrum.on(modes, windows[0])) ** 2
    powers = np.eye(3, dtype=int)[:, None] + np.eye(3, dtype=int)
    moments = np.zeros((len(windows), 3, 3))
    for moment, window in zip(moments, windows, strict=True):
        within = [np.flatnonzero(np.abs(modes.axis(axis)) < window.cutoff) for axis in range(3)]
        if not len(within[2]):
            continue
        ball, parts = modes, [slice(int(indices[0]), int(indices[-1]) + 1) for indices in within]
        for axis, part in enumerate(parts):
            ball = ball.slab(part, axis)
        weighted = engine.evaluate([window.table(kernel_range=kernel_range)], ball, on_device=True).reshape(ball.shape)
        weighted *= power[tuple(parts)]
        x, y, z = (np.vander(ball.axis(axis), 3, increasing=True) for axis in range(3))
        z[z[:, 1] > 0] *= 2
        summed = (engine.upload(x.T) @ weighted.reshape(len(x), -1)).reshape(-1, len(z)) @ engine.upload(z)
        table = np.einsum("ajc,jb->abc", engine.download(summed).reshape(3, -1, 3), y)
        moment[:] = table[tuple(np.moveaxis(powers, 2, 0))]
    return moments


def _extrapolated(reaches: np.ndarray, tensors: np.ndarray) -> np.ndarray:
    return np.tensordot(np.linalg.inv(np.vander(reaches, increasing=True))[0], tensors, 1)
