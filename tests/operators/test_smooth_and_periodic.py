import numpy as np
import pytest
from scipy.special import i0
from support.answers import six
from support.bodies import rotation

import beleggia as bg


def papers_recipe(body, grid, window):
    """Equation (6) on the full k-grid, and six complex inverse FFTs."""
    waves = [2 * np.pi * np.fft.fftfreq(n, h) for n, h in zip(grid.shape, grid.spacing, strict=True)]
    k = np.stack(np.meshgrid(*waves, indexing="ij"), axis=-1)
    size = np.linalg.norm(k, axis=-1)
    unit = k / np.maximum(size, 1e-300)[..., None]
    dyads = unit[..., None] * unit[..., None, :]
    dyads[0, 0, 0] = np.eye(3) / 3
    spectrum = bg.shape_amplitude(body, k) * window(size) * np.exp(1j * k @ grid.points()[0, 0, 0])
    return np.fft.ifftn(six(dyads) * spectrum, axes=(1, 2, 3)).real / np.prod(grid.spacing)


@pytest.mark.parametrize(
    ("window", "shape"), [("kaiser", (20, 21, 18)), ("gaussian", (20, 21, 18)), (None, (19, 21, 17))]
)
def test_smooth_and_periodic_is_the_papers_field(backend, window, shape):
    body, grid = bg.tetrahedron(9), bg.Grid(shape, (1, 0.9, 1), (0.3, 0, 1))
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
    body, grid = bg.box(24, 24, 24), bg.Grid((56, 20, 20))
    field = bg.tensor_field(body, grid, tol=1e-5, surface="smooth", window=window, backend=backend)
    error = np.abs(field.components - six(bg.tensor_at(body, grid.points()))).max(axis=0)
    clear = np.abs(np.abs(grid.points()).max(axis=-1) - 12) > field.blur
    assert clear.sum() > 1000 and error[clear].max() < 1e-5 and error.max() > 0.1


@pytest.mark.parametrize("body", [bg.box(3, 4, 5).rotated(rotation(0)), bg.Ellipsoid(2, 3, 2.5)], ids=repr)
def test_sharp_and_periodic_is_the_sum_over_images(backend, body):
    body, grid = body.translated((3, 0, -2)), bg.Grid(8)
    field = bg.tensor_field(body, grid, boundary="periodic", tol=1e-8, backend=backend)
    points = grid.points()[::3, ::3, ::3]

    def cube_of_images(n):
        shifts = 8.0 * bg.Grid(2 * n + 1).points().reshape(-1, 1, 1, 1, 3)
        return six(bg.tensor_at(body, points + shifts).sum(axis=0))

    # A cube of images has the factors 1/3, as the k = 0 term does; its error falls as 1 / side².
    limit = (25**2 * cube_of_images(12) - 13**2 * cube_of_images(6)) / (25**2 - 13**2)
    assert np.abs(field.components[:, ::3, ::3, ::3] - limit).max() < 2e-6


def test_a_box_that_fills_its_cell_is_a_uniform_medium(backend):
    field = bg.tensor_field(bg.box(6, 5, 4), bg.Grid((6, 5, 4)), boundary="periodic", backend=backend)
    assert np.abs(field.matrix() - np.eye(3) / 3).max() < 1e-6
