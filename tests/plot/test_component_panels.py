"""The panels of `components` show the plane that was asked for."""

import numpy as np

import beleggia as bg


def test_magnets_on_a_flat_grid_are_cut_across_the_axis_asked_for():
    """The grid is flat along z, so its cut across x is one row of pixels along y, which is read off the field."""
    magnets = bg.Magnets(bg.box(1, 1, 1), (1, 2, 3))
    field = magnets.field(bg.Grid((5, 4, 1), 2.0))
    panel = bg.plot.components(field, "x", at=2, unit="nm").axes[0]
    assert panel.get_title() == "$x$ = 2 nm"
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("$y$ (nm)", "$z$ (nm)")
    np.testing.assert_array_equal(panel.images[0].get_array(), field.H[3, :, :, 0].T)
