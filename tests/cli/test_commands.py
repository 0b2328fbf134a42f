"""`beleggia field`, `factors`, `energy`, `correct` and `check`, and the mistakes that users make with them."""

import csv
import json
import os
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from support import mesh_files
from support.answers import MU_0, box_mean
from support.bodies import CUBE_TRIANGLES, CUBE_VERTICES

import beleggia as bg
from beleggia.cli import check, selftest


@pytest.fixture
def loop_file(written):
    """The last row has no measurement. In 1 mm³, the others' moments are three times H."""
    written("loop.csv", "H (kA/m),m (emu)\n100,0.3\n-50,-0.15\n7,\n")


def trace_difference(outcome):
    return float(outcome.fact("trace check").removeprefix("largest difference from an inside test").split()[0])


def test_the_papers_case(run):
    """At the centroid of Beleggia and De Graef's tetrahedron, N is 1/3 by symmetry."""
    outcome = run("field tetrahedron:36 --grid 128 --spacing 1 -o tetrahedron.npz --plot tetrahedron.png")
    assert outcome.status == 0
    assert outcome.fact("method").startswith("fourier")
    assert "0.333333333" in outcome.fact("N at the centroid")
    assert 0 < trace_difference(outcome) < 1e-6
    assert bg.load("tetrahedron.npz").grid == bg.Grid(128)
    assert Path("tetrahedron.png").read_bytes().startswith(b"\x89PNG")


def test_the_trace_check_leaves_out_the_surface_and_sees_a_blur(run):
    """The cube's surface holds 5³ - 3³ of the grid's points."""
    line = "field box:4,4,4 --grid 9,9,5 --spacing 1 --center -1,0,0"
    assert "98 points on the surface" in run(line).fact("trace check")
    assert trace_difference(run(line + " --surface smooth")) > 0.05


def test_factors_as_text(run):
    """The number is the last diagonal entry of `box_mean((1, 2, 3))`."""
    assert "0.1828179780" in run("factors box:1,2,3").fact("easy axis")


def test_factors_as_json(run):
    box, spheroid = json.loads(run("factors box:1,2,3 ellipsoid:1,1,2 --json --fluxmetric").out)
    assert {"body", "volume", "tensor", "factors", "axes", "error"} <= box.keys()
    assert box["volume"] == pytest.approx(6)
    np.testing.assert_allclose(box["tensor"], box_mean((1, 2, 3)), atol=1e-10)
    # The field in a spheroid is uniform, so this is its usual factor for an aspect ratio of 2.
    assert spheroid["fluxmetric"][2] == pytest.approx(0.17356, abs=1e-5)


def test_factors_as_csv(run):
    (row,) = csv.DictReader(run("factors box:1,2,3 --csv").out.splitlines())
    assert row["body"] == "box:1,2,3"
    assert float(row["Nyy"]) == pytest.approx(box_mean((1, 2, 3))[1, 1])
    assert row["easy_z"] == "1.0"


@pytest.mark.parametrize(("typed", "in_json"), [("-1e-5", -1e-5), ("inf", "inf")])
def test_chi_may_be_negative_or_infinite(run, typed, in_json):
    (row,) = json.loads(run(f"factors sphere:1 --json --chi {typed}").out)
    assert row["chi"] == in_json


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_with_a_bad_file(run, jobs):
    Path("=good.stl").write_bytes(mesh_files.text_stl(CUBE_VERTICES, CUBE_TRIANGLES[:, ::-1]))
    Path("open.stl").write_bytes(mesh_files.text_stl(CUBE_VERTICES, CUBE_TRIANGLES[1:]))
    outcome = run(f"factors open.stl =good.stl cuboctahedron:2 --csv --jobs {jobs}")
    bad, good, solid = csv.DictReader(outcome.out.splitlines())
    assert outcome.status == 2
    assert "open.stl" in outcome.err
    assert "open edges" in bad["failure"]
    assert bad["Nxx"] == ""
    # The apostrophe keeps a spreadsheet from reading the name as a formula.
    assert good["body"] == "'=good.stl"
    assert "reversed" in good["warnings"]
    assert float(solid["Nzz"]) == pytest.approx(1 / 3)


