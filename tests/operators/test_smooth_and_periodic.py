"""`tensor_field` with a smoothed surface, with periodic copies of the body, and with both, as in the paper.

The paper is Beleggia and De Graef's.
"""

import numpy as np
import pytest
from scipy.special import i0
from support.answers import six
from support.bodies import rotation

import beleggia as bg


def papers_recipe(body, grid, window):
    """Return the paper's equation (6), N(k) = D(k) k k / k², after a window and six complex inverse FFTs."""
    axes = [2 * np.pi * np.fft.fftfreq(count, step) for count, step in zip(grid.shape, grid.spacing, strict=True)]
    k = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    wave_numbers = np.linalg.norm(k, axis=-1)
    # The floor only avoids 0 / 0 at k = 0, whose term is set apart.
    directions = k / np.maximum(wave_numbers, 1e-300)[..., None]
    dyads = directions[..., None] * directions[..., None, :]
    dyads[0, 0, 0] = np.eye(3) / 3
    shift_to_first_point = np.exp(1j * k @ grid.points()[0, 0, 0])
    spectrum = bg.shape_amplitude(body, k) * window(wave_numbers) * shift_to_first_point
    return np.fft.ifftn(six(dyads) * spectrum, axes=(1, 2, 3)).real / np.prod(grid.spacing)


@pytest.mark.parametrize(
    ("window", "shape"), [("kaiser", (20, 21, 18)), ("gaussian", (20, 21, 18)), (None, (19, 21, 17))]
)
def test_smooth_and_periodic_is_the_papers_field(backend, window, shape):
    """The mean over the grid is the term at k = 0, which is a third of the share that the body fills."""
    body = bg.tetrahedron(9)
    grid = bg.Grid(shape, (1, 0.9, 1), (0.3, 0, 1))
    field = bg.tensor_field(body, grid, surface="smooth", boundary="periodic", window=window, backend=backend)
    beta = np.pi * field.blur
    windows = {
        "kaiser": lambda k: (k < np.pi) * i0(beta * np.sqrt(np.maximum(1 - (k / np.pi) ** 2, 0))) / i0(beta),
        "gaussian": lambda k: (k < np.pi) * np.exp(-beta / 2 * (k / np.pi) ** 2),
        None: np.ones_like,
    }
    assert np.abs(field.components - papers_recipe(body, grid, windows[window])).max() < 1e-7
    assert field["xx"].mean() == pytest.approx(body.volume / 3 / (grid.size * 0.9))


@pytest.mark.parametrize("window", ["kaiser", "gaussian"])
def test_smooth_is_exact_beyond_its_blur_and_not_within(backend, window):
    """The answer is the direct sum for the sharp box."""
    body = bg.box(24, 24, 24)
    grid = bg.Grid((56, 20, 20))
    field = bg.tensor_field(body, grid, tol=1e-5, surface="smooth", window=window, backend=backend)
    error = np.abs(field.components - six(bg.tensor_at(body, grid.points()))).max(axis=0)
    distance_to_surface = np.abs(np.abs(grid.points()).max(axis=-1) - 12)
    is_beyond_blur = distance_to_surface > field.blur
    assert is_beyond_blur.sum() > 1000
    assert error[is_beyond_blur].max() < 1e-5
    assert error.max() > 0.1


SMALL_BODIES = {"box": bg.box(3, 4, 5).rotated(rotation(0)), "ellipsoid": bg.Ellipsoid(2, 3, 2.5)}


@pytest.mark.slow_on_numpy(unless={"name": "box"})
@pytest.mark.parametrize("name", SMALL_BODIES)
def test_sharp_and_periodic_is_the_sum_over_images(backend, name):
    """The answer is the direct sum over cubes of 13³ and 25³ copies, extrapolated to an endless cube."""
    body = SMALL_BODIES[name].translated((3, 0, -2))
    grid = bg.Grid(8)
    field = bg.tensor_field(body, grid, boundary="periodic", tol=1e-8, backend=backend)
    points = grid.points()[::3, ::3, ::3]

    def cube_of_images(n):
        shifts = 8.0 * bg.Grid(2 * n + 1).points().reshape(-1, 1, 1, 1, 3)
        return six(bg.tensor_at(body, points + shifts).sum(axis=0))

    # A cube of images has the factors 1/3, as the k = 0 term does; its error falls as 1 / side².
    limit = (25**2 * cube_of_images(12) - 13**2 * cube_of_images(6)) / (25**2 - 13**2)
    assert np.abs(field.components[:, ::3, ::3, ::3] - limit).max() < 2e-6


def test_a_box_that_fills_its_period_is_a_uniform_medium(backend):
    """Only the term at k = 0 is left, which is taken to be that of a sphere."""
    field = bg.tensor_field(bg.box(6, 5, 4), bg.Grid((6, 5, 4)), boundary="periodic", backend=backend)
    assert np.abs(field.matrix() - np.eye(3) / 3).max() < 1e-6
