"""Small files of each instrument, and of each way to go wrong. Most hold the same three rows."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support.answers import MU_0, sample
from support.mesh_files import damaged

import beleggia as bg
from beleggia.cli import main

FOLDER = Path(__file__).parents[1] / "data" / "loops"
USUAL = "-N 0.25 --volume 12 --unit mm"
OERSTED, VOLUME = 1e3 / (4 * np.pi), 12e-9


class Run:
    def __init__(self, status, printed, table):
        self.status, self.out, self.err = status, printed.out, printed.err
        titles, *rows = csv.reader(table.read_text().splitlines()) if status == 0 else [[]]
        self.columns = {
            title.partition(" (")[0]: [float(row[i] or "nan") for row in rows] for i, title in enumerate(titles)
        }

    def __getitem__(self, title):
        return np.array(self.columns[title])

    def assert_rows(self, fields, moments):
        np.testing.assert_allclose(self["H_applied"], fields, rtol=1e-6)
        np.testing.assert_allclose(self["M"] * VOLUME, moments, rtol=1e-6)
        np.testing.assert_allclose(
            self["H_internal"], np.subtract(fields, 0.25 * np.divide(moments, VOLUME)), rtol=1e-5
        )

    def assert_the_three_rows(self, times=1):
        self.assert_rows([795775, 0, -795775] * times, [5e-4, 5e-5, -5e-4] * times)


@pytest.fixture
def run(tmp_path, capsys):
    def corrected(name, options=USUAL):
        status = main(["correct", str(FOLDER / name), *options.split(), "-o", str(tmp_path / "out.csv")])
        return Run(status, capsys.readouterr(), tmp_path / "out.csv")

    return corrected


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("lakeshore-8600-cgs.csv", None),
        ("lakeshore-7400-mass-after-data.txt", None),
        ("microsense.VHD", None),
        ("cryogenic.dat", 5),
        ("comma-titles-space-rows.fld", 10),
        ("workbook.xlsx", None),
    ],
)
def test_the_three_rows(run, name, kelvin):
    (result := run(name)).assert_the_three_rows()
    assert result.columns.get("temperature") == (kelvin and [kelvin] * 3) and not result.err


def test_curves_side_by_side_are_asked_for(run):
    assert "'5 K', column 4 'M (emu)' of '300 K': choose it with --moment-column" in run("origin-two-curves.txt").err
    run("origin-two-curves.txt", USUAL + " --moment-column 2").assert_the_three_rows()
    run("origin-two-curves.txt", USUAL + " --moment-column 4").assert_rows([795775, 0], [4e-4, 1e-5])


def test_two_specimens(run):
    (both := run("magic-measurements.txt")).assert_the_three_rows(2)
    assert both.columns["curve"] == [1, 1, 1, 2, 2, 2] and "spec-a, spec-b" in both.err
    (one := run("magic-measurements.txt", USUAL + " --curve spec-b")).assert_the_three_rows()
    assert not one.err


@pytest.mark.parametrize(
    ("name", "oersted", "emu", "warning"),
    [
        ("acms-dc-and-ac.dat", [1000, 2000, -2000], [0.01, 0.019, -0.019], "2 rows of AC response"),
        ("mpms3-vsm-then-dc.dat", [100, 100, 1e4, 0, -1e4], [1e-3, 8e-4, 0.02, 0.002, -0.02], ""),
        ("micromag-dcd-with-direct.txt", [0, -500, -5000], [0.1, -0.3, -0.9], ""),
        ("micromag-old-header.agm", [1e4, 0, -1e4], [8e-3, 1e-3, -8e-3], ""),
        ("micromag-lost-superscript.txt", [5000, 0, -5000], [0.9, 0.1, -0.9], ""),
        ("qd-avg-moment.dat", [1000, 0, -1000], [0.01, 0.001, -0.01], ""),
        ("qd-cut-in-last-row.dat", [10000.5, 5000.25, 0.5, -5000.5], [0.025, 0.0225, 0.0025, -0.0225], "cut short"),
    ],
)
def test_the_moment_in_the_field(run, name, oersted, emu, warning):
    (result := run(name)).assert_rows(np.multiply(oersted, OERSTED), np.multiply(emu, 1e-3))
    assert warning in result.err and bool(result.err) == bool(warning)


def test_what_may_not_be_corrected(run):
    remanence, internal = run("micromag-dcd-remanence-only.txt"), run("already-internal.csv")
    assert "not measured in the field" in remanence.err and np.isnan(remanence["H_internal"]).all()
    assert "already" in internal.err and internal.columns["H_internal"] == [1e5, 0, -1e5]
    assert internal.columns["H_applied"] == [2.5e5, 1.5e4, -2.5e5]
    assert "no rows of measurements" in run("qd-no-rows.dat").err


def test_flux_density(run):
    expected = [994718, 972958, 951197]
    np.testing.assert_allclose(run("b-h-curve.csv", "-N 0")["M"], expected, atol=1)
    assert "--field-is" in run("b-h-curve.csv").err
    np.testing.assert_allclose(run("b-h-curve.csv", USUAL + " --field-is internal")["M"], expected, atol=1)
    applied = run("b-h-curve.csv", USUAL + " --field-is applied")
    np.testing.assert_allclose(MU_0 * (applied["H_internal"] + applied["M"]), [1.25, 0.72, 0.19])
    np.testing.assert_allclose(run("four-pi-m.csv")["M"], [994718, 954930, -994718], atol=1)


def test_physics(run):
    tilted = run("tilted-spheroid.csv", "--body ellipsoid:1,1,3 --axis 1,0,1 --chi 100")
    assert tilted["H_internal"][0] == pytest.approx(53.093, abs=1e-3) and not tilted.err
    assert run("tilted-spheroid.csv", "--body ellipsoid:1,1,3 --axis 1,0,1 --chi auto")["chi_internal"][
        0
    ] == pytest.approx(100)
    soft = run("soft-cube.csv", "--body box:1,1,1")
    assert "1/N" in soft.err and "--chi" in soft.err


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("acms-ac-only.dat", "chi_external", -0.104720 + 0.078540j),
        ("acms-ac-only.dat", "chi_internal", -0.103475 + 0.074556j),
        ("mpms3-ac-only.dat", "chi_internal", 0.042077 + 0.032082j),
    ],
)
def test_ac_susceptibility(run, name, column, expected):
    result = run(name)
    assert result[column][0] + 1j * result[f"{column}_imag"][0] == pytest.approx(expected, abs=1e-6) and not result.err


def test_the_ac_rows_of_a_mixed_file(run):
    result = run("acms-dc-and-ac.dat", USUAL + " --ac")
    np.testing.assert_allclose(result["chi_external"], 4 * np.pi * np.array([4e-5, 3.2e-5]) / (4 * 0.012))
    np.testing.assert_allclose(result["H_bias"], [1000 * OERSTED, 2000 * OERSTED])


def test_runs_at_constant_field(run):
    result = run("qd-zfc-fc.dat")
    assert (result["chi_external"][0], result["chi_internal"][0]) == pytest.approx((-1.333, -1), abs=1e-3)
    assert (
        result.columns["curve"] == [1, 1, 1, 2, 2]
        and result["M_error"] == pytest.approx(1e-9 / VOLUME)
        and not result.err
    )
    assert "--field 100" in run("m-of-t.csv").err
    assert run("m-of-t.csv", USUAL + " --field 100 --field-unit Oe")["chi_external"][0] == pytest.approx(
        4 * np.pi * 0.05 / 1.2
    )


def test_reversal_curves(run):
    assert run("micromag-forc.txt").columns["curve"] == [0, 1, 1, 0, 2, 2, 2]


def test_masses(run):
    for name in ("origin-escapes.txt", "vftb.hys"):
        assert (result := run(name, "-N 0.25 --density 5")).columns["M"] == [2e5, 2e4, -2e5]
    assert result["temperature"][0] == 293.15
    for name in ("qd-header-mass-and-size.dat", "lakeshore-7400-mass-after-data.txt", "lakeshore-8600-cgs.csv"):
        assert "1.2e-08 m³ (the header's 90 mg" in run(name, "-N 0.25 --density 7.5").out


@pytest.mark.parametrize(
    ("name", "rows", "field", "moment", "warning"),
    [
        ("qd_ACMS_test.dat", 61, 159104, 1.12874e-5, "AC response"),
        ("ls8600.csv", 802, 1.59157e6, -7.81e-8, ""),
        ("mm_old.agm", 284, 955885, 45.755, "divided by a mass"),
    ],
)
def test_real_files(run, name, rows, field, moment, warning):
    result = run(sample(f"loops/{name}"))
    assert len(result["M"]) == rows and warning in result.err
    assert (result["H_applied"][0], result["M"][0] * VOLUME) == pytest.approx((field, moment), rel=1e-5, abs=0)


def test_a_real_ac_file(run):
    result = run(sample("loops/qd_mpms3_ac.dat"))
    assert result["chi_external"][0] == pytest.approx(4 * np.pi * 2.01793055729591e-5 / 0.012)
    assert np.bincount(result["curve"].astype(int)).tolist() == [0] + [30] * 18
    assert "needs a volume" in run(sample("loops/qd_mpms3_ac.dat"), "-N 0.25").err


@pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")
@pytest.mark.parametrize("name", sorted(path.name for path in FOLDER.iterdir()))
def test_fuzz_ends_in_a_result_or_an_input_error(name, written, tmp_path):
    refused, body = 0, bg.Ellipsoid(1, 2, 3)
    for seed in range(120):
        try:
            loop = bg.measured.read_loop(written(name, damaged((FOLDER / name).read_bytes(), seed)))
            result = bg.measured.correct(
                loop,
                body,
                unit="mm",
                axis=(1, 0, 1),
                chi=("auto", 3.0)[seed % 2],
                density=5e3 if "specific" in loop.kind else None,
            )
            result.save(tmp_path / "out.csv")
            assert len(loop) and np.isfinite([result.H_applied, result.M]).all()
        except bg.InputError:
            refused += 1
    assert refused > 15
