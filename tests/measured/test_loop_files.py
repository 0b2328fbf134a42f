"""`read_loop` gives the same three rows however they were saved, and names the cause of any doubt."""

import codecs

import numpy as np
import openpyxl
import pytest
from support.answers import MU_0, sample
from support.mesh_files import damaged

import beleggia as bg
from beleggia.measured import read_loop

OERSTED = 1e3 / (4 * np.pi)
TABLE = "Field (Oe),Moment (µemu),Temp (K)\n1500.5,2.25,300\n-20,-0.125,301.5\n1e3,1.5E-1,302\n"
QUANTUM_DESIGN = """[Header]
INFO,(1, 2, 3),SAMPLE_SIZE
[Data]
Comment,Time Stamp (sec),Temperature (K),Magnetic Field (Oe),Moment (emu),Bridge (µA),DC Moment Fixed Ctr (emu)
"start, 20 C",5
,10,300,1500.5,,1,2.25e-6
,11,300,7,,1,
,12,301.5,-20,,1,-1.25e-7
,13,302,1000,,1,1.5e-7
"""
MICROMAG = """MicroMag 2900/3900 Data File (Series 0016.002)
Units of measure                Hybrid SI
Number of data                  3

Segment   Averaging      Initial
             (s)           (T)
0000001,+200.0000E-03,+1.000000E+00

                             Adjusted
    Field         Moment      Moment
     (T)          (Am²)       (Am²)
+150.0500E-03,+2.250000E-09,+1.0E-09
-2.000000E-03,-125.0000E-12,+1.0E-09

+100.0000E-03,+150.0000E-12,+1.0E-09

MicroMag 2900/3900 Data File ends
"""
SEMICOLONS = TABLE.replace(",", ";")
SPACES = TABLE.replace(",", "  ")


@pytest.fixture
def read(written):
    def write_and_read(content, **options):
        return read_loop(written("loop.dat", content), **options)

    return write_and_read


def quoted_with_decimal_commas(line):
    return ",".join(f'"{entry}"' for entry in line.replace(",", ";").replace(".", ",").split(";"))


def assert_is_the_loop(loop, skipped=0):
    np.testing.assert_allclose(loop.applied, np.array([1500.5, -20, 1000]) * OERSTED, rtol=1e-9)
    np.testing.assert_allclose(loop.signal, [2.25e-9, -1.25e-10, 1.5e-10], rtol=1e-14)
    assert loop.kind == "moment"
    assert loop.skipped == skipped


