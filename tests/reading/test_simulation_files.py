"""The files in data/magnetizations are read as their writers meant. An unexpected warning is an error."""

import gzip
import re

import pytest
from support.magnetization_files import ovf
from support.simulated_sample import (
    DIRECTIONS,
    FOLDER,
    MS,
    SPACING,
    assert_close,
    assert_is_array,
    read,
)

import beleggia as bg
from beleggia.cli import main
from beleggia.io import files


@pytest.mark.parametrize("is_gzipped", [False, True])
@pytest.mark.parametrize(
    ("name", "options", "moment", "warning"),
    [
        ("nodes-film.vti", {"Ms": MS, "values_at": "nodes"}, (4.8e-19, 0, 0), None),
        ("nodes-film.vti", {"Ms": MS}, (1.8e-18, 0, 0), "taken as the centres.*values_at"),
        ("centres-two-layers.vts", {"Ms": MS, "values_at": "centers"}, (3.2e-18, 0, 0), None),
        ("centres-two-layers.vts", {"Ms": MS}, (9e-19, 0, 0), "taken as the corners.*values_at"),
        ("centres-one-layer.vts", {"Ms": MS, "thickness": 5e-9}, (1.6e-18, 0, 0), None),
        ("centres-one-layer.vts", {"Ms": MS, "thickness": 5e-9, "values_at": "nodes"}, (9e-19, 0, 0), None),
        ("centres-one-layer.vts", {"Ms": MS, "thickness": 5}, (1.6e-9, 0, 0), "check --thickness"),
        ("ms-array-two-materials.vti", {}, (0, 0, 1.25e-19), None),
        ("ms-array-two-materials.vti", {"Ms": MS}, (0, 0, 2e-19), "in place of the file's own, 200000 to 800000"),
        ("valid-mask.vti", {}, (0, 0, 1e-19), None),
        ("two-materials.vtu", {"scale": 1e-9, "Ms": {1: MS, 2: 2e5}}, (0, 0, 3.6e-20), None),
        ("two-materials.vtu", {"scale": 1e-9, "Ms": MS}, (0, 0, 5.76e-20), "1, 2 all get one Ms"),
        ("wire-field.ohf", {}, (0, 3e-18, 0), "may hold a field"),
        ("mumaxplus-demag-field.ovf", {"Ms": MS}, (0, 0, -2e-19), "may hold a field"),
        ("title-zero-field.ovf", {}, (4e-19, 0, 0), None),
        ("zones-two-sizes.tec", {"scale": 1e-6, "Ms": 4.8e5}, (0, 0, 5.832e-17), "2 states, and the last"),
        ("zones-two-sizes.tec", {"scale": 1e-6, "Ms": 4.8e5, "step": 0}, (0, 0, 1.728e-17), None),
        ("meshunit-NM.ovf", {"Ms": MS}, (4e-19, 0, 0), None),
        ("length-unit-greek-mu.tec", {"Ms": 4.8e5}, (0, 0, 1.728e-17), None),
        ("metres.ovf", {"scale": 1e-9, "Ms": MS}, (4e-46, 0, 0), "in metres already"),
        ("metres.ovf", {"scale": 2, "Ms": MS}, (3.2e-18, 0, 0), "in metres already"),
        ("metres-cells.vti", {"scale": 1e-9, "Ms": MS}, (0, 0, 4e-46), "smaller than an atom"),
        ("base-disagrees.omf", {}, (4e-19, 0, 0), "ybase does not fit"),
        ("irregular-v1.omf", {}, (2e-19, 0, 0), None),
        ("unit-Ms.omf", {"Ms": MS}, (4e-19, 0, 0), None),
        ("unit-quoted.ovf", {}, (4e-19, 0, 0), None),
        ("spirit-csv.ovf", {"Ms": MS}, (4e-19, 0, 0), None),
        ("ubermag.h5", {}, (4e-19, 0, 0), None),
        ("ubermag-xml.vtk", {}, (4e-19, 0, 0), None),
        ("fortran-exponent.tec", {"scale": 1e-6, "Ms": 4.8e5}, (0, 0, 1.728e-17), None),
        ("equal-boxes-film.vts", {"scale": 1e-9, "Ms": MS}, (0, 0, 1.024e-19), None),
    ],
)
def test_moments_of_files_that_are_easy_to_misread(written, name, options, moment, warning, is_gzipped):
    """Each moment, in A m², is the sum of M times the volume over the cells that the file's writer meant."""
    path = written(f"{name}.GZ", gzip.compress((FOLDER / name).read_bytes())) if is_gzipped else FOLDER / name
    assert_close(read(path, warning=warning, **options).moment, moment)


