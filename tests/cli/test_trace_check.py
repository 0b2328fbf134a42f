"""The trace check does not hide a broken field."""

from dataclasses import replace

import numpy as np
import pytest

import beleggia as bg
from beleggia.cli import trace_check


@pytest.mark.parametrize("slab", [0, 2])
def test_a_nan_in_any_slab_is_reported(monkeypatch, slab):
    monkeypatch.setattr(trace_check, "POINTS_IN_SLAB", 9)
    field = bg.tensor_field(bg.box(1, 1, 1), bg.Grid(3))
    components = field.components.copy()
    components[0, slab, 0, 0] = np.nan
    assert trace_check.trace_check_text(replace(field, components=components)).endswith("inside test nan")
