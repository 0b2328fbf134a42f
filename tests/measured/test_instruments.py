"""`beleggia correct` reads a small file of each instrument, and of each way to go wrong.

The files are in tests/data/loops, and are short enough to check the expected values against. Most hold the same three
rows: 10 kOe, 0 and -10 kOe, with 0.5, 0.05 and -0.5 emu.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from support.answers import MU_0, sample
from support.mesh_files import damaged

import beleggia as bg
from beleggia.cli import main

FOLDER = Path(__file__).parents[1] / "data" / "loops"
FILE_NAMES = sorted(path.name for path in FOLDER.iterdir())
OERSTED = 1e3 / (4 * np.pi)
USUAL_OPTIONS = "-N 0.25 --volume 12 --unit mm"
FACTOR = 0.25
VOLUME = 12e-9


@dataclass
class Outcome:
    """This is what the command printed, and the columns that it wrote, by their titles without the units."""

    out: str
    err: str
    columns: dict[str, list[float]]

    def __getitem__(self, title):
        return np.array(self.columns[title])

    def assert_rows(self, fields, moments):
        """Check the columns against fields in A/m and moments in A m², under the usual options."""
        np.testing.assert_allclose(self["H_applied"], fields, rtol=1e-6)
        np.testing.assert_allclose(self["M"] * VOLUME, moments, rtol=1e-6)
        internal = np.array(fields) - FACTOR * np.array(moments) / VOLUME
        np.testing.assert_allclose(self["H_internal"], internal, rtol=1e-5)

    def assert_the_three_rows(self, times=1):
        self.assert_rows([795775, 0, -795775] * times, [5e-4, 5e-5, -5e-4] * times)


def columns_of(path):
    titles, *rows = csv.reader(path.read_text().splitlines())
    names = [title.partition(" (")[0] for title in titles]
    return {name: [float(row[index] or "nan") for row in rows] for index, name in enumerate(names)}


@pytest.fixture
def run(tmp_path, capsys):
    def run_command(name, options=USUAL_OPTIONS):
        output = tmp_path / "out.csv"
        status = main(["correct", str(FOLDER / name), *options.split(), "-o", str(output)])
        printed = capsys.readouterr()
        return Outcome(printed.out, printed.err, columns_of(output) if status == 0 else {})

    return run_command


@pytest.mark.parametrize(
    ("name", "temperatures"),
    [
        ("lakeshore-8600-cgs.csv", None),
        ("lakeshore-7400-mass-after-data.txt", None),
        ("microsense.VHD", None),
        ("cryogenic.dat", [5, 5, 5]),
        ("comma-titles-space-rows.fld", [10, 10, 10]),
        ("workbook.xlsx", None),
    ],
)
def test_each_format_gives_the_three_rows(run, name, temperatures):
    outcome = run(name)
    outcome.assert_the_three_rows()
    assert outcome.columns.get("temperature") == temperatures
    assert not outcome.err


def test_curves_side_by_side_are_asked_for(run):
    name = "origin-two-curves.txt"
    assert "'5 K', column 4 'M (emu)' of '300 K': choose it with --moment-column" in run(name).err
    run(name, f"{USUAL_OPTIONS} --moment-column 2").assert_the_three_rows()
    run(name, f"{USUAL_OPTIONS} --moment-column 4").assert_rows([795775, 0], [4e-4, 1e-5])


def test_two_specimens_are_pointed_out_and_one_can_be_chosen(run):
    both = run("magic-measurements.txt")
    both.assert_the_three_rows(times=2)
    assert both.columns["curve"] == [1, 1, 1, 2, 2, 2]
    assert "spec-a, spec-b" in both.err

    one = run("magic-measurements.txt", f"{USUAL_OPTIONS} --curve spec-b")
    one.assert_the_three_rows()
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
def test_the_moment_in_the_field_is_found_among_other_columns(run, name, oersted, emu, warning):
    outcome = run(name)
    outcome.assert_rows(np.multiply(oersted, OERSTED), np.multiply(emu, 1e-3))
    assert warning in outcome.err
    assert bool(outcome.err) == bool(warning)


def test_a_remanence_is_not_corrected(run):
    outcome = run("micromag-dcd-remanence-only.txt")
    assert "not measured in the field" in outcome.err
    assert np.isnan(outcome["H_internal"]).all()


def test_an_internal_field_is_not_corrected_again(run):
    outcome = run("already-internal.csv")
    assert "already" in outcome.err
    assert outcome.columns["H_internal"] == [1e5, 0, -1e5]
    assert outcome.columns["H_applied"] == [2.5e5, 1.5e4, -2.5e5]


def test_a_file_of_titles_alone_is_refused(run):
    assert "no rows of measurements" in run("qd-no-rows.dat").err


def test_a_flux_density_gives_M_once_its_field_is_known(run):
    name = "b-h-curve.csv"
    B_over_mu_0_less_H = [994718, 972958, 951197]
    np.testing.assert_allclose(run(name, "-N 0")["M"], B_over_mu_0_less_H, atol=1)
    assert "--field-is" in run(name).err

    internal = run(name, f"{USUAL_OPTIONS} --field-is internal")
    np.testing.assert_allclose(internal["M"], B_over_mu_0_less_H, atol=1)
    applied = run(name, f"{USUAL_OPTIONS} --field-is applied")
    np.testing.assert_allclose(MU_0 * (applied["H_internal"] + applied["M"]), [1.25, 0.72, 0.19])


def test_four_pi_M_may_be_in_gauss(run):
    """The file has 12.5, 12 and -12.5 kG."""
    np.testing.assert_allclose(run("four-pi-m.csv")["M"], [994718, 954930, -994718], atol=1)


def test_a_tilted_spheroid_gives_its_chi_back(run):
    """The file is that of χ = 100, so the internal field is M / 100."""
    body = "--body ellipsoid:1,1,3 --axis 1,0,1"
    at_its_chi = run("tilted-spheroid.csv", f"{body} --chi 100")
    assert at_its_chi["H_internal"][0] == pytest.approx(53.093, abs=1e-3)
    assert not at_its_chi.err

    solved = run("tilted-spheroid.csv", f"{body} --chi auto")
    assert solved["chi_internal"][0] == pytest.approx(100)


def test_a_soft_cube_at_a_hard_cubes_factor_is_pointed_out(run):
    """Its slope of 3.64 exceeds the 3 that N = 1/3 allows."""
    outcome = run("soft-cube.csv", "--body box:1,1,1")
    assert "1/N" in outcome.err
    assert "--chi" in outcome.err


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("acms-ac-only.dat", "chi_external", -0.104720 + 0.078540j),
        ("acms-ac-only.dat", "chi_internal", -0.103475 + 0.074556j),
        ("mpms3-ac-only.dat", "chi_internal", 0.042077 + 0.032082j),
    ],
)
def test_ac_susceptibility(run, name, column, expected):
    """In cgs units χ_external = 4π m / (drive × volume), and χ = χ_external / (1 - N χ_external)."""
    outcome = run(name)
    chi = outcome[column] + 1j * outcome[f"{column}_imag"]
    assert chi[0] == pytest.approx(expected, abs=1e-6)
    assert not outcome.err


def test_the_ac_rows_of_a_mixed_file(run):
    """The drive is 4 Oe, and the volume 0.012 cm³."""
    outcome = run("acms-dc-and-ac.dat", f"{USUAL_OPTIONS} --ac")
    np.testing.assert_allclose(outcome["chi_external"], 4 * np.pi * np.array([4e-5, 3.2e-5]) / (4 * 0.012))
    np.testing.assert_allclose(outcome["H_bias"], [1000 * OERSTED, 2000 * OERSTED])


def test_a_superconductors_warming_and_cooling(run):
    """It shields fully in the first row, where χ_external = -1 / (1 - N)."""
    outcome = run("qd-zfc-fc.dat")
    assert outcome["chi_external"][0] == pytest.approx(-1.333, abs=1e-3)
    assert outcome["chi_internal"][0] == pytest.approx(-1, abs=1e-3)
    assert outcome.columns["curve"] == [1, 1, 1, 2, 2]
    assert outcome["M_error"] == pytest.approx(1e-9 / VOLUME)
    assert not outcome.err


def test_a_constant_field_that_the_file_lacks_is_asked_for(run):
    assert "--field 100" in run("m-of-t.csv").err
    outcome = run("m-of-t.csv", f"{USUAL_OPTIONS} --field 100 --field-unit Oe")
    assert outcome["chi_external"][0] == pytest.approx(4 * np.pi * 0.05 / (100 * 0.012))


def test_the_drift_points_among_reversal_curves_are_curve_0(run):
    assert run("micromag-forc.txt").columns["curve"] == [0, 1, 1, 0, 2, 2, 2]


@pytest.mark.parametrize("name", ["origin-escapes.txt", "vftb.hys"])
def test_a_moment_per_mass_is_multiplied_by_the_density(run, name):
    """The files have 40, 4 and -40 emu/g."""
    assert run(name, "-N 0.25 --density 5").columns["M"] == [2e5, 2e4, -2e5]


def test_centigrade_becomes_kelvin(run):
    assert run("vftb.hys", "-N 0.25 --density 5")["temperature"][0] == 293.15


@pytest.mark.parametrize(
    "name", ["qd-header-mass-and-size.dat", "lakeshore-7400-mass-after-data.txt", "lakeshore-8600-cgs.csv"]
)
def test_the_mass_in_a_header_gives_the_volume(run, name):
    assert "1.2e-08 m³ (the header's 90 mg" in run(name, "-N 0.25 --density 7.5").out


@pytest.mark.parametrize(
    ("name", "row_count", "first_field", "first_moment", "warning"),
    [
        ("qd_ACMS_test.dat", 61, 159104, 1.12874e-5, "AC response"),
        ("ls8600.csv", 802, 1.59157e6, -7.81e-8, ""),
        ("mm_old.agm", 284, 955885, 45.755, "divided by a mass"),
    ],
)
def test_real_files(run, name, row_count, first_field, first_moment, warning):
    outcome = run(sample(f"loops/{name}"))
    assert len(outcome["M"]) == row_count
    assert warning in outcome.err
    assert outcome["H_applied"][0] == pytest.approx(first_field, rel=1e-5, abs=0)
    assert outcome["M"][0] * VOLUME == pytest.approx(first_moment, rel=1e-5, abs=0)


def test_a_real_ac_file(run):
    """It holds 18 curves of 30 rows each, in emu/Oe."""
    path = sample("loops/qd_mpms3_ac.dat")
    outcome = run(path)
    assert outcome["chi_external"][0] == pytest.approx(4 * np.pi * 2.01793055729591e-5 / 0.012)
    assert np.bincount(outcome["curve"].astype(int)).tolist() == [0] + [30] * 18
    assert "needs a volume" in run(path, "-N 0.25").err


def refusals_of_damaged_copies(name, copy_count, folder):
    """Read, correct and save damaged copies of a file. Anything but a finite result or an InputError is raised."""
    original = (FOLDER / name).read_bytes()
    body = bg.Ellipsoid(1, 2, 3)
    refusals = 0
    for seed in range(copy_count):
        (folder / name).write_bytes(damaged(original, seed))
        chi = 3.0 if seed % 2 else "auto"
        try:
            loop = bg.measured.read_loop(folder / name)
            density = 5e3 if loop.kind == "specific moment" else None
            corrected = bg.measured.correct(loop, body, unit="mm", axis=(1, 0, 1), chi=chi, density=density)
            corrected.save(folder / "out.csv")
        except bg.InputError:
            refusals += 1
        else:
            assert len(loop)
            assert np.isfinite([corrected.H_applied, corrected.M]).all()
    return refusals


@pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")
def test_a_few_damaged_copies_of_each_file_end_in_a_result_or_an_input_error(tmp_path):
    refusals = [refusals_of_damaged_copies(name, 4, tmp_path) for name in FILE_NAMES]
    assert 0 < sum(refusals) < 4 * len(FILE_NAMES)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")
@pytest.mark.parametrize("name", FILE_NAMES)
def test_many_damaged_copies_end_in_a_result_or_an_input_error(name, tmp_path):
    assert refusals_of_damaged_copies(name, 120, tmp_path) > 15
