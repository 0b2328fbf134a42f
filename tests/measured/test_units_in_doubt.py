"""Titles and units that are easily mistaken for others are read rightly, warned about, or refused.

The expected values follow from 1 emu = 1e-3 A m² and 1 Oe = 1000 / 4π A/m.
"""

import numpy as np
import pytest

import beleggia as bg
from beleggia.measured import read_loop


@pytest.fixture
def read(tmp_path):
    def read_lines(*lines, **options):
        path = tmp_path / "table.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_loop(path, **options)

    return read_lines


@pytest.mark.parametrize(
    ("real", "imaginary"),
    [("m'", "m''"), ("Re(m)", "Im(m)"), ("Real m", "Imag m"), ("real(M)", "imaginary(M)"), ("moment re", "moment im")],
)
@pytest.mark.parametrize(("unit", "to_si"), [("emu", 1e-3), ("A m2", 1.0), ("emu/Oe", 2e-3)])
def test_both_parts_of_an_ac_moment_in_a_drive_of_two_oersted(read, real, imaginary, unit, to_si):
    loop = read(f"T (K),drive (Oe),{real} ({unit}),{imaginary} ({unit})", "1,2,3,4", "2,2,5,6")
    np.testing.assert_allclose(loop.signal, to_si * np.array([3 + 4j, 5 + 6j]))


@pytest.mark.parametrize("titles", ["m' (emu),chi'' (emu)", "m' (emu),m'' (emu/Oe)", "chi' (emu),m'' (emu)"])
def test_a_moment_and_a_susceptibility_make_no_complex_number(read, titles):
    with pytest.raises(bg.InputError, match="units of one kind"):
        read(f"T (K),drive (Oe),{titles}", "1,2,3,4", "2,2,5,6")


def test_the_part_out_of_phase_has_the_symbol_of_the_part_in_phase(read):
    loop = read("drive (Oe),m' (emu),chi' (emu),m'' (emu),chi'' (emu)", "2,6,3,8,4", "2,6,3,8,4", moment_column=3)
    np.testing.assert_allclose(loop.signal, 6e-3 + 8e-3j)


@pytest.mark.parametrize(("unit", "error_unit"), [("emu", "emu/Oe"), ("emu/Oe", "emu")])
def test_an_error_of_another_quantity_is_not_used(read, unit, error_unit):
    loop = read(f"drive (Oe),m' ({unit}),err ({error_unit}),m'' ({unit})", "2,3,1,4", "2,5,1,6")
    assert loop.error is None
