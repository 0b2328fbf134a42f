"""The solid angle that a thin ring of a surface of revolution subtends, by complete elliptic integrals.

The target has the radius r and the azimuth 0. In the (r, z) plane the ring lies at an offset d from it, and has the
radius ρ = r + d_r and the outward normal n. For the ring's point at the azimuth φ = 2θ, at the distance R,

    R² = near + 4 r ρ sin²θ = far (1 - m cos²θ),        near = |d|²,  far = near + 4 r ρ,  m = 1 - near / far,
    (point - target) · normal = depth + tilt sin²θ,     depth = d · n,  tilt = 2 r n_r.

The solid angle over 4π, for each unit of the ring's width, is (ρ / 4π) ∫ (depth + tilt sin²θ) / R³ dφ. That is

    ρ / (π far^(3/2)) × (depth I_0 + tilt I_1),        I_k = ∫ sin^(2k)θ / (1 - m cos²θ)^(3/2) dθ  from 0 to π / 2.

A density cos φ = 1 - 2 sin²θ on the ring replaces each I_k by I_k - 2 I_(k+1). In the elliptic integrals K(m), E(m),

    I_0 = E / (1 - m),        I_1 = (K - E) / m,        I_2 = ((2 - m) E - 2 (1 - m) K) / m².
"""

import numpy as np

from ...tools.arrays import dot

# Below this m, far from the ring or close to the axis, the forms for I_1 and I_2 cancel. The integrands are then so
# nearly constant that the midpoint rule with this many steps is exact to round-off.
SMALL_M = 0.05
MIDPOINT_STEPS = 6
# Added to a squared distance, this keeps a ring's term at a target on it finite. That term is replaced afterwards.
TINY_SQUARE = 1e-100


def ring_solid_angles(r: np.ndarray, offsets: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Return (2, ...): the solid angle over 4π of rings of unit width, and the same weighted by cos φ.

    The targets' radii `r` (...) broadcast against the rings' `offsets` and `normals` (..., 2).
    """
    ring_radii = r + offsets[..., 0]
    near = dot(offsets, offsets) + TINY_SQUARE
    far = near + 4 * r * ring_radii
    depth = dot(offsets, normals)
    tilt = 2 * r * normals[..., 0]
    I0, I1, I2 = _azimuthal_integrals(near / far)
    of_constant = depth * I0 + tilt * I1
    of_cosine = of_constant - 2 * (depth * I1 + tilt * I2)
    return np.stack([of_constant, of_cosine]) * (ring_radii / (np.pi * far * np.sqrt(far)))


def _azimuthal_integrals(one_less_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return I_0, I_1 and I_2. The argument is 1 - m, which keeps its digits close to the ring."""
    from scipy.special import ellipe, ellipkm1

    m = np.clip(1 - one_less_m, SMALL_M, 1)
    K = ellipkm1(np.minimum(one_less_m, 1 - SMALL_M))
    E = ellipe(m)
    I0 = E / one_less_m
    I1 = (K - E) / m
    I2 = ((2 - m) * E - 2 * (1 - m) * K) / m**2
    is_small = one_less_m > 1 - SMALL_M
    if is_small.any():
        I0[is_small], I1[is_small], I2[is_small] = _by_midpoint_rule(1 - one_less_m[is_small])
    return I0, I1, I2


def _by_midpoint_rule(m: np.ndarray) -> np.ndarray:
    """Return I_0, I_1 and I_2 as (3, len(m))."""
    step = np.pi / (2 * MIDPOINT_STEPS)
    squared_sines = np.sin((np.arange(MIDPOINT_STEPS) + 0.5) * step) ** 2
    squares = 1 - m[:, None] * (1 - squared_sines)
    terms = step / (squares * np.sqrt(squares))
    return squared_sines ** np.arange(3)[:, None] @ terms.T
