"""The oracles reproduce the stored figures, and agree with answers from elsewhere."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import answers

from oracles import hard_cases, polygonal_ring, revolved_chi
from oracles.revolved_chi import PROFILES, Resolution


def test_no_oracle_imports_the_package_or_what_does():
    for oracle in (hard_cases, polygonal_ring, revolved_chi):
        source = Path(oracle.__file__).read_text(encoding="utf-8")
        assert not re.search(r"(from|import) (beleggia|support)", source)


def test_the_hard_cases_are_reproduced_to_the_last_digit():
    assert hard_cases.file_text() == hard_cases.FILE.read_text(encoding="utf-8")


def test_the_hard_cases_formulas_against_those_of_the_papers():
    k = (0.11, 0.07, -0.19)
    assert hard_cases.tetrahedron_amplitude(36, k) == pytest.approx(answers.tetrahedron_amplitude(36, k), rel=1e-14)
    sides = (1, 2, 3)
    for point in ((0.1, 0.7, -1.2), (3, -2, 0.4)):
        expected = answers.six(answers.box_tensor(sides, point))
        np.testing.assert_allclose(hard_cases.tensor_at("box:1,2,3", point), expected, rtol=1e-14)
        # A tiny box feels the field at its centre.
        np.testing.assert_allclose(hard_cases.box_interaction(sides, [1e-9] * 3, point), expected, rtol=1e-14)
    with_itself = hard_cases.box_interaction(sides, sides, (0, 0, 0))
    np.testing.assert_allclose(with_itself, answers.six(answers.box_mean(sides)), rtol=0, atol=1e-15)


def differences_from_stored(name, resolution):
    rows = answers.table("revolved-chi", body=name)
    profile = [tuple(map(float, point.split(","))) for point in rows[0]["profile_r_z"].split()]
    assert profile == PROFILES[name]
    factors = revolved_chi.axial_factors(profile, [float(row["chi"]) for row in rows], resolution)
    return np.abs(factors - [float(row["N_axial"]) for row in rows])


def test_the_stored_cone_is_reproduced_at_a_coarse_resolution():
    assert differences_from_stored("cone", Resolution(order=6, halvings=16)).max() < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PROFILES if name != "cone"])
def test_the_other_stored_bodies_are_reproduced_at_a_middling_resolution(name):
    assert differences_from_stored(name, Resolution(order=8, halvings=28)).max() < 5e-8


@pytest.mark.slow
def test_the_stored_cone_is_reproduced_to_its_uncertainty():
    uncertainties = np.array([float(row["uncertainty"]) for row in answers.table("revolved-chi", body="cone")])
    assert (differences_from_stored("cone", revolved_chi.FINEST) <= uncertainties).all()


def test_the_rings_give_goldfarbs_cylinder():
    rows = [row for row in answers.table("goldfarb-tables", table="2", aspect="1", axis="z") if row["chi"] != "0"]
    factors = revolved_chi.axial_factors(PROFILES["cylinder 1"], [float(row["chi"]) for row in rows], Resolution(5, 14))
    assert len(rows) == 2
    np.testing.assert_allclose(factors, [float(row["printed"]) for row in rows], rtol=0, atol=1e-4)


@pytest.mark.slow
def test_the_panels_give_the_published_cube():
    cube = polygonal_ring.Ring(sides=4, inner_radius=0, outer_radius=np.sqrt(0.5), height=1)
    factor = polygonal_ring.in_plane_factor(cube, np.inf, (8, 10, 12, 14))
    assert factor == pytest.approx(answers.SOFT_CUBE[np.inf], abs=2e-5)


@pytest.mark.slow
def test_the_ring_of_42_sides_is_reproduced():
    factor = polygonal_ring.in_plane_factor(polygonal_ring.RING_42, 1000, (4, 6, 8, 10))
    assert factor == pytest.approx(answers.RING_42_IN_PLANE, abs=answers.RING_42_UNCERTAINTY)
