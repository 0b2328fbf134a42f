"""The error that a body's neighbours may make in their potentials, when each has a multipole sum of its own."""

import numpy as np
from support.bodies import lumpy_ellipsoid

import beleggia as bg
from beleggia.integrals.pairs.neighbours import Neighbourhoods
from beleggia.operators.source_field import SourceField


def test_the_multipole_sums_of_several_neighbours_divide_the_allowed_error(monkeypatch):
    """Each sum is replaced by the direct one plus all the error that it is allowed, which is the worst it may do."""
    potentials_at = Neighbourhoods._potentials_at
    shares_of_allowed = []

    def compared_with_direct_sum(neighbourhoods, targets, points):
        few = slice(None, None, 1 + len(targets) // 50)
        with monkeypatch.context() as patch:
            patch.setattr(SourceField, "at", lambda field, places, error: field.exactly_at(places))
            exact = potentials_at(neighbourhoods, targets[few], points[few])
            patch.setattr(SourceField, "at", lambda field, places, error: field.exactly_at(places) + error)
            worst = potentials_at(neighbourhoods, targets[few], points[few])
        shares_of_allowed.append(np.abs(worst - exact).max() / neighbourhoods._allowed_error)
        return potentials_at(neighbourhoods, targets, points)

    monkeypatch.setattr(Neighbourhoods, "_potentials_at", compared_with_direct_sum)
    mesh = bg.Polyhedron(*lumpy_ellipsoid(3, length=2.0))
    column = [mesh.translated((0, 0, z)) for z in (-1.45, 0, 1.45)]
    bg.Magnets(column, (0, 0, 1e5)).forces(tol=1e-3, backend="cpu")
    assert 0.99 < max(shares_of_allowed) < 1.01
