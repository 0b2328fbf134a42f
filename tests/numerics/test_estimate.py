"""The search for an accuracy that is relative to the result."""

import numpy as np

from beleggia.numerics.estimate import Estimate, to_relative_accuracy


def test_a_value_that_is_not_a_number_ends_the_search():
    # A second pass would find this list empty, and fail.
    passes = [Estimate(np.array([1.0, np.nan]))]
    estimate = to_relative_accuracy(lambda _: passes.pop(), tol=1e-6, scale=1.0, least_error=1e-15)
    assert np.isnan(estimate.magnitude)
