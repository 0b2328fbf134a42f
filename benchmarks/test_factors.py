"""The seconds that `magnetometric` takes on simple bodies, by each method and for soft cubes."""

import numpy as np
import pytest

import beleggia as bg


@pytest.mark.parametrize(
    ("title", "make", "settings", "target"),
    [
        ("Box, surface integral to 1e-9", lambda: bg.box(1, 2, 3), {"method": "surface", "tol": 1e-9}, 0.02),
        ("Tetrahedron, surface integral to 1e-9", lambda: bg.tetrahedron(1), {"method": "surface", "tol": 1e-9}, 0.02),
        ("Tetrahedron, Fourier sum to 1e-8", lambda: bg.tetrahedron(1), {"method": "fourier", "tol": 1e-8}, 0.1),
        ("Cube at χ = ∞", lambda: bg.box(1, 1, 1), {"chi": np.inf}, 5),
        ("Cube at χ = -1", lambda: bg.box(1, 1, 1), {"chi": -1}, 5),
    ],
)
def test_magnetometric(race, backend, title, make, settings, target):
    """The body is made anew in each round, so that no set-up is reused."""
    rounds = 3 if target > 1 else 9
    (seconds,) = race(lambda: bg.magnetometric(make(), backend=backend, **settings), rounds=rounds)
    race.report(f"{title}: seconds", seconds, "≤", target)
