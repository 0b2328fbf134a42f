from pathlib import Path

import numpy as np
import pytest
from support.answers import RING_42_IN_PLANE, RING_42_UNCERTAINTY, SOFT_CUBE, table
from support.bodies import cube, extruded, icosphere, l_shape, lumpy_ellipsoid, random_hull, rotation, together

import beleggia as bg
from beleggia import calibration
from beleggia.soft import discretization
from beleggia.soft.discretization import NodeLimits, discretization_of
from beleggia.soft.double_layer import DenseDoubleLayer, MultipoleDoubleLayer
from beleggia.soft.factors import SoftFactorSolver
from beleggia.soft.panels.close_pairs import ClosePairs
from beleggia.soft.reduced_model import error_scales

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.filterwarnings("error::beleggia.AccuracyWarning")]
slow = pytest.mark.slow

CHI = (-1, -0.97, -0.5, 0.2, 1, 10, 300, 1e5, np.inf)


def relative(mean):
    return (mean.errors / error_scales(mean.factors)).max()


def test_the_cube_and_the_reuse_of_its_set_up(monkeypatch):
    body = bg.box(2e-3, 2e-3, 2e-3).rotated(rotation(0))
    assert abs(bg.magnetometric(body, chi=np.inf, tol=1e-7).factors[0] - SOFT_CUBE[np.inf]) < 1e-7
    monkeypatch.setattr("beleggia.soft.factors.ReducedModel", None)
    for chi, expected in SOFT_CUBE.items():
        mean = bg.magnetometric(body, chi=chi)
        assert np.abs(mean.tensor - expected * np.eye(3)).max() <= mean.error < 1e-5 * expected
        assert (np.abs(mean.factors - expected) <= mean.errors).all()
    # This tests only that the result joins the one at χ = 0, on which it is anchored, and not the solver.
    np.testing.assert_allclose(bg.magnetometric(body, chi=1e-9).factors, 1 / 3, atol=1e-9)
    sweep = [bg.magnetometric(body, chi=chi).factors[0] for chi in (-1, -0.5, 0, 1, 10, 1e4, 1e300)]
    assert (np.diff(sweep) < 0).all() and sweep[-1] == pytest.approx(SOFT_CUBE[np.inf], rel=1e-5)
    with pytest.raises(bg.InputError, match="energy needs chi = 0"):
        mean.energy((1, 0, 0))


@pytest.mark.parametrize("body", [bg.box(1, 2, 3), bg.box(1, 1, 1e-3), l_shape(), bg.cone(1, 2, 0.3)], ids=repr)
def test_the_nodes_alone_give_the_uniform_factors(body):
    solver = SoftFactorSolver(body, None, bg.backends.select("cpu"))
    exact = bg.magnetometric(body)
    found = solver.model(4).tensors(np.zeros(1))[0]
    assert (np.abs(np.linalg.eigvalsh(found) - exact.factors) < 2e-4 * error_scales(exact.factors)).all()


def test_every_back_end_gives_an_honest_error(backend, monkeypatch):
    monkeypatch.setattr(discretization, "MATRIX_NODES", NodeLimits(700, 700))
    monkeypatch.setattr(discretization, "MULTIPOLE_NODES", NodeLimits(700, 700))
    mean = bg.magnetometric(bg.box(1, 1, 1), chi=np.inf, backend=backend)
    assert np.abs(mean.factors - SOFT_CUBE[np.inf]).max() <= min(mean.error, 2e-5) and mean.backend == backend


def test_the_multipole_sum_gives_what_the_matrix_does(fast_backend, monkeypatch):
    for cost in ("MULTIPOLE_TERMS_TO_START", "MULTIPOLE_TERMS_PER_ITEM", "MULTIPOLE_TERMS_PER_POINT"):
        monkeypatch.setattr(calibration, cost, 0)
    engine = bg.backends.select(fast_backend)
    levels = discretization_of(bg.Polyhedron(*lumpy_ellipsoid(2)))
    close_pairs = ClosePairs(levels.surface(2), 1e-6, levels.thickness, levels.surface_tol)
    values = np.random.default_rng(0).normal(size=(levels.node_count(2), 4))
    by_matrix = DenseDoubleLayer.of_panels(close_pairs, engine)(values)
    by_multipoles = MultipoleDoubleLayer(close_pairs, engine, 1e-7)(values)
    assert 1e-14 < np.abs(by_multipoles - by_matrix).max() < 1e-7 * np.abs(values).max()


