import codecs

import numpy as np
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
def read(tmp_path):
    def written_and_read(content, **options):
        (path := tmp_path / "loop.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_loop(path, **options)

    return written_and_read


def assert_is_the_loop(loop, skipped=0):
    np.testing.assert_allclose(loop.applied, np.array([1500.5, -20, 1000]) * OERSTED, rtol=1e-9)
    np.testing.assert_allclose(loop.signal, [2.25e-9, -1.25e-10, 1.5e-10], rtol=1e-14)
    assert (loop.kind, loop.skipped) == ("moment", skipped)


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
        "\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in line.split(",")) for line in TABLE.splitlines()),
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


def test_instruments(read):
    loop = read(QUANTUM_DESIGN.encode("latin-1"))
    assert_is_the_loop(loop, skipped=2)
    assert loop.time.tolist() == [10, 12, 13] and "DC Moment Fixed Ctr" in loop.description["moment"]
    assert_is_the_loop(read(MICROMAG.replace("\n", "\r\n").encode("latin-1")))


def test_rows_with_no_measurement_are_counted(read):
    assert_is_the_loop(read(TABLE.replace("\n1500", "\n5,,300\n1500") + "6,NaN,300\npaused\n"), skipped=3)


def test_columns_and_units_by_option(read):
    assert_is_the_loop(read("1500.5 2.25\n-20 -.125\n1000 0.15\n", field_unit="oe", moment_unit="uemu"))
    bare = TABLE.partition("\n")[2]
    assert_is_the_loop(read(bare, field_column=1, moment_column="2", field_unit="Oe", moment_unit="µemu"))
    assert read("H (T);M (kA/m)\n1,234;2,000\n", decimal="comma").applied == pytest.approx(1.234 / MU_0)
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
@pytest.mark.parametrize("text", [TABLE, SPACES, QUANTUM_DESIGN, MICROMAG], ids=range(4))
def test_fuzz_ends_in_data_or_an_input_error(read, text):
    refused = 0
    for seed in range(600):
        try:
            loop = read(damaged(text.encode(), seed))
            assert len(loop) and np.isfinite([loop.applied, loop.signal]).all()
        except bg.InputError:
            refused += 1
    assert 50 < refused < 600


def test_real_files():
    ppms = read_loop(sample("loops/VSM_MH.DAT"))
    assert (len(ppms), ppms.skipped) == (4864, 2)
    assert np.abs(bg.measured.correct(ppms, bg.box(1.98, 1.99, 2.70), unit="mm").M).max() == pytest.approx(
        5.5706e5, rel=1e-5
    )
    mpms = read_loop(sample("loops/mvsh5.dat"))
    assert mpms.applied[0] == pytest.approx(-70000.0390625 * OERSTED) and "DC Moment" in mpms.description["moment"]
    micromag = read_loop(sample("loops/A1c_d200_100.hys"))
    assert len(micromag) == 402 and micromag.signal[0] == 1.153889e-6
    with pytest.raises(bg.InputError, match="--field-unit"):
        read_loop(sample("loops/vsm_two_column.txt"))
    assert read_loop(sample("loops/vsm_two_column.txt"), field_unit="Oe", moment_unit="emu").signal[0] == pytest.approx(
        -5.930259e-8
    )


@pytest.mark.parametrize("row", ["(10),(12.5)", "10-,12.5-"])
def test_an_accountants_minus_is_not_taken_for_a_remark(written, row):
    with pytest.raises(bg.InputError, match="line 4, column 1 must be a number"):
        bg.measured.read_loop(written("a.csv", f"Field (Oe),Moment (emu)\n10,12.5\n0,1\n{row}\n5,7\n"))


def test_titles_with_spaces_that_do_not_break(written):
    loop = bg.measured.read_loop(written("a.csv", "Magnetic\xa0Field\xa0(kA/m),Moment\xa0(emu)\n10,12.5\n0,1\n"))
    assert loop.applied.tolist() == [1e4, 0] and loop.signal[0] == pytest.approx(0.0125)
