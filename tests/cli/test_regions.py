"""The commands read a file's regions alike, and name only the axes that a body really has."""

import csv
import json

import numpy as np
import pytest
from support.answers import prism_magnetometric


@pytest.fixture
def grains(tmp_path):
    """Write grains.npy, an image of three boxes with the labels 2, 7 and 300, and 1, 6 and 2 voxels."""
    labels = np.zeros((6, 3, 3), np.uint16)
    labels[5, 2, 2] = 2
    labels[0, :2, :] = 7
    labels[1:3, 0, 0] = 300
    np.save(tmp_path / "grains.npy", labels)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_region(run, grains, jobs):
    outcome = run(f"factors grains.npy --each-region --scale 1,1,2 --json --jobs {jobs}")
    assert outcome.status == 0
    rows = json.loads(outcome.out)
    assert [(row["region"], row["volume"]) for row in rows] == [("2", 2), ("7", 12), ("300", 4)]
    expected = [prism_magnetometric(*sides) for sides in ((1, 1, 2), (1, 2, 6), (2, 1, 2))]
    np.testing.assert_allclose([row["tensor"][2][2] for row in rows], expected, atol=1e-10)
    assert [row["anisotropy"] for row in rows] == ["easy axis, hard plane", "triaxial", "easy plane, hard axis"]


@pytest.mark.slow
def test_each_region_on_a_cluster(run, grains):
    distributed = pytest.importorskip("distributed")
    command = "factors grains.npy --each-region --csv --region 300 --region 7"
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        outcome = run(f"{command} --scheduler {cluster.scheduler_address}")
    assert outcome.status == 0
    rows = csv.DictReader(outcome.out.splitlines())
    assert [(row["region"], float(row["volume"])) for row in rows] == [("300", 2), ("7", 6)]


@pytest.mark.filterwarnings("always::beleggia.RepairWarning")
@pytest.mark.parametrize("command", ["factors", "field --grid 8", "energy --ms 1 --unit m"])
def test_every_command_reads_alike(run, grains, command):
    union = run(f"{command} grains.npy")
    assert union.status == 0
    assert "2 (1), 7 (6), 300 (2)" in union.err

    # Only the two voxels of label 300 are above the threshold, and each has the volume 3³.
    thresholded = run(f"{command} grains.npy --threshold 100 --scale 3")
    assert thresholded.status == 0
    assert " 54" in thresholded.out
    assert not thresholded.err

    missing = run(f"{command} grains.npy --region 8")
    assert missing.status == 2
    assert "one or more of 2, 7, 300; got '8'" in missing.err


@pytest.mark.parametrize("command", ["factors", "energy --ms 1 --unit m"])
@pytest.mark.parametrize(
    ("body", "shown", "absent"),
    [
        ("icosahedron:1", "none: all directions are alike", " axis  "),
        ("prism:5,3,1", "any direction across ( 0.000000,  0.000000,  1.000000)", "easy axis"),
        ("cylinder:1,9", "hard plane  ", "hard axis"),
    ],
)
def test_equal_factors_name_no_axes(run, command, body, shown, absent):
    outcome = run(f"{command} {body}")
    assert outcome.status == 0
    assert shown in outcome.out
    assert absent not in outcome.out
    assert "intermediate axis" not in outcome.out
