"""The self-test passes correct kernels, and goes on after a case that raises."""

from beleggia import backends
from beleggia.cli import selftest


def test_a_reference_that_raises_fails_only_its_case(monkeypatch):
    def broken_reference():
        raise RuntimeError("no reference")

    case = selftest.Case(lambda backend, precision: 1.0, expected=broken_reference)
    monkeypatch.setattr(selftest, "_cases", lambda: {"first": case, "second": case})
    results = list(selftest.comparisons(backends.select("numpy")))
    assert [(result.passed, result.failure) for result in results] == [(False, "no reference")] * 2


def test_the_compiled_kernels_for_soft_bodies_agree_with_numpy():
    assert selftest._compare(backends.select("cpu"), "soft surface", "float64").passed