@pytest.mark.parametrize("name", sorted({row["body"] for row in table("revolved-chi")}))
def test_bodies_of_revolution_against_another_solver(name):
    rows = table("revolved-chi", body=name)
    body = bg.revolve(np.array([point.split(",") for point in rows[0]["profile_r_z"].split()], float))
    for row in rows:
        mean, expected = bg.magnetometric(body, chi=float(row["chi"])), float(row["N_axial"])
        stated = mean.errors[np.abs(mean.axes[2]).argmax()]
        assert abs(mean.tensor[2, 2] - expected) <= stated + float(row["uncertainty"])
        assert relative(mean) < 1e-5


def test_the_published_torus():
    """NIST's ZENO: moments over H for R = 4 and r = 1."""
    angles = 2 * np.pi * np.arange(96) / 96
    torus = bg.revolve(np.column_stack([np.cos(angles), np.sin(angles)]) * 1.000357 + (4, 0))
    moments = torus.volume / bg.magnetometric(torus, chi=np.inf).factors
    np.testing.assert_allclose(moments, [972.21, 972.21, 156.53], rtol=5e-5)


def test_a_thin_superconducting_disc_has_its_known_moment():
    """-8 r³ H / 3 in the limit; and in its plane, a soft one has 16 r³ H / 3."""
    disc = bg.Cylinder(1, 2e-6)
    assert disc.volume / (1 - bg.magnetometric(disc, chi=-1).factors[2]) == pytest.approx(8 / 3, rel=3e-5)
    assert disc.volume / bg.magnetometric(disc, chi=np.inf).factors[0] == pytest.approx(16 / 3, rel=3e-5)


@slow
def test_a_square_film():
    """Brandt, Phys. Rev. Lett. 74, 1995, and the polarizabilities of a square aperture: 0.4547 and 1.0402 side³."""
    film = bg.box(1, 1, 1e-5).rotated(rotation(3))
    screening, soft = (bg.magnetometric(film, chi=chi) for chi in (-1, np.inf))
    assert film.volume / (1 - screening.factors[2]) == pytest.approx(0.4547, rel=1e-3)
    assert film.volume / soft.factors[0] == pytest.approx(1.0402, rel=1e-3)
    assert max(relative(screening), relative(soft)) < 1e-3


@pytest.mark.parametrize("height", [2, pytest.param(2000, marks=slow), pytest.param(2e-4, marks=slow)])
def test_a_many_sided_prism_approaches_the_cylinder(height):
    turn, radius = rotation(1), np.sqrt(2 * np.pi / 48 / np.sin(2 * np.pi / 48))
    cylinder, prism = bg.Cylinder(1, height).rotated(turn), bg.prism(48, radius, height).rotated(turn)
    for chi in (-1, 5, np.inf):
        round_, flat = (bg.magnetometric(body, chi=chi) for body in (cylinder, prism))
        # A thin disc's factors follow its perimeter, and the prism's is longer by 7e-4.
        assert (np.abs(round_.factors - flat.factors) < 1e-3 * error_scales(round_.factors)).all()
        np.testing.assert_allclose(round_.tensor, flat.tensor, atol=5e-5)


@slow
def test_a_ring_of_42_sides():
    ring = bg.read_body(Path(__file__).parents[1] / "data" / "meshes" / "obj_ring42.obj")
    mean = bg.magnetometric(ring, chi=1000)
    assert (np.abs(mean.factors[:2] - RING_42_IN_PLANE) <= mean.errors[:2] + RING_42_UNCERTAINTY).all()
    assert relative(mean) < 1e-4


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0.08, 0), (1, 2, 2)])
@pytest.mark.slow
def test_sections_of_a_frustum_and_of_its_pyramid_agree(axis):
    ring = np.exp(2j * np.pi * np.arange(20) / 20) * np.sqrt(2 * np.pi / 20 / np.sin(2 * np.pi / 20))
    pyramid = bg.hull([(r * z.real, r * z.imag, height) for r, height in ((1, -1), (0.5, 1)) for z in ring])
    assert bg.fluxmetric(pyramid, axis, chi=20) == pytest.approx(
        bg.fluxmetric(bg.cone(1, 2, 0.5), axis, chi=20), rel=2e-3
    )


