import csv
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import mesh_files
from support.answers import MU_0, box_mean
from support.bodies import CUBE_TRIANGLES, CUBE_VERTICES

import beleggia as bg
from beleggia.cli import main, selftest

COMMAND = [sys.executable, "-m", "beleggia"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("loop.csv").write_text("H (kA/m),m (emu)\n100,0.3\n-50,-0.15\n7,\n")

    def status_and_output(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return status_and_output


def fact(output, name):
    return next(line.removeprefix(name).strip() for line in output.splitlines() if line.startswith(name + "  "))


def test_the_papers_case(run):
    status, out, _ = run("field tetrahedron:36 --grid 128 --spacing 1 -o tetrahedron.npz --plot tetrahedron.png")
    assert status == 0 and fact(out, "method").startswith("fourier") and "0.333333333" in fact(out, "N at the centroid")
    assert 0 < float(fact(out, "trace check").split()[-1]) < 1e-6
    assert bg.load("tetrahedron.npz").grid == bg.Grid(128) and Path("tetrahedron.png").read_bytes().startswith(
        b"\x89PNG"
    )


def test_the_trace_check_leaves_out_the_surface_and_sees_a_blur(run):
    line = "field box:4,4,4 --grid 9,9,5 --spacing 1 --center -1,0,0"
    assert "98 points on the surface" in fact(run(line)[1], "trace check")
    assert float(fact(run(line + " --surface smooth")[1], "trace check").split()[6]) > 0.05


def test_factors_as_a_table_json_and_csv(run):
    expected = box_mean((1, 2, 3))
    assert "0.1828179780" in fact(run("factors box:1,2,3")[1], "easy axis")
    first, second = json.loads(run("factors box:1,2,3 ellipsoid:1,1,2 --json --fluxmetric")[1])
    assert {"body", "volume", "tensor", "factors", "axes", "error"} <= first.keys() and first[
        "volume"
    ] == pytest.approx(6)
    np.testing.assert_allclose(first["tensor"], expected, atol=1e-10)
    assert second["fluxmetric"][2] == pytest.approx(0.17356, abs=1e-5)
    (row,) = csv.DictReader(run("factors box:1,2,3 --csv")[1].splitlines())
    assert float(row["Nyy"]) == pytest.approx(expected[1, 1]) and (row["body"], row["easy_z"]) == ("box:1,2,3", "1.0")
    assert json.loads(run("factors sphere:1 --json --chi -1e-5")[1])[0]["chi"] == -1e-5
    assert json.loads(run("factors sphere:1 --json --chi inf")[1])[0]["chi"] == "inf"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_with_a_bad_file(run, jobs):
    Path("=good.stl").write_bytes(mesh_files.text_stl(CUBE_VERTICES, CUBE_TRIANGLES[:, ::-1]))
    Path("open.stl").write_bytes(mesh_files.text_stl(CUBE_VERTICES, CUBE_TRIANGLES[1:]))
    status, out, err = run(f"factors open.stl =good.stl cuboctahedron:2 --csv --jobs {jobs}")
    bad, good, solid = csv.DictReader(out.splitlines())
    assert status == 2 and "open edges" in bad["failure"] and bad["Nxx"] == "" and "open.stl" in err
    assert (
        good["body"] == "'=good.stl" and "reversed" in good["warnings"] and float(solid["Nzz"]) == pytest.approx(1 / 3)
    )


def test_factors_on_a_dask_scheduler(run):
    settings = {"n_workers": 1, "processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with pytest.importorskip("distributed").LocalCluster(**settings) as cluster:
        status, out, _ = run(f"factors box:1,2,3 sphere:1 --json --scheduler {cluster.scheduler_address}")
    assert status == 0 and [record["factors"][0] for record in json.loads(out)] == pytest.approx([0.182817978, 1 / 3])


def test_energy(run):
    status, out, _ = run("energy box:10,20,30 --ms 4.8e5 --unit nm --plot energy.svg")
    _, middle, easy = np.diag(box_mean((1, 2, 3)))
    assert status == 0 and Path("energy.svg").exists()
    assert float(fact(out, "barrier").split()[0]) == pytest.approx(
        MU_0 / 2 * 4.8e5**2 * 6e-24 * (middle - easy), rel=1e-5, abs=0
    )
    assert fact(run("energy cube:10 --ms 4.8e5 --unit nm")[1], "barrier").startswith("0 J")


def test_correct(run):
    status, out, _ = run("correct loop.csv --body box:1,1,1 --unit mm -o out.csv --plot out.pdf")
    assert (
        status == 0 and "1 with no measurement" in out and "'m (emu)'" in out and fact(out, "N").startswith("0.333333")
    )
    np.testing.assert_allclose(
        np.loadtxt("out.csv", delimiter=",", skiprows=1), [(1e5, 0, 3e5), (-5e4, 0, -1.5e5)], atol=1e-5
    )
    assert fact(run("correct loop.csv -N 0.2 --mass 0.01 --density 5 -o out.csv")[1], "volume").startswith("2e-09")


def test_check_fails_on_a_mismatch(run, monkeypatch):
    assert run("check")[0] == 0
    expected = selftest._expected
    monkeypatch.setattr(selftest, "_expected", lambda *case: 1.001 * expected(*case))
    status, out, _ = run("check")
    assert status == 1 and "FAILED" in out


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
def test_a_mistake_gives_one_line_and_status_2(run, line):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and err.startswith("beleggia: error: ")
    assert os.listdir() == ["loop.csv"]


def interrupted(arguments, folder, stream, lines):
    """Send Ctrl-C once the command has written something."""
    with subprocess.Popen(
        [*COMMAND, *arguments.split()],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        bufsize=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        start = b"".join(getattr(process, stream).readline() for _ in range(lines)) or getattr(process, stream).read(8)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 130 and b"Traceback" not in err
    return start + out


def test_ctrl_c_stops_a_long_field_and_leaves_no_file(tmp_path):
    output = interrupted("field prism:20000,1,1 --grid 200 --method direct -o a.npz", tmp_path, "stderr", 0)
    assert b"field:" in output and os.listdir(tmp_path) == []


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupted_batch_keeps_its_rows(tmp_path, jobs):
    output = interrupted(
        f"factors box:1,2,3 {'prism:9000,1,1 ' * 20} --tol 1e-11 --csv --jobs {jobs}", tmp_path, "stdout", 2
    )
    assert next(csv.DictReader(output.decode().splitlines()))["volume"] == "6.0"


def test_help_loads_no_heavy_library():
    listing = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    assert "factors" in listing.stdout and "numpy" not in listing.stderr
