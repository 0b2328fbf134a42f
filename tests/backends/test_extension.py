"""The compiled extension refuses arguments that would make it read or write outside its arrays."""

from itertools import product

import numpy as np
import pytest

import beleggia as bg
from beleggia import backends
from beleggia.backends import offsets
from beleggia.backends.formulas import EXPANSION_ROWS
from beleggia.operators.hierarchical.blocks import BlockMatrix

extension = pytest.importorskip("_beleggia_kernels")


def row_arguments(**changes):
    """Return arguments of `EXPANSION_ROWS` for one row with one factor: twice the second coefficient of cluster 1."""
    arguments = {
        "clusters": np.int32([1]),
        "spheres": np.ones(8),
        "coefficients": np.arange(4.0),
        "coefficient_count": np.array(2, np.int32),
        "indices": np.int32([1]),
        "weights": np.array([2.0]),
        "factor_count": np.array(1, np.int32),
        "terms": np.array(1, np.int32),
        "derivatives": np.array(0, np.int32),
        "out": np.zeros(5),
    }
    return list((arguments | changes).values())


def test_sound_arguments_run():
    arguments = row_arguments()
    extension.run_items(EXPANSION_ROWS.name, 0, 1, 0, arguments)
    assert arguments[-1].tolist() == [1, 1, 1, 1, 6]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (row_arguments()[:-1], "number of arguments"),
        (row_arguments(clusters=np.int64([1])), "wrong type"),
        (row_arguments(out=np.zeros(5, np.float32)), "wrong type"),
        (row_arguments(terms=np.int32([1, 1])), "one int32"),
        (row_arguments(out=np.frombuffer(bytes(40))), "writable"),
        (row_arguments(out=np.zeros(10)[::2]), "contiguous"),
        (row_arguments(out=np.zeros(4)), "outside"),
        (row_arguments(clusters=np.int32([2])), "outside"),
        (row_arguments(clusters=np.int32([-1])), "outside"),
        (row_arguments(indices=np.int32([2])), "outside"),
    ],
)
def test_unsound_arguments_are_refused(arguments, complaint):
    with pytest.raises(ValueError, match=complaint):
        extension.run_items(EXPANSION_ROWS.name, 0, 1, 0, arguments)


def test_every_kernel_refuses_a_short_result_and_too_little_scratch(monkeypatch):
    run = extension.run_items
    refused = set()

    def run_with_faults_first(name, first, last, scratch, arguments):
        with pytest.raises(ValueError, match="outside"):
            run(name, first, last, scratch, [*arguments[:-1], np.zeros(1)])
        if scratch:
            with pytest.raises(ValueError, match="scratch room"):
                run(name, first, last, scratch - 1, arguments)
        refused.add(name)
        run(name, first, last, scratch, arguments)

    monkeypatch.setattr(extension, "run_items", run_with_faults_first)
    # Between them, these calls run every item kernel.
    cubes = [bg.box(1, 1, 1).translated(place) for place in bg.Grid(4, 2.0).points().reshape(-1, 3)]
    magnets = bg.Magnets(cubes, (1, 2, 3))
    magnets.field(bg.Grid(16, 2.1), method="multipole", tol=1e-3, backend="cpu")
    magnets.forces(tol=1e-3, backend="cpu")
    magnets.phase((0, 0), backend="cpu")
    bg.induced(bg.sphere(1), 3, bg.Magnets(bg.sphere(1).translated((0, 0, 9)), (0, 0, 1)), tol=0.1, backend="cpu")
    bg.Magnets(cubes[:2], (1, 2, 3)).operator(tol=1e-3, backend="cpu")
    for dtype, is_transposed in product((np.float32, np.float64), (False, True)):
        blocks = BlockMatrix(np.ones((1, 3, 3), dtype), np.array([0]), np.array([0]), backends.select("cpu"))
        blocks.add_product(np.ones((1, 3)), np.zeros((1, 3)), is_transposed)
    assert refused == set(backends.formulas.KERNELS)


@pytest.mark.parametrize(("bounds", "ranges"), [([[0, 2]], [[0, 0]]), ([[0, 1]], [[0, 11]]), ([[0, 1]], [[-1, 0]])])
def test_lists_outside_their_table_are_refused(bounds, ranges):
    points = np.zeros((16, 3))
    out = np.zeros((3, 16))
    with pytest.raises(ValueError, match="outside"):
        extension.add_listed("DipoleAngles", np.zeros(10), np.int32(bounds), np.int32(ranges), points, out)


def test_a_result_that_would_be_copied_is_refused(backend):
    selected = backends.select(backend)
    with pytest.raises(ValueError, match="contiguous float64"):
        selected.run(EXPANSION_ROWS, 1, 0, *row_arguments(out=selected.xp.zeros(10)[::2]))


def test_offsets_never_wrap_round(monkeypatch):
    assert offsets.as_offsets([2**31 - 1]).tolist() == [2**31 - 1]
    with pytest.raises(MemoryError, match=r"17\.2 GB"):
        offsets.as_offsets([0, 2**31])
    monkeypatch.setattr(offsets, "MOST_NUMBERS", 500)
    with pytest.raises(MemoryError, match="kernels address at most"):
        bg.tensor_at(bg.box(1, 2, 3), (0, 0, 0))
