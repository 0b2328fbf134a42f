"""The mean tensor between two equal boxes of a regular array (Newell, Williams and Dunlop, J. Geophys. Res. 98, 1993).

Newell's closed form cancels badly for distant boxes. Writing 1/r = (2 / sqrt(pi)) ∫ exp(-t² r²) dt instead makes the
double integral over two boxes a product of one factor for each axis, at every t:

    N_ij(offset) = Σ_t weight(t) X_a(t, offset_x) Y_b(t, offset_y) Z_c(t, offset_z).

Here a, b and c count how often x, y and z occur in the component ij, and each is a number of derivatives.
"""

import numpy as np

from .gaussian_integrals import STEP
from .quadrature import gauss

# The range of ln t starts this far below 1 / (the largest distance), where the integrand goes as t³.
LN_T_BELOW = 12
# It ends this far above 1 / (the shortest side), where it goes as 1 / t. Both tails are then below round-off.
LN_T_ABOVE = 34
# A Gauss rule of this order integrates a Gaussian that is wider than the segment to round-off.
WIDE_GAUSSIAN_ORDER = 14


def newell_factors(offsets: list[np.ndarray], spacing: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return the weights (t,), and for each axis the factors (derivatives, t, offsets). Offsets count boxes."""
    extent = max((np.abs(along).max() + 1) * side for along, side in zip(offsets, spacing, strict=True))
    t = np.exp(np.arange(-LN_T_BELOW - np.log(extent), LN_T_ABOVE - np.log(spacing.min()), STEP))
    derivatives = np.arange(3)[:, None, None]
    factors = [
        _between_segments(t * side, along) / side**derivatives for along, side in zip(offsets, spacing, strict=True)
    ]
    return -STEP * t * spacing.prod() / (2 * np.pi**1.5), factors


def _between_segments(u: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the mean of exp(-u² s²) over the distances s between two unit segments, and its first two derivatives."""
    distances, place = np.unique(np.abs(offsets), return_inverse=True)
    means = np.empty((3, len(u), len(distances)))
    means[:, u < 1] = _of_wide_gaussians(u[u < 1], distances)
    means[:, u >= 1] = _of_narrow_gaussians(u[u >= 1], distances)
    means = means[..., place]
    means[1] *= np.sign(offsets)
    return means


def _of_wide_gaussians(u: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Use quadrature, since the closed form would cancel. The distances between two segments have a tent's density."""
    nodes, weights = gauss(WIDE_GAUSSIAN_ORDER)
    u = u[:, None, None]
    x = u * (distances[:, None] + np.append(nodes, -nodes))
    tent = np.tile(weights * (1 - nodes), 2)
    bell = np.exp(-x * x)
    return np.array([bell @ tent, -2 * u * x * bell @ tent, u**2 * (4 * x * x - 2) * bell @ tent])


def _of_narrow_gaussians(u: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Use second differences of the second antiderivative. Its straight part would cancel, and is added exactly."""
    from scipy.special import erfc

    u = u[:, None]
    x = u * (distances + np.array([-1, 0, 1])[:, None, None])
    bell = np.exp(-x * x)
    tail = np.sqrt(np.pi) * erfc(np.abs(x))
    antiderivatives = (bell - np.abs(x) * tail) / (2 * u**2), -np.sign(x) * tail / (2 * u), bell
    means = np.array([below - 2 * middle + above for below, middle, above in antiderivatives])
    means[0] += np.sqrt(np.pi) / u * (distances == 0)
    means[1] -= np.sqrt(np.pi) / (2 * u) * (distances == 1)
    return means
