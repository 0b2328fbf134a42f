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


@pytest.mark.parametrize("unit", ["mA/m", "mA m-1", "mA·m⁻¹", "mA / m", "mAm^-1", "m A/m", "mA/M", "10^3 mA m-1"])
def test_milliampere_per_metre_is_not_taken_for_megaampere(read, unit):
    with pytest.raises(bg.InputError, match="field's unit"):
        read(f"H ({unit}),M (A/m)", "1,2", "3,4")
    with pytest.raises(bg.InputError, match="moment's unit"):
        read(f"H (A/m),M ({unit})", "1,2", "3,4")
    loop = read(f"H (A/m),M ({unit})", "1,2", "3,4", moment_unit="1e-3 A/m")
    np.testing.assert_allclose(loop.signal, [2e-3, 4e-3])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("unit", "to_si"), [("MA m-1", 1e6), ("MA / m", 1e6), ("mA·m²", 1e-3), ("mA m2 kg-1", 1e-3), ("EMU/G", 1.0)]
)
def test_units_that_leave_no_doubt(read, unit, to_si):
    loop = read(f"H (A/m),M ({unit})", "1,2", "3,4")
    np.testing.assert_allclose(loop.signal, [2 * to_si, 4 * to_si])


@pytest.mark.parametrize(("unit", "reading"), [("ma/m", "MA/m"), ("MA/M", "MA/m"), ("emu/G", "emu per gram")])
def test_units_whose_case_leaves_doubt(read, unit, reading):
    with pytest.warns(bg.AccuracyWarning, match=f"is taken as {reading}"):
        read(f"H (A/m),M ({unit})", "1,2", "3,4")


@pytest.mark.parametrize("field_title", ["H (Oe)", "drive (Oe)"])
def test_susceptibilities_through_zero_field_keep_their_field_column(read, tmp_path, field_title):
    chi_titles = "chi (SI),other" if field_title == "H (Oe)" else "chi' (SI),chi'' (SI)"
    with pytest.warns(bg.AccuracyWarning, match="zero or missing in some rows"):
        loop = read(f"{field_title},{chi_titles}", "0,1,0", "10,0.5,0", "20,0.4,0")
    corrected = bg.measured.correct(loop, N=0.5)
    # 1 / χ = 1 / χ_external - N
    np.testing.assert_allclose(corrected.chi_internal, [2, 2 / 3, 0.5])

    corrected.save(tmp_path / "corrected.csv")
    titles, *rows = [line.split(",") for line in (tmp_path / "corrected.csv").read_text("utf-8").splitlines()]
    assert [row[titles.index(field_title)] for row in rows] == ["0", "10", "20"]


def test_the_limit_in_the_message_is_the_one_that_holds():
    bg.measured.Loop.from_arrays([1e110], [1], "A/m", "A/m")
    with pytest.raises(bg.InputError, match=r"at most 1e\+110 in SI"):
        bg.measured.Loop.from_arrays([2e110], [1], "A/m", "A/m")
