"""The published factors at χ = 0, through the general code for bodies."""

import numpy as np
import pytest
from support.answers import last_digit, table

import beleggia as bg
from beleggia.bodies.solids import SOLIDS


@pytest.mark.parametrize("number", ["I", "II", "III"])
def test_chens_tables(number):
    rows = table("chen-tables-1-3", table=number)
    assert len(rows) == 333
    for row in rows:
        a = np.sqrt(float(row["a_over_b"]))
        body = (bg.box if row["body"] == "box" else bg.Ellipsoid)(a, 1 / a, float(row["c_over_sqrt_ab"]))
        found = bg.fluxmetric(body) if row["factor"] == "fluxmetric" else bg.magnetometric(body).tensor[2, 2]
        assert found == pytest.approx(float(row["computed"]), rel=1e-6, abs=0), row


def test_goldfarbs_tables():
    rows = table("goldfarb-tables", chi="0")
    assert len(rows) == 27
    for row in rows:
        aspect, axis = float(row["aspect"]), "xyz".index(row["axis"])
        body = bg.Ellipsoid(1, 1, aspect) if row["body"] == "spheroid" else bg.Cylinder(1, 2 * aspect)
        found = bg.fluxmetric(body) if row["factor"] == "fluxmetric" else bg.magnetometric(body).tensor[axis, axis]
        assert abs(found - float(row["printed"])) <= last_digit(row["printed"]), row


@pytest.mark.parametrize("name", SOLIDS)
def test_every_solid_is_isotropic(name):
    assert np.abs(bg.magnetometric(bg.solid(name, 3)).tensor - np.eye(3) / 3).max() < 1e-10