@pytest.mark.parametrize(
    ("name", "options", "complaint"),
    [
        ("centres-one-layer.vts", {}, "give --thickness, or thickness="),
        ("centres-one-layer.vts", {"thickness": 0}, "thickness must be positive"),
        ("centres-two-layers.vts", {"thickness": 1e-9}, "thickness.* must be left out"),
        ("centres-two-layers.vts", {"values_at": "cells"}, "values_at must be one of 'nodes', 'centers'"),
        ("metres.ovf", {"values_at": "nodes"}, "values_at.* must be left out"),
        ("two-materials.vtu", {"values_at": "centers"}, "values_at.* must be left out"),
        ("two-materials.vtu", {"Ms": {1: MS}}, "each of the subdomains 1, 2"),
        ("merrill-state.dat", {}, r"MERRILL.*\.tec.*holds the mesh"),
    ],
)
def test_refusals_name_the_way_out(name, options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.read_magnets(FOLDER / name, **{"Ms": MS, **options})


@pytest.mark.parametrize(
    ("command", "moment", "warning"),
    [
        ("stray metres-cells.vti --ms 8e5 --height 10", "0, 0, 4e-46", "smaller than an atom.*--scale 1e\\+09"),
        ("stray nodes-film.vti --ms 8e5 --height 10 --scale 1e9 --values-at nodes", "4.8e-19, 0, 0", "^$"),
        ("stray centres-one-layer.vts --ms 8e5 --height 10 --scale 1e9 --thickness 5", "1.6e-18, 0, 0", "^$"),
        ("phase two-materials.vtu --ms 1=8e5,2=2e5", "0, 0, 3.6e-20", "^$"),
        ("phase meshunit-NM.ovf --ms 8e5", "4e-19, 0, 0", "^$"),
        ("phase ubermag.h5", "4e-19, 0, 0", "^$"),
    ],
)
@pytest.mark.filterwarnings("always::beleggia.RepairWarning")
def test_the_commands_print_the_same_moments_and_warnings(monkeypatch, capsys, command, moment, warning):
    monkeypatch.chdir(FOLDER)
    assert main([*command.split(), "--unit", "nm", "--pixels", "2"]) == 0
    output = capsys.readouterr()
    assert f"({moment}) A m²" in output.out
    assert re.search(warning, output.err)


# Gzip


def test_what_a_gzipped_file_unpacks_to_is_bounded(written, monkeypatch):
    data = ovf([MS * DIRECTIONS], SPACING)
    # Two members, as `cat` makes of two gzipped files, count together.
    path = written("m.ovf.gz", gzip.compress(data[:500]) + gzip.compress(data[500:]))
    monkeypatch.setattr(files, "LARGEST_UNPACKED", len(data))
    assert_is_array(read(path), MS * DIRECTIONS)
    monkeypatch.setattr(files, "LARGEST_UNPACKED", len(data) - 1)
    with pytest.raises(bg.InputError, match="may unpack to at most"):
        read(path)


def test_a_gzipped_file_that_is_cut_off(written):
    with pytest.raises(bg.InputError, match="gzipped file is cut off"):
        read(written("m.ovf.gz", gzip.compress(ovf([MS * DIRECTIONS], SPACING))[:-5]))
