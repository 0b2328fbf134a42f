"""`magnetometric` and `fluxmetric` of soft bodies, whose susceptibility χ is not zero, and their stated errors.

The answers are published figures, limits with closed forms, and the separate solvers in tests/oracles. A warning that a
result is uncertain fails the test.
"""

import numpy as np
import pytest
from support.answers import DATA, RING_42_IN_PLANE, RING_42_UNCERTAINTY, SOFT_CUBE, table
from support.bodies import cube, extruded, icosphere, l_shape, lumpy_ellipsoid, random_hull, rotation, together
from support.slow_cases import slow_except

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


def worst_relative_error(mean):
    """Return the largest stated error of a factor, over the size against which the package measures it."""
    return (mean.errors / error_scales(mean.factors)).max()


def radius_for_unit_circles_area(sides):
    """Return the radius of the corners of the regular polygon whose area is π."""
    return np.sqrt(2 * np.pi / sides / np.sin(2 * np.pi / sides))


def test_the_cube_and_the_reuse_of_its_set_up(monkeypatch):
    """The answers are Helsing and Perfekt's. After the first call, building another model would raise a TypeError."""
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
    assert (np.diff(sweep) < 0).all()
    assert sweep[-1] == pytest.approx(SOFT_CUBE[np.inf], rel=1e-5)
    with pytest.raises(bg.InputError, match="energy needs chi = 0"):
        mean.energy((1, 0, 0))


@pytest.mark.parametrize(
    "body", [bg.box(1, 2, 3), pytest.param(bg.box(1, 1, 1e-3), marks=slow), l_shape(), bg.cone(1, 2, 0.3)], ids=repr
)
def test_the_nodes_alone_give_the_uniform_factors(body):
    """The public result is corrected to be exact at χ = 0, so this takes the model before that correction."""
    solver = SoftFactorSolver(body, None, bg.backends.select("cpu"))
    exact = bg.magnetometric(body)
    tensor = solver.model(4).tensors(np.zeros(1))[0]
    assert (np.abs(np.linalg.eigvalsh(tensor) - exact.factors) < 2e-4 * error_scales(exact.factors)).all()


@pytest.mark.slow_on_numpy
def test_every_back_end_gives_an_honest_error(backend, monkeypatch):
    """The nodes are limited, so that NumPy finishes in a second or so."""
    monkeypatch.setattr(discretization, "MATRIX_NODES", NodeLimits(700, 700))
    monkeypatch.setattr(discretization, "MULTIPOLE_NODES", NodeLimits(700, 700))
    mean = bg.magnetometric(bg.box(1, 1, 1), chi=np.inf, backend=backend)
    assert np.abs(mean.factors - SOFT_CUBE[np.inf]).max() <= min(mean.error, 2e-5)
    assert mean.backend == backend


def test_the_multipole_sum_gives_what_the_matrix_does(fast_backend, monkeypatch):
    """Multipoles are made to look free, so that they are used. An error above round-off shows that they were."""
    for cost in ("MULTIPOLE_TERMS_TO_START", "MULTIPOLE_TERMS_PER_ITEM", "MULTIPOLE_TERMS_PER_POINT"):
        monkeypatch.setattr(calibration, cost, 0)
    backend = bg.backends.select(fast_backend)
    levels = discretization_of(bg.Polyhedron(*lumpy_ellipsoid(2)))
    close_pairs = ClosePairs(levels.surface(2), 1e-6, levels.thickness, levels.surface_tol)
    densities = np.random.default_rng(0).normal(size=(levels.node_count(2), 4))
    by_matrix = DenseDoubleLayer.of_panels(close_pairs, backend)(densities)
    by_multipoles = MultipoleDoubleLayer(close_pairs, backend, 1e-7)(densities)
    assert 1e-14 < np.abs(by_multipoles - by_matrix).max() < 1e-7 * np.abs(densities).max()


REVOLVED_NAMES = sorted({row["body"] for row in table("revolved-chi")})


@pytest.mark.parametrize("name", slow_except(REVOLVED_NAMES, "cylinder 0.01", "tube"))
def test_bodies_of_revolution_against_another_solver(name):
    """The answers are from oracles/revolved_chi.py."""
    rows = table("revolved-chi", body=name)
    body = bg.revolve(np.array([point.split(",") for point in rows[0]["profile_r_z"].split()], float))
    for row in rows:
        mean = bg.magnetometric(body, chi=float(row["chi"]))
        expected = float(row["N_axial"])
        axial = np.abs(mean.axes[2]).argmax()
        assert abs(mean.tensor[2, 2] - expected) <= mean.errors[axial] + float(row["uncertainty"])
        assert worst_relative_error(mean) < 1e-5


