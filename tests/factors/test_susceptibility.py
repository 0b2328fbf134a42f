import numpy as np
import pytest
from support.answers import table
from support.bodies import cube, icosphere, lumpy_ellipsoid, rotation, together

import beleggia as bg
from beleggia.factors.susceptibility import refinement

pytestmark = pytest.mark.usefixtures("compiled")

# Helsing and Perfekt, arXiv:1203.5997.
CUBE = {np.inf: 0.27440073, -1: 0.38965429}


@pytest.fixture
def coarse(monkeypatch):
    monkeypatch.setattr(refinement, "USUAL_PANELS", 1600)


def test_the_cube_and_the_reuse_of_its_set_up(monkeypatch):
    body = bg.box(2e-3, 2e-3, 2e-3).rotated(rotation(0))
    bg.magnetometric(body, chi=1)
    monkeypatch.setattr(refinement, "Poles", None)
    for chi, expected in CUBE.items():
        mean = bg.magnetometric(body, chi=chi)
        assert np.abs(mean.tensor - expected * np.eye(3)).max() <= min(mean.error, 1e-4 * expected)
    np.testing.assert_allclose(bg.magnetometric(body, chi=1e-9).factors, 1 / 3, atol=1e-9)
    sweep = [bg.magnetometric(body, chi=chi).factors[0] for chi in (-1, -0.5, 0, 1, 10, 1e4, 1e300)]
    assert (np.diff(sweep) < 0).all() and sweep[-1] == pytest.approx(CUBE[np.inf], rel=1e-4)
    with pytest.raises(bg.InputError, match="energy needs chi = 0"):
        mean.energy((1, 0, 0))


def test_the_panels_alone_converge_to_the_uniform_factors():
    body, engine = bg.box(1, 2, 3), bg.backends.select("cpu")
    solver = refinement.Refinement(body)
    errors = [
        np.abs(solver._poles(body, level, engine).mean_tensor(0.0) - bg.magnetometric(body).tensor).max()
        for level in (4, 8)
    ]
    assert 3.6 < errors[0] / errors[1] < 4.4 and errors[1] < 5e-3


def test_every_back_end_gives_an_honest_error(backend, coarse):
    mean = bg.magnetometric(bg.box(1, 1, 1), chi=np.inf, backend=backend)
    assert np.abs(mean.factors - CUBE[np.inf]).max() <= mean.error < 1e-3


@pytest.mark.parametrize("aspect", ["0.25", "0.5", "1", "2", "2.5", "4", "5", "10", "25", "50"])
def test_goldfarbs_cylinders(aspect):
    body = bg.Cylinder(1, 2 * float(aspect))
    rows = [row for row in table("goldfarb-tables", aspect=aspect) if row["chi"] != "0"]
    assert rows
    for row in rows:
        axis, chi = "xyz".index(row["axis"]), float(row["chi"])
        found = (
            bg.fluxmetric(body, chi=chi)
            if row["factor"] == "fluxmetric"
            else bg.magnetometric(body, chi=chi).tensor[axis, axis]
        )
        assert found == pytest.approx(float(row["printed"]), rel=1e-3), row


def test_a_turned_cylinder_and_a_prism_agree():
    turn = rotation(1)
    cylinder, prism = bg.Cylinder(1, 2).rotated(turn), bg.prism(32, 1.0032, 2).rotated(turn)
    np.testing.assert_allclose(*(bg.magnetometric(body, chi=5).tensor for body in (cylinder, prism)), atol=5e-4)
    assert bg.fluxmetric(cylinder, turn[:, 2], chi=5) == pytest.approx(
        bg.fluxmetric(prism, turn[:, 2], chi=5), rel=3e-3
    )


def test_a_meshed_ellipsoid_converges_to_its_factors():
    exact, errors = bg.magnetometric(bg.Ellipsoid(1, 1.5, 2), chi=np.inf).tensor, []
    assert np.array_equal(exact, bg.magnetometric(bg.Ellipsoid(1, 1.5, 2)).tensor)
    for subdivisions in (2, 3):
        mesh = bg.Polyhedron(*icosphere(subdivisions)).scaled((1, 1.5, 2))
        errors.append(max(np.abs(bg.magnetometric(mesh, chi=chi).tensor - exact).max() for chi in (-1, np.inf)))
    assert errors[1] < min(1e-4, errors[0] / 3)


def test_a_lengthening_bar_converges_to_browns(monkeypatch):
    monkeypatch.setattr(refinement, "USUAL_PANELS", 5000)
    bars = [bg.box(1, length, 1) for length in (8, 16, 32)]
    for factor in ("magnetometric", "fluxmetric"):
        found = [
            bg.fluxmetric(bar, chi=np.inf) if factor == "fluxmetric" else bg.magnetometric(bar, chi=np.inf).tensor[2, 2]
            for bar in bars
        ]
        (row,) = table("chen-table-4", section="rectangle", factor=factor, chi="inf", c_over_a="1")
        # The ends' share falls as one over the length.
        assert np.polyfit([1 / 8, 1 / 16, 1 / 32], found, 2)[-1] == pytest.approx(float(row["computed"]), rel=1e-3)


@pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")
def test_separate_parts_exchange_no_flux(coarse):
    mean = bg.magnetometric(bg.Polyhedron(*together(cube(), cube(1, (0, 0, 40)))), chi=np.inf)
    assert np.abs(mean.factors - CUBE[np.inf]).max() <= min(mean.error, 5e-4)


@pytest.mark.parametrize("chi", [-1, 4, np.inf])
def test_a_hollow_sphere(coarse, chi):
    vertices, faces = icosphere(2)
    mean = bg.magnetometric(bg.Polyhedron(*together((vertices, faces), (vertices / 2, faces[:, ::-1]))), chi=chi)
    # From the shell's moment: 3 χ (2χ + 3) V / ((χ + 3)(2χ + 3) - 2 χ² q), with q the cavity's share of the sphere.
    assert mean.factors == pytest.approx(1 / 3 - 2 / 8 / (3 * (2 + 3 / chi)), abs=3e-3)


def test_limits_are_stated(coarse, monkeypatch):
    with pytest.raises(bg.InputError, match="at most 5,250 faces"):
        bg.magnetometric(bg.Polyhedron(*lumpy_ellipsoid(5)), chi=1)
    with pytest.raises(bg.InputError, match="joined"):
        bg.magnetometric(bg.Polyhedron(*together(cube(), cube(0.5, (1, 0.2, 0.2)))), chi=1)
    with pytest.warns(bg.AccuracyWarning, match="uncertain"):
        bg.magnetometric(bg.box(1, 1, 200), chi=np.inf)
    monkeypatch.setattr(refinement, "MOST_PANELS", 2000)
    with pytest.raises(bg.InputError, match="tol must be at least"):
        bg.magnetometric(bg.box(1, 1, 1), chi=1, tol=1e-9)
