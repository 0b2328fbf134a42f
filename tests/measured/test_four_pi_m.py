"""One emu/cm³ is an M of 1000 A/m, and a 4πM of 4π gauss."""

import numpy as np
import pytest

import beleggia as bg


@pytest.mark.parametrize(
    ("title", "value"),
    [("4πM (emu/cm³)", 4 * np.pi), ("4πM (G)", 4 * np.pi), ("J (emu/cm³)", 1.0), ("M (emu/cc)", 1.0)],
)
def test_titles_of_the_same_magnetization_agree(tmp_path, title, value):
    path = tmp_path / "loop.csv"
    path.write_text(f"H (Oe),{title}\n0,0\n100,{value}\n200,{value}\n", encoding="utf-8")
    assert bg.measured.read_loop(path).signal == pytest.approx([0, 1000, 1000])
