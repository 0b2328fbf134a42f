"""An operator is planned once, from geometry alone, and is then applied to any strengths."""

import numpy as np
import pytest
from support.bodies import lumpy_ellipsoid
from support.magnets import relative_error

import beleggia as bg
from beleggia.backends.formulas import H_FIELD
from beleggia.fields.requests import local_grid
from beleggia.operators.choice import plan
from beleggia.operators.interface import Request
from beleggia.operators.multipole import multipole_sum
from beleggia.operators.multipole.tree import Tree

pytestmark = pytest.mark.usefixtures("compiled")

BODY = bg.Polyhedron(*lumpy_ellipsoid(2))
GRID = bg.Grid((14, 13, 12), 9.0, (1, 2, 3))
TOL = 1e-6


def planned(method):
    """Return the operator from the jumps of M across the faces to H on the grid, for densities up to 1."""
    targets = local_grid(GRID, BODY.frame, BODY)
    request = Request(BODY.sources, targets, H_FIELD, bg.backends.select("cpu"), TOL, TOL, is_reused=True)
    return plan(request, method)


def applied(operator, jumps):
    """Return H as (points, 3)."""
    return operator.apply(jumps).reshape(3, -1).T


def count_calls(monkeypatch, owner, name):
    """Return a list that grows by one at each call of `owner.name`."""
    calls = []
    function = getattr(owner, name)

    def counted(*arguments, **keywords):
        calls.append(name)
        return function(*arguments, **keywords)

    monkeypatch.setattr(owner, name, counted)
    return calls


@pytest.mark.parametrize("method", ["direct", "multipole", "fourier"])
def test_one_plan_serves_every_magnetization(method):
    """In a uniform body every face has the jump M, and the answer is -N M from the NumPy formulas."""
    operator = planned(method)
    assert operator.method == method
    N = bg.tensor_at(BODY, GRID.points().reshape(-1, 3), backend="numpy")
    for M in [(1, 0, 0), (0, 0.6, -0.8)]:
        jumps = np.tile(np.array(M, float), (len(BODY.sources), 1))
        assert np.abs(applied(operator, jumps) + N @ M).max() <= TOL


@pytest.mark.parametrize("method", ["multipole", "fourier"])
def test_faces_of_unlike_strengths_give_the_direct_sum(method):
    jumps = np.random.default_rng(0).uniform(-0.5, 0.5, (len(BODY.sources), 3))
    assert np.abs(applied(planned(method), jumps) - applied(planned("direct"), jumps)).max() <= TOL


@pytest.mark.parametrize("method", ["direct", "multipole", "fourier"])
def test_an_operator_is_linear_far_below_its_tolerance(method):
    """An iterative solver relies on this, so no choice within an operator may depend on the strengths."""
    operator = planned(method)
    first, second = np.random.default_rng(1).uniform(-0.5, 0.5, (2, len(BODY.sources), 3))
    combined = applied(operator, first) - 3 * applied(operator, second)
    assert relative_error(applied(operator, first - 3 * second), combined) < 1e-12


def test_later_products_build_no_tree_and_no_list(monkeypatch):
    lists = count_calls(monkeypatch, multipole_sum, "interaction_lists")
    target_trees = count_calls(monkeypatch, Tree, "of_points")
    source_trees = count_calls(monkeypatch, Tree, "of_spheres")
    operator = planned("multipole")
    random = np.random.default_rng(2)
    operator.apply(random.normal(size=(len(BODY.sources), 3)))
    assert lists
    assert target_trees
    counts = len(lists), len(target_trees), len(source_trees)
    operator.apply(random.normal(size=(len(BODY.sources), 3)))
    assert (len(lists), len(target_trees), len(source_trees)) == counts
