"""Keeping a few cases of a long parametrized test in the default run."""

import pytest


def slow_except(cases, *quick):
    """Return the cases as parameters, of which all but the `quick` ones are marked as slow."""
    assert set(quick) <= set(cases)
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]