def test_factors_on_a_dask_scheduler(run):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster:
        outcome = run(f"factors box:1,2,3 sphere:1 --json --scheduler {cluster.scheduler_address}")
    assert outcome.status == 0
    assert [row["factors"][0] for row in json.loads(outcome.out)] == pytest.approx([0.182817978, 1 / 3])


def test_the_barrier_leads_over_the_intermediate_axis(run):
    outcome = run("energy box:10,20,30 --ms 4.8e5 --unit nm")
    _, intermediate, easy = np.diag(box_mean((1, 2, 3)))
    volume = 6e-24
    expected = MU_0 / 2 * 4.8e5**2 * volume * (intermediate - easy)
    assert outcome.status == 0
    assert float(outcome.fact("barrier").split()[0]) == pytest.approx(expected, rel=1e-5, abs=0)


def test_a_cube_has_no_barrier(run):
    assert run("energy cube:10 --ms 4.8e5 --unit nm").fact("barrier").startswith("0 J")


@pytest.mark.slow
def test_energy_saves_its_picture(run):
    assert run("energy box:10,20,30 --ms 4.8e5 --unit nm --plot energy.svg").status == 0
    assert Path("energy.svg").exists()


def test_correct_for_a_body(run, loop_file):
    """A cube has N = 1/3, so with M = 3 H the internal field is zero."""
    outcome = run("correct loop.csv --body box:1,1,1 --unit mm -o out.csv --plot out.pdf")
    assert outcome.status == 0
    assert "1 with no measurement" in outcome.out
    assert "'m (emu)'" in outcome.out
    assert outcome.fact("N").startswith("0.333333")
    applied_internal_and_M = np.loadtxt("out.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(applied_internal_and_M, [(1e5, 0, 3e5), (-5e4, 0, -1.5e5)], atol=1e-5)


def test_correct_takes_the_volume_from_grams(run, loop_file):
    assert run("correct loop.csv -N 0.2 --mass 0.01 --density 5 -o out.csv").fact("volume").startswith("2e-09")


@pytest.mark.parametrize("most_comparisons", [1, pytest.param(None, marks=pytest.mark.slow)])
def test_check_fails_on_a_mismatch(run, monkeypatch, most_comparisons):
    """The quick case takes only the first comparison of each backend, and the slow one takes all."""
    monkeypatch.setattr(check, "comparisons", lambda backend: islice(selftest.comparisons(backend), most_comparisons))
    assert run("check").status == 0
    expected = selftest._expected
    monkeypatch.setattr(selftest, "_expected", lambda *case: 1.001 * expected(*case))
    status, out, _ = run("check")
    assert status == 1
    assert "FAILED" in out


@pytest.mark.parametrize(
    "line",
    [
        "",
        "field",
        "field blob:1",
        "field box:1,2",
        "field box:1,2,-3",
        "field absent.stl",
        "field box:1,1,1 --grid 0",
        "field box:1,1,1 --grid many",
        "field box:1,1,1 --grid 50000",
        "field box:1,1,1 --tol 1e-14",
        "field box:1,1,1 -o a.txt",
        "field box:1,1,1 -o no/a.npz",
        "field box:1,1,1 --plot a.doc",
        "factors box:1,1,1 --chi -3",
        "factors box:1,1,1 --jobs 0",
        "factors box:1,1,1 --json --csv",
        "energy box:1,1,1 --ms -1 --unit nm",
        "energy box:1,1,1 --ms 1",
        "correct loop.csv --body box:1,1,1 --unit mm -o ./loop.csv",
        "correct loop.csv --body box:1,1,1 -o a.csv",
        "correct loop.csv --body box:1,1,1 --unit mm --axis w -o a.csv",
    ],
)
def test_a_mistake_gives_one_line_and_status_2(run, loop_file, line):
    outcome = run(line)
    assert outcome.status == 2
    assert outcome.out == ""
    assert outcome.err.startswith("beleggia: error: ")
    assert outcome.err.count("\n") == 1
    assert os.listdir() == ["loop.csv"]
