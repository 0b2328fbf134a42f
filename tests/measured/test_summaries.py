"""Rows such as "Total" are left out with a note, and samples with such names are kept."""

import warnings

import numpy as np
import openpyxl
import pytest

import beleggia as bg
from beleggia.cli import main
from beleggia.measured import read_loop

pytestmark = pytest.mark.filterwarnings("error::beleggia.AccuracyWarning")

OERSTED = 1e3 / (4 * np.pi)
TITLES = "Sample,Field (Oe),Moment (emu)\n"
FIELDS = [10000, 2500, 0, -10000]
MOMENTS = [0.0012, 0.0008, 0.0003, -0.0012]
LABELS = ["Total", "TOTAL:", "Grand Total", "A Total", "Subtotal", "Sum", "Σ", "Mean", "Mean (n=4)", "Average", "Avg."]
LABELS += ["Median", "Std. dev.", "Standard deviation", "STDEV.S", "SD", "Min", "Max", "Maximum", "Count", "N"]
LABELS += ["Mittelwert", "Écart-type", "合計"]


def rows(*names):
    """Write the four measurements as lines, labelled with these names in turn."""
    return "".join(f"{name},{H},{m}\n" for name, H, m in zip(names * 4, FIELDS, MOMENTS, strict=False))


def assert_is_the_loop(loop, repeats=1, skipped=0):
    np.testing.assert_allclose(loop.applied / OERSTED, FIELDS * repeats, rtol=1e-9)
    np.testing.assert_allclose(loop.signal * 1e3, MOMENTS * repeats, rtol=1e-12)
    assert loop.skipped == skipped


def test_a_total_is_left_out_with_a_note(written):
    path = written("total-row.csv", TITLES + rows("A") + "Total,2500,0.0011\n")
    with pytest.warns(bg.AccuracyWarning, match=r"left out 1 row \('Total' in line 6\)"):
        loop = read_loop(path)
    assert_is_the_loop(loop, skipped=1)
    assert loop.left_out == {"with a summary": 1}


def test_the_command_reports_the_total(written, tmp_path, capsys):
    path = written("total-row.csv", TITLES + rows("A") + "Total,2500,0.0011\n")
    warnings.simplefilter("default", bg.AccuracyWarning)
    assert main(["correct", str(path), "--body", "box:1,1,1", "--unit", "mm", "-o", str(tmp_path / "out.csv")]) == 0
    out, err = capsys.readouterr()
    assert "4 used" in out
    assert "1 with a summary skipped" in out
    assert "'Total' in line 6" in err


# Spaces are the hardest separator, since they also cut a label into words.
@pytest.mark.parametrize(
    "separator", [",", "  ", pytest.param(";", marks=pytest.mark.slow), pytest.param("\t", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("label", LABELS)
def test_summaries_under_and_among_the_data(written, label, separator):
    text = TITLES + rows("A") + f"{label},625,0.0002\n" + rows("B") + f"{label},625,0.0002"
    path = written("a.txt", text.replace(",", separator))
    with pytest.warns(bg.AccuracyWarning, match="left out 2 rows .* line 6, .* line 11"):
        loop = read_loop(path)
    assert_is_the_loop(loop, repeats=2, skipped=2)


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        (TITLES + "Mean,625,0.0002\n" + rows("A"), 1),
        (TITLES + rows("A") + "\nMin,-10000,-0.0012\nMax,10000,0.0012\nMean,625,#DIV/0!\nSD,8260,0.001\n", 4),
        (TITLES + rows("A") + "Total,2500,0.0011\nTotal,5000,0.0022\n", 2),
        (TITLES + rows("") + "Total,,0.0011\n", 1),
        (TITLES + rows(1, 2, 3, 4) + "Max,10000,0.0012\n", 1),
        (TITLES + rows("Anna", "Ben", "Cleo", "Dora") + "Max,10000,0.0012\n", 1),
        (TITLES + rows("Max") + "Total,2500,0.0011\n", 1),
        (TITLES + rows("Max") + "Min,-10000,-0.0012\nMax,10000,0.0012\n", 2),
        ("Field (Oe),Moment (emu)\n" + rows("A").replace("A,", "") + "Total,0.0011\n", 1),
        ("Field (Oe) Moment (emu)\n" + rows("A").replace("A,", "").replace(",", " ") + "Std. dev. 8260 0.001\n", 1),
        ("Field (Oe),Moment (emu)\n" + rows("A").replace("A,", "") + "2500,0.0011,total\n", 1),
        ("Kind," + TITLES + rows("raw,A") + "Mean,A,625,0.0002\nMean,B,625,0.0002\n", 2),
        ("[Header]\n[Data]\nComment,Magnetic Field (Oe),Moment (emu)\n" + rows("") + "Average,625,0.0002\n", 1),
    ],
)
def test_wherever_the_label_stands(written, text, skipped):
    with pytest.warns(bg.AccuracyWarning, match=f"left out {skipped} row"):
        assert_is_the_loop(read_loop(written("a.csv", text)), skipped=skipped)


def test_a_workbook_of_susceptibilities(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Run", "T (K)", "χ' (SI)", "χ'' (SI)"], [1, 2, 0.5, 0.1], [2, 4, 0.3, 0.2], ["Mean", 3, 0.4, 0.15]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(bg.AccuracyWarning, match="'Mean' in line 4"):
        loop = read_loop(tmp_path / "a.xlsx")
    assert loop.temperature.tolist() == [2, 4]
    assert loop.signal.tolist() == [0.5 + 0.1j, 0.3 + 0.2j]


@pytest.mark.parametrize(
    "text",
    [
        rows("Max"),
        rows("Total"),
        rows("Max 1", "Max 2", "Max 3", "Max 4"),
        rows("A") + rows("Max"),
        rows("Min") + rows("Max"),
        rows("A", "Max"),
        rows("Min", "Max"),
        rows("30 s", "1 min", "1 h", "2 h"),
        rows("Maxwell", "Summit", "Mineral", "Meander"),
    ],
)
def test_samples_with_such_names_are_kept_in_silence(written, text):
    assert_is_the_loop(read_loop(written("a.csv", TITLES + text)), repeats=text.count("\n") // 4)


@pytest.mark.parametrize(
    ("text", "repeats"),
    [
        (TITLES + rows("Anna", "Ben", "Max", "Dora"), 1),
        (TITLES + rows("A") + rows("Average"), 2),
        ("Field (Oe),Moment (emu),Note\n10000,0.0012,max\n2500,0.0008,\n0,0.0003,\n-10000,-0.0012,min\n", 1),
    ],
)
def test_rows_in_doubt_are_kept_with_a_note(written, text, repeats):
    with pytest.warns(bg.AccuracyWarning, match="kept .* as measured"):
        assert_is_the_loop(read_loop(written("a.csv", text)), repeats)


def test_a_total_with_no_label_is_pointed_out(written):
    with pytest.warns(bg.AccuracyWarning, match="line 10 is kept, but equals the sum"):
        assert len(read_loop(written("a.csv", TITLES + rows("A") * 2 + ",5000,0.0022\n"))) == 9
