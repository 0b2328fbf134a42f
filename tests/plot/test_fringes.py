"""The fringes of a phase map are those of the phase, and never an alias of them."""

import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import beleggia as bg

pytestmark = pytest.mark.filterwarnings("error::beleggia.AccuracyWarning")


def ramp(pixels, width, axis=0):
    """Give a phase that rises by 1 rad over `width` of the pixels along an axis, and its grid."""
    line = np.clip((np.arange(pixels) - pixels // 3) / width, 0, 1)
    phase = np.moveaxis(np.tile(line[:, None], 8), 0, axis)
    # The map is a square of 1 µm, whatever its numbers of pixels.
    nx, ny = phase.shape
    return phase, bg.Grid((nx, ny, 1), (1e-6 / nx, 1e-6 / ny, 1e-9))


def gain_of(figure):
    return float(re.fullmatch(r"cos\((.*) × phase\)", figure.axes[1].get_title())[1])


@pytest.mark.parametrize("axis", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_gain_follows_the_steepest_step_of_the_data(axis):
    phase, grid = ramp(64, 4, axis)
    figure = bg.plot.phase(phase, grid)
    # A step of 1/4 rad and six pixels to a fringe allow 4π/3.
    assert gain_of(figure) == 4.1
    brightness = figure.axes[1].images[0].get_array().max(axis=2)
    np.testing.assert_allclose(brightness, (1 + np.cos(4.1 * phase.T)) / 2, atol=1e-12)


@pytest.mark.slow
def test_a_gentle_phase_gets_the_usual_number_of_fringes():
    """Ten fringes over 1 rad need a gain of 63, and the round gain for that is 50."""
    assert gain_of(bg.plot.phase(*ramp(200, 120))) == 50


@pytest.mark.parametrize("dpi", [50, pytest.param(100, marks=pytest.mark.slow)])
def test_the_saved_picture_shows_each_fringe_of_a_fine_map(dpi):
    saved = io.BytesIO()
    with plt.rc_context({"savefig.dpi": dpi}):
        figure = bg.plot.phase(*ramp(6000, 600))
        figure.savefig(saved)
    saved.seek(0)
    # The rows are turned to count from the bottom, as the panel's position does.
    brightness = plt.imread(saved)[::-1, :, :3].max(axis=2)
    height, width = brightness.shape
    left, bottom, right, top = figure.axes[1].get_position().extents * (width, height, width, height)
    # This row crosses the panel's middle, and stops short of its frame.
    row = brightness[round((bottom + top) / 2), round(left) + 3 : round(right) - 3]
    fringes = gain_of(figure) / (2 * np.pi)
    ramp_pixels = 0.1 * (right - left)
    assert 6 <= ramp_pixels / fringes < 7
    # Each fringe goes from bright to dark and back.
    changes = np.count_nonzero(np.diff(row > 0.5))
    assert changes == int(2 * fringes + 0.5)
    assert changes >= 4


@pytest.mark.parametrize(
    ("pixels", "width", "clear", "aliased"), [(64, 4, 12, 13), pytest.param(6000, 60, 8, 50, marks=pytest.mark.slow)]
)
def test_a_gain_that_aliases_is_used_with_a_warning(pixels, width, clear, aliased):
    """In the first case the data's pixels set the limit, at a gain of 4π. In the second the picture's do."""
    assert gain_of(bg.plot.phase(*ramp(pixels, width), gain=clear)) == clear
    with pytest.warns(bg.AccuracyWarning, match=f"a gain of {aliased} makes the fringes alias") as caught:
        assert gain_of(bg.plot.phase(*ramp(pixels, width), gain=aliased)) == aliased
    assert caught[0].filename == __file__


def test_a_flat_phase_has_no_fringes():
    figure = bg.plot.phase(np.zeros((4, 4)), bg.Grid((4, 4, 1)))
    assert (figure.axes[1].images[0].get_array().max(axis=2) == 1).all()
