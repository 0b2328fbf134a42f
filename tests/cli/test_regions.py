import csv
import io
import json

import numpy as np
import pytest
from support.answers import prism_magnetometric

from beleggia.cli import main


@pytest.fixture
def grains(tmp_path):
    labels = np.zeros((6, 3, 3), np.uint16)
    labels[0, :2], labels[1:3, :1, :1], labels[5, 2, 2] = 7, 300, 2
    np.save(tmp_path / "grains.npy", labels)
    return str(tmp_path / "grains.npy")


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_each_region(grains, capsys, jobs):
    assert main(["factors", grains, "--each-region", "--scale", "1,1,2", "--json", "--jobs", jobs]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["region"], row["volume"]) for row in rows] == [("2", 2), ("7", 12), ("300", 4)]
    expected = [prism_magnetometric(*sides) for sides in ((1, 1, 2), (1, 2, 6), (2, 1, 2))]
    np.testing.assert_allclose([row["tensor"][2][2] for row in rows], expected, atol=1e-10)
    assert [row["anisotropy"] for row in rows] == ["easy axis, hard plane", "triaxial", "easy plane, hard axis"]


def test_each_region_on_a_cluster(grains, capsys):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        chosen = ["--region", "300", "--region", "7", "--scheduler", cluster.scheduler_address]
        assert main(["factors", grains, "--each-region", "--csv", *chosen]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert [(row["region"], float(row["volume"])) for row in rows] == [("300", 2), ("7", 6)]


@pytest.mark.filterwarnings("always::beleggia.RepairWarning")
@pytest.mark.parametrize("command", [["factors"], ["field", "--grid", "8"], ["energy", "--ms", "1", "--unit", "m"]])
def test_every_command_reads_alike(grains, capsys, command):
    assert main([*command, grains]) == 0
    assert "2 (1), 7 (6), 300 (2)" in capsys.readouterr().err
    assert main([*command, grains, "--threshold", "100", "--scale", "3"]) == 0
    printed = capsys.readouterr()
    assert " 54" in printed.out and not printed.err
    assert main([*command, grains, "--region", "8"]) == 2
    assert "one or more of 2, 7, 300; got '8'" in capsys.readouterr().err


@pytest.mark.parametrize("command", [["factors"], ["energy", "--ms", "1", "--unit", "m"]])
@pytest.mark.parametrize(
    ("body", "shown", "absent"),
    [
        ("icosahedron:1", "none: all directions are alike", " axis  "),
        ("prism:5,3,1", "any direction across ( 0.000000,  0.000000,  1.000000)", "easy axis"),
        ("cylinder:1,9", "hard plane  ", "hard axis"),
    ],
)
def test_equal_factors_name_no_axes(capsys, command, body, shown, absent):
    assert main([*command, body]) == 0
    printed = capsys.readouterr().out
    assert shown in printed and absent not in printed and "intermediate axis" not in printed
