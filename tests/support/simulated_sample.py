"""A sample of 4 × 3 × 2 cells for the tests of simulation files, and checks of what is read."""

import re
import warnings
from pathlib import Path

import numpy as np

import beleggia as bg
from support.magnetization_files import merrill

FOLDER = Path(__file__).parents[1] / "data" / "magnetizations"
MS = 8e5
SPACING = (2e-9, 3e-9, 1e-9)
# This is the volume of one cell.
VOLUME = 6e-27
# Unit vectors that differ from cell to cell, so that any other order shows.
DIRECTIONS = np.random.default_rng(0).normal(size=(4, 3, 2, 3))
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=-1, keepdims=True)
CENTRES = (np.moveaxis(np.indices((4, 3, 2)), 0, -1) + 0.5) * SPACING
BOUNDS = np.array([(0, 0, 0), (8e-9, 9e-9, 2e-9)])
ALONG_Z = np.array([0, 0, 1.0])


def rows(array):
    """List the cells of an array indexed [x, y, z] as files do, with x varying fastest."""
    return array.swapaxes(0, 2).reshape(-1, *array.shape[3:])


def read(path, *scale, warning=None, **options):
    """Read magnets, and expect a `RepairWarning` that matches `warning`. Without that, any is an error."""
    if warning is None:
        return bg.read_magnets(path, *scale, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        magnets = bg.read_magnets(path, *scale, **options)
    messages = [str(entry.message) for entry in caught if entry.category is bg.RepairWarning]
    assert any(re.search(warning, message) for message in messages), messages
    return magnets


def assert_close(actual, expected, allowed=1e-12):
    """Compare to within a share of the largest expected value."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=allowed * np.abs(expected).max())


def assert_is_array(magnets, M, bounds=BOUNDS, allowed=1e-12):
    """Check that the magnets are a grid of boxes with this M and these bounds."""
    assert_close(magnets.M, M, allowed)
    assert_close(magnets.bounds, bounds, allowed)


def zones(*meshes):
    """Each zone has its own points and cells, no subdomains, and m along z."""
    texts = [merrill(points, cells, [np.tile(ALONG_Z, (len(points), 1))], by_point=True) for points, cells in meshes]
    texts = [text.replace('T="0"', f'T="part {number}"') for number, text in enumerate(texts)]
    return texts[0] + "".join(text.split("\n", 2)[2] for text in texts[1:])
