"""A field and a signal that are all integers say nothing about the decimal mark of the other columns."""

import pytest

import beleggia as bg


def loop_with_temperatures(folder, first, second):
    path = folder / "loop.csv"
    path.write_text(f"H (Oe);M (A/m);Temperature (K)\n10;1;{first}\n20;2;{first}\n30;3;{second}\n")
    return bg.measured.read_loop(path)


def test_a_column_proves_its_own_mark(tmp_path):
    assert loop_with_temperatures(tmp_path, "4,200", "4,25").temperature == pytest.approx([4.2, 4.2, 4.25])


def test_a_comma_in_doubt_is_not_taken_for_thousands(tmp_path):
    assert loop_with_temperatures(tmp_path, "4,200", "4,250").temperature is None