def random_body(seed):
    rng = np.random.default_rng(seed)
    sizes, angles = (
        10 ** rng.uniform(-1, 0, 3),
        np.sort(rng.uniform(0, 2 * np.pi, 3) / 3 + 2 * np.pi * np.arange(3) / 3),
    )
    star = np.column_stack([np.cos(angles), np.sin(angles)])
    makers = [
        lambda: bg.box(*sizes),
        lambda: bg.prism(int(rng.integers(3, 9)), sizes[0] / 2, sizes[1]),
        lambda: bg.revolve(star * sizes[:2] + (rng.uniform(1, 2), 0)),
        lambda: random_hull(seed, 6),
        lambda: bg.cone(1, 10 ** rng.uniform(-2, 2), rng.uniform(0, 1) * (seed % 3 > 0)),
        lambda: bg.box(*sizes**3),
        lambda: bg.Polyhedron(*extruded([(0, 0), (2, 0), (2, sizes[0]), (1, sizes[0]), (1, 2), (0, 2)], sizes[1])),
        lambda: bg.tube(1 - sizes[0] ** 3, 1, 10 ** rng.uniform(-2, 2)),
    ]
    return (
        makers[seed % len(makers)]()
        .rotated(rotation(seed))
        .translated(rng.normal(size=3))
        .scaled(10 ** rng.uniform(-9, 3))
    )


@pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")
@pytest.mark.parametrize("seed", [0, 2, 4, *(pytest.param(seed, marks=slow) for seed in (1, 3, *range(5, 16)))])
def test_the_stated_error_holds_against_finer_levels(seed):
    """This compares the solver with itself. The cube, the ring and the bodies of revolution have outside answers."""
    body, engine = random_body(seed), bg.backends.select("cpu")
    means = [bg.magnetometric(body, chi=chi, backend="cpu") for chi in CHI]
    solver = SoftFactorSolver(body, None, engine)
    finer_levels = [level for level in solver.discretization.levels(has_tol=True) if level > solver.default_level()]
    finer = solver.model(finer_levels[:2][-1]).tensors(np.array(CHI))
    for mean, tensor in zip(means, finer, strict=True):
        assert (np.abs(mean.factors - np.linalg.eigvalsh(tensor)) <= mean.errors).all(), mean
        assert np.abs(mean.tensor - tensor).max() <= mean.error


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


@slow
def test_a_meshed_ellipsoid_converges_to_its_factors():
    exact, errors = bg.magnetometric(bg.Ellipsoid(1, 1.5, 2), chi=np.inf).tensor, []
    assert np.array_equal(exact, bg.magnetometric(bg.Ellipsoid(1, 1.5, 2)).tensor)
    for subdivisions in (2, 3):
        mesh = bg.Polyhedron(*icosphere(subdivisions)).scaled((1, 1.5, 2))
        errors.append(max(np.abs(bg.magnetometric(mesh, chi=chi).tensor - exact).max() for chi in (-1, np.inf)))
    assert errors[1] < min(1e-4, errors[0] / 3)


def test_separate_parts_exchange_no_flux():
    mean = bg.magnetometric(bg.Polyhedron(*together(cube(), cube(1, (0, 0, 400)))), chi=np.inf)
    assert np.abs(mean.factors - SOFT_CUBE[np.inf]).max() <= min(mean.error, 1e-5)


def test_a_hollow_sphere():
    arc = np.exp(1j * np.linspace(0, np.pi, 61))
    shell = bg.revolve([(z.imag, z.real) for z in (*arc, *arc[::-1] / 2)])
    for chi in (-1, 4, np.inf):
        # From the shell's moment: 3 χ (2χ + 3) V / ((χ + 3)(2χ + 3) - 2 χ² q), with q the cavity's share of the sphere.
        assert bg.magnetometric(shell, chi=chi).factors == pytest.approx(1 / 3 - 2 / 8 / (3 * (2 + 3 / chi)), abs=2e-4)


def test_limits_are_stated(monkeypatch):
    with pytest.raises(bg.InputError, match="joined"):
        bg.magnetometric(bg.Polyhedron(*together(cube(), cube(0.5, (1, 0.2, 0.2)))), chi=1)
    monkeypatch.setattr(discretization, "MATRIX_NODES", NodeLimits(2000, 2000))
    with pytest.raises(bg.InputError, match="tol must be at least"):
        bg.magnetometric(bg.box(1, 1, 1), chi=1, tol=1e-9)
    monkeypatch.setattr(discretization, "MATRIX_NODES", NodeLimits(700, 700))
    with pytest.warns(bg.AccuracyWarning, match="at chi = inf a factor .* is uncertain by"):
        bg.magnetometric(bg.box(1, 1, 200), chi=np.inf)
    monkeypatch.setattr(discretization, "MOST_NODES", 4000)
    with pytest.raises(bg.InputError, match="at most 1,000 faces; got 1,280"):
        bg.magnetometric(bg.Polyhedron(*icosphere(3)), chi=1)
