"""A periodic grid with one point along an axis is a section of the same lattice on a full grid."""

import numpy as np
import pytest
from support.slow_cases import slow_except

import beleggia as bg

BOX = bg.box(3, 4, 3)
CYLINDER = bg.Cylinder(2, 3)


@pytest.mark.parametrize("body", slow_except([bg.sphere(2), CYLINDER, BOX], CYLINDER, BOX), ids=repr)
def test_a_section_whose_period_is_the_coarsest_step(compiled, body):
    period = 6.0
    section = bg.Grid((16, 16, 1), (0.5, 0.5, period), (0, 0, 0.3))
    full = bg.Grid((16, 16, 13), (0.5, 0.5, period / 13), (0, 0, 0.3))
    on_section = bg.tensor_field(body, section, boundary="periodic").components[..., 0]
    middle_of_full = bg.tensor_field(body, full, boundary="periodic").components[..., 6]
    assert np.abs(on_section - middle_of_full).max() <= 2e-6
    assert np.abs(on_section).max() > 0.1  # Zeros would agree too.