def test_the_published_torus():
    """The answers are the moments over H of NIST's ZENO, for R = 4 and r = 1. The polygon is enlarged to the circle's
    area.
    """
    angles = 2 * np.pi * np.arange(96) / 96
    torus = bg.revolve(np.column_stack([np.cos(angles), np.sin(angles)]) * 1.000357 + (4, 0))
    moments = torus.volume / bg.magnetometric(torus, chi=np.inf).factors
    np.testing.assert_allclose(moments, [972.21, 972.21, 156.53], rtol=5e-5)


@slow
def test_a_thin_superconducting_disc_has_its_known_moment():
    """In the thin limit it is -8 r³ H / 3. A perfectly soft disc has 16 r³ H / 3 in its plane."""
    disc = bg.Cylinder(1, 2e-6)
    assert disc.volume / (1 - bg.magnetometric(disc, chi=-1).factors[2]) == pytest.approx(8 / 3, rel=3e-5)
    assert disc.volume / bg.magnetometric(disc, chi=np.inf).factors[0] == pytest.approx(16 / 3, rel=3e-5)


@slow
def test_a_square_film():
    """The moments over H side³ are from Brandt, Phys. Rev. Lett. 74 (1995), and the polarizabilities of a square
    aperture.
    """
    film = bg.box(1, 1, 1e-5).rotated(rotation(3))
    screening, soft = (bg.magnetometric(film, chi=chi) for chi in (-1, np.inf))
    assert film.volume / (1 - screening.factors[2]) == pytest.approx(0.4547, rel=1e-3)
    assert film.volume / soft.factors[0] == pytest.approx(1.0402, rel=1e-3)
    assert max(worst_relative_error(screening), worst_relative_error(soft)) < 1e-3


@slow
@pytest.mark.parametrize("height", [2, 2000, 2e-4])
def test_a_many_sided_prism_approaches_the_cylinder(height):
    """The two have equal volumes. The prism is solved on panels, and the cylinder on rings."""
    turn = rotation(1)
    radius = radius_for_unit_circles_area(48)
    cylinder = bg.Cylinder(1, height).rotated(turn)
    prism = bg.prism(48, radius, height).rotated(turn)
    for chi in (-1, 5, np.inf):
        of_cylinder, of_prism = (bg.magnetometric(body, chi=chi) for body in (cylinder, prism))
        # A thin disc's factors follow its perimeter, and the prism's is longer by 7e-4.
        assert (np.abs(of_cylinder.factors - of_prism.factors) < 1e-3 * error_scales(of_cylinder.factors)).all()
        np.testing.assert_allclose(of_cylinder.tensor, of_prism.tensor, atol=5e-5)


@slow
def test_a_ring_of_42_sides():
    """The answer is from oracles/polygonal_ring.py."""
    ring = bg.read_body(DATA / "meshes" / "obj_ring42.obj")
    mean = bg.magnetometric(ring, chi=1000)
    assert (np.abs(mean.factors[:2] - RING_42_IN_PLANE) <= mean.errors[:2] + RING_42_UNCERTAINTY).all()
    assert worst_relative_error(mean) < 1e-4


@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0.08, 0), (1, 2, 2)])
@slow
def test_sections_of_a_frustum_and_of_its_pyramid_agree(axis):
    corners = np.exp(2j * np.pi * np.arange(20) / 20) * radius_for_unit_circles_area(20)
    bottom = [(corner.real, corner.imag, -1) for corner in corners]
    top = [(corner.real / 2, corner.imag / 2, 1) for corner in corners]
    of_pyramid = bg.fluxmetric(bg.hull(bottom + top), axis, chi=20)
    assert of_pyramid == pytest.approx(bg.fluxmetric(bg.cone(1, 2, 0.5), axis, chi=20), rel=2e-3)


def random_body(seed):
    """Return one of eight kinds of body in turn, with random proportions, orientation, place and size."""
    random = np.random.default_rng(seed)
    sizes = 10 ** random.uniform(-1, 0, 3)
    angles = np.sort(random.uniform(0, 2 * np.pi, 3) / 3 + 2 * np.pi * np.arange(3) / 3)
    triangle = np.column_stack([np.cos(angles), np.sin(angles)])

    def cone():
        height = 10 ** random.uniform(-2, 2)
        top_radius = random.uniform(0, 1)
        return bg.cone(1, height, 0 if seed % 3 == 0 else top_radius)

    makers = [
        lambda: bg.box(*sizes),
        lambda: bg.prism(int(random.integers(3, 9)), sizes[0] / 2, sizes[1]),
        lambda: bg.revolve(triangle * sizes[:2] + (random.uniform(1, 2), 0)),
        lambda: random_hull(seed, 6),
        cone,
        lambda: bg.box(*sizes**3),
        lambda: bg.Polyhedron(*extruded([(0, 0), (2, 0), (2, sizes[0]), (1, sizes[0]), (1, 2), (0, 2)], sizes[1])),
        lambda: bg.tube(1 - sizes[0] ** 3, 1, 10 ** random.uniform(-2, 2)),
    ]
    body = makers[seed % len(makers)]()
    return body.rotated(rotation(seed)).translated(random.normal(size=3)).scaled(10 ** random.uniform(-9, 3))


@pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")
@pytest.mark.parametrize("seed", slow_except(range(16), 2, 4))
def test_the_stated_error_holds_against_finer_levels(seed):
    """This compares the solver with itself. The cube, the ring and the bodies of revolution have outside answers."""
    body = random_body(seed)
    backend = bg.backends.select("cpu")
    means = [bg.magnetometric(body, chi=chi, backend="cpu") for chi in CHI]
    solver = SoftFactorSolver(body, None, backend)
    finer_levels = [level for level in solver.discretization.levels(has_tol=True) if level > solver.default_level()]
    # Two levels finer is taken where the limit on the nodes allows it, and else one.
    finer = solver.model(finer_levels[:2][-1]).tensors(np.array(CHI))
    for mean, tensor in zip(means, finer, strict=True):
        assert (np.abs(mean.factors - np.linalg.eigvalsh(tensor)) <= mean.errors).all(), mean
        assert np.abs(mean.tensor - tensor).max() <= mean.error


GOLDFARBS_ASPECTS = ["0.25", "0.5", "1", "2", "2.5", "4", "5", "10", "25", "50"]


@pytest.mark.parametrize("aspect", slow_except(GOLDFARBS_ASPECTS, "0.25", "1", "10"))
def test_goldfarbs_cylinders(aspect):
    """The aspect is the length over the diameter. data/README.md names the tables' source."""
    body = bg.Cylinder(1, 2 * float(aspect))
    rows = [row for row in table("goldfarb-tables", aspect=aspect) if row["chi"] != "0"]
    assert rows
    for row in rows:
        axis = "xyz".index(row["axis"])
        chi = float(row["chi"])
        if row["factor"] == "fluxmetric":
            factor = bg.fluxmetric(body, chi=chi)
        else:
            factor = bg.magnetometric(body, chi=chi).tensor[axis, axis]
        assert factor == pytest.approx(float(row["printed"]), rel=1e-3), row


@slow
def test_a_meshed_ellipsoid_converges_to_its_factors():
    """An ellipsoid's factors do not depend on χ."""
    exact = bg.magnetometric(bg.Ellipsoid(1, 1.5, 2), chi=np.inf).tensor
    errors = []
    assert np.array_equal(exact, bg.magnetometric(bg.Ellipsoid(1, 1.5, 2)).tensor)
    for subdivisions in (2, 3):
        mesh = bg.Polyhedron(*icosphere(subdivisions)).scaled((1, 1.5, 2))
        errors.append(max(np.abs(bg.magnetometric(mesh, chi=chi).tensor - exact).max() for chi in (-1, np.inf)))
    assert errors[1] < min(1e-4, errors[0] / 3)


@slow
def test_separate_parts_exchange_no_flux():
    """Two cubes far apart have the factors of one."""
    mean = bg.magnetometric(bg.Polyhedron(*together(cube(), cube(1, (0, 0, 400)))), chi=np.inf)
    assert np.abs(mean.factors - SOFT_CUBE[np.inf]).max() <= min(mean.error, 1e-5)


def test_a_hollow_sphere():
    """The answer follows from the moment over H, 3χ (2χ + 3) V / ((χ + 3)(2χ + 3) - 2χ² q).

    V is the volume of the material, and q the cavity's share of the sphere.
    """
    cavity_share = 1 / 8
    arc = np.exp(1j * np.linspace(0, np.pi, 61))
    hollow_sphere = bg.revolve([(z.imag, z.real) for z in (*arc, *arc[::-1] / 2)])
    for chi in (-1, 4, np.inf):
        expected = 1 / 3 - 2 * cavity_share / (3 * (2 + 3 / chi))
        assert bg.magnetometric(hollow_sphere, chi=chi).factors == pytest.approx(expected, abs=2e-4)


def test_limits_are_stated(monkeypatch):
    """The limits on the nodes are lowered, so that small bodies meet them."""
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