@pytest.mark.parametrize(
    "content",
    [
        TABLE,
        codecs.BOM_UTF8 + TABLE.encode(),
        *(TABLE.encode(encoding) for encoding in ("utf-16", "utf-16-le", "latin-1")),
        *(TABLE.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")),
        *(TABLE.replace(",", separator) for separator in ("\t", ";", " ", "   ", ", ", "|")),
        *(text.replace(".", ",") for text in (SEMICOLONS, SPACES, TABLE.replace(",", "\t"))),
        SEMICOLONS.replace(".", ",").replace("1500", "1.500"),
        SEMICOLONS.replace("1500", "1,500"),
        "\n".join(map(quoted_with_decimal_commas, TABLE.splitlines())),
        "Sample 12, measured 3.5 days after\nsize,2,3\n\n" + TABLE,
        "sep=;\n" + SEMICOLONS,
        "Loop 7 at 300 K\n# " + SPACES + "# end\n",
        TABLE.upper(),
        TABLE.lower(),
        TABLE.replace("-20", "−20"),
        TABLE.replace("Field (Oe),Moment (µemu),Temp (K)", "H [Oe],m/µemu,T (K)"),
        TABLE.replace("Field (Oe),Moment (µemu),Temp (K)", "Field,Moment,Temperature\nOe,uemu,K"),
        SPACES.replace("Field (Oe)", "Magnetic Field (Oe)"),
    ],
)
def test_a_table_however_it_was_saved(read, content):
    loop = read(content)
    assert_is_the_loop(loop)
    assert loop.temperature.tolist() == [300, 301.5, 302]


def test_a_quantum_design_file_whose_moment_is_in_a_later_column(read):
    loop = read(QUANTUM_DESIGN.encode("latin-1"))
    assert_is_the_loop(loop, skipped=2)
    assert loop.time.tolist() == [10, 12, 13]
    assert "DC Moment Fixed Ctr" in loop.description["moment"]


def test_a_micromag_file_with_a_table_in_its_header(read):
    assert_is_the_loop(read(MICROMAG.replace("\n", "\r\n").encode("latin-1")))


def test_rows_with_no_measurement_are_counted(read):
    text = TABLE.replace("\n1500", "\n5,,300\n1500") + "6,NaN,300\npaused\n"
    assert_is_the_loop(read(text), skipped=3)


def test_options_stand_in_for_missing_titles(read):
    two_columns = "1500.5 2.25\n-20 -.125\n1000 0.15\n"
    assert_is_the_loop(read(two_columns, field_unit="oe", moment_unit="uemu"))
    three_columns = TABLE.partition("\n")[2]
    assert_is_the_loop(read(three_columns, field_column=1, moment_column="2", field_unit="Oe", moment_unit="µemu"))


def test_an_option_settles_the_decimal_mark(read):
    assert read("H (T);M (kA/m)\n1,234;2,000\n", decimal="comma").applied == pytest.approx(1.234 / MU_0)


def test_the_moment_may_come_before_the_field(read):
    assert read("M (emu/cm^3),H (mT)\n2,1\n").signal == pytest.approx(2000)


@pytest.mark.parametrize(
    ("content", "options", "complaint"),
    [
        ("1 2\n3 4\n", {}, "--field-unit and --moment-unit"),
        ("H (Oe),M\n1,2\n", {}, "no unit for the moment: give --moment-unit"),
        ("H (Oe),M (G)\n1,2\n", {}, "--moment-unit"),
        (TABLE, {"field_unit": "T"}, "--field-unit says T, but the file says Oe"),
        ("1 2 3\n4 5 6\n", {}, "--field-column"),
        ("H (Oe),Moment x (emu),Moment y (emu)\n1,2,3\n", {}, "--moment-column"),
        (TABLE, {"moment_column": "absent"}, "is not among"),
        ("H (Oe);m (emu)\n1,234;2,500\n", {}, "1,234 on line 2 .* --decimal"),
        ("H (Oe);m (emu)\n1,5;2.5\n", {}, "--decimal"),
        ("H (Oe),m (emu)\n1,5,2,5\n", {}, "line 2 has 4 cells"),
        ("H (Oe),m (emu)\n1,2\n3,4x\n", {}, "line 3, column 2"),
        (SPACES + "5 300\n", {}, "line 5 has 2 cells"),
        (MICROMAG.replace("data                  3", "data 9"), {}, "cut off"),
        ("[Header]\n[Data]\n", {}, "cut off"),
        ("only words\n", {}, "no table"),
        ("", {}, "empty"),
    ],
)
def test_a_doubt_names_its_cause(read, content, options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        read(content, **options)


@pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")
@pytest.mark.parametrize(("copy_count", "refusals_above"), [(24, 2), pytest.param(600, 50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("text", [TABLE, SPACES, QUANTUM_DESIGN, MICROMAG], ids=["commas", "spaces", "QD", "MicroMag"])
def test_damaged_copies_end_in_data_or_an_input_error(read, text, copy_count, refusals_above):
    refusals = 0
    for seed in range(copy_count):
        try:
            loop = read(damaged(text.encode(), seed))
        except bg.InputError:
            refusals += 1
        else:
            assert len(loop)
            assert np.isfinite([loop.applied, loop.signal]).all()
    assert refusals_above < refusals < copy_count


@pytest.mark.slow
def test_a_long_real_ppms_file():
    loop = read_loop(sample("loops/VSM_MH.DAT"))
    assert len(loop) == 4864
    assert loop.skipped == 2
    corrected = bg.measured.correct(loop, bg.box(1.98, 1.99, 2.70), unit="mm")
    assert np.abs(corrected.M).max() == pytest.approx(5.5706e5, rel=1e-5)


def test_a_real_mpms_file():
    loop = read_loop(sample("loops/mvsh5.dat"))
    assert loop.applied[0] == pytest.approx(-70000.0390625 * OERSTED)
    assert "DC Moment" in loop.description["moment"]


def test_a_real_micromag_file():
    loop = read_loop(sample("loops/A1c_d200_100.hys"))
    assert len(loop) == 402
    assert loop.signal[0] == 1.153889e-6


def test_a_real_file_of_two_bare_columns():
    path = sample("loops/vsm_two_column.txt")
    with pytest.raises(bg.InputError, match="--field-unit"):
        read_loop(path)
    loop = read_loop(path, field_unit="Oe", moment_unit="emu")
    assert loop.signal[0] == pytest.approx(-5.930259e-8)


@pytest.mark.parametrize("row", ["(10),(12.5)", "10-,12.5-"])
def test_an_accountants_minus_is_not_taken_for_a_remark(written, row):
    with pytest.raises(bg.InputError, match="line 4, column 1 must be a number"):
        read_loop(written("a.csv", f"Field (Oe),Moment (emu)\n10,12.5\n0,1\n{row}\n5,7\n"))


def test_titles_with_spaces_that_do_not_break(written):
    loop = read_loop(written("a.csv", "Magnetic\xa0Field\xa0(kA/m),Moment\xa0(emu)\n10,12.5\n0,1\n"))
    assert loop.applied.tolist() == [1e4, 0]
    assert loop.signal[0] == pytest.approx(0.0125)


@pytest.mark.parametrize(
    ("title", "factor"),
    [
        *((f"m ({unit})", 1e-6) for unit in ("10^-3 emu", "10⁻³ emu", "x1e-3 emu", "10-3 emu", "0.001 emu", "memu")),
        ("m / 10³ emu", 1),
        ("mag / E-3 emu / g", 1e-3),
        ("M (A m² kg⁻¹)", 1),
        ("M (MA/m)", 1e6),
        ("4*pi*M (G)", 1e3 / (4 * np.pi)),
    ],
)
def test_a_factor_in_the_unit_is_applied(written, title, factor):
    loop = read_loop(written("a.csv", f"H (Oe),{title}\n1,2\n"))
    assert loop.signal == pytest.approx(2 * factor)


@pytest.mark.parametrize(
    "title",
    [
        "M x 10^3 (emu)",
        "Moment*1000 (emu)",
        "Moment (emu x 10^-3)",
        "10³ m (emu)",
        "Moment ×10⁻³ [emu]",
        "Moment (1e-3) (emu)",
    ],
)
def test_a_factor_that_could_go_either_way_is_refused(written, title):
    path = written("a.csv", f"H (Oe),{title}\n1,2\n")
    with pytest.raises(bg.InputError, match="--moment-unit"):
        read_loop(path)
    assert read_loop(path, moment_unit="1e-3 emu").signal == pytest.approx(2e-6)


def test_a_workbook_of_several_sheets_asks_which(tmp_path):
    """The workbook's first sheet stays empty, and is not offered."""
    book = openpyxl.Workbook()
    for name, moment in (("cold", 2), ("warm", 1)):
        sheet = book.create_sheet(name)
        for row in (["A title"], [], ["H (A/m)", "M (A/m)"], [5, moment]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(bg.InputError, match="'cold', 'warm': choose with --sheet"):
        read_loop(tmp_path / "a.xlsx")
    assert read_loop(tmp_path / "a.xlsx", sheet="warm").signal == [1]
