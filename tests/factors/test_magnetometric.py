"""`magnetometric` of uniformly magnetized bodies, by each method. Soft bodies are in soft/test_susceptibility.py.

Most tests ask that the true error is at most the stated one, and the stated one at most `tol`. For boxes the answer is
Aharoni's closed form, and elsewhere another method.
"""

import numpy as np
import pytest
from oracles.hard_cases import box_interaction
from support.answers import MU_0, box_mean, six
from support.bodies import cube, hollow_box, l_shape, lumpy_ellipsoid, random_hull, rotation, together
from support.slow_cases import slow_except

import beleggia as bg
from beleggia.bodies.solids import SOLIDS
from beleggia.integrals import potentials, spectral


@pytest.mark.parametrize("sides", [(1, 2, 3), (1, 1, 1e4), (1e4, 1e4, 1), (1, 100, 1e4), (2e-9, 1e-9, 7e-9)])
def test_turned_boxes_to_nine_digits_with_an_honest_error(backend, sides):
    turn = rotation(0)
    body = bg.box(*sides).rotated(turn).translated(np.array([1e6, 0, 0]) * max(sides))
    for tol in (None, 1e-3, 1e-6):
        mean = bg.magnetometric(body, tol=tol, backend=backend)
        assert np.abs(mean.tensor - turn @ box_mean(sides) @ turn.T).max() <= mean.error <= (tol or 1e-9)


SIMPLE_BODIES = {
    "tetrahedron": bg.tetrahedron(1),
    "turned box": bg.box(1, 2, 3).rotated(rotation(1)),
    "prism": bg.prism(6, 1, 1),
    "ellipsoid": bg.Ellipsoid(1, 1.5, 2),
}


@pytest.mark.slow_on_numpy(unless={"name": "tetrahedron"})
@pytest.mark.parametrize("name", SIMPLE_BODIES)
def test_the_fourier_sum_agrees_with_the_default_method(backend, name):
    body = SIMPLE_BODIES[name]
    mean = bg.magnetometric(body, method="fourier", tol=1e-8, backend=backend)
    assert (mean.method, mean.backend) == ("fourier", backend)
    assert np.abs(mean.tensor - bg.magnetometric(body).tensor).max() <= mean.error <= 1e-8


@pytest.mark.parametrize(
    "body", [l_shape(), hollow_box(), random_hull(2), bg.Cylinder(1, 2), bg.Polyhedron(*lumpy_ellipsoid(2))], ids=repr
)
@pytest.mark.parametrize("tol", slow_except([1e-2, 1e-4], 1e-2))
def test_the_fourier_error_is_honest_before_it_converges(compiled, monkeypatch, body, tol):
    """The tolerances are loose, and the lattice is summed in small batches."""
    monkeypatch.setattr(spectral, "MODES_AT_ONCE", 200_000)
    mean = bg.magnetometric(body, method="fourier", tol=tol)
    assert np.abs(mean.tensor - bg.magnetometric(body).tensor).max() <= mean.error <= tol


@pytest.mark.parametrize("name", slow_except(SOLIDS, "octahedron", "icosahedron", "snub-cube"))
def test_a_regular_solid_is_isotropic_until_it_is_stretched(name):
    """The first half would hold with zero kernels, as the edges' terms cancel. The second half would not."""
    solid = bg.solid(name, 3)
    assert np.abs(bg.magnetometric(solid, method="surface").tensor - np.eye(3) / 3).max() < 1e-10
    stretched = solid.scaled((1, 1, 1.5))
    by_edges = bg.magnetometric(stretched, method="surface")
    by_fourier = bg.magnetometric(stretched, method="fourier", tol=1e-3)
    assert np.abs(by_edges.tensor - by_fourier.tensor).max() <= by_fourier.error <= 1e-3


def test_what_cannot_be_reached_is_refused():
    with pytest.raises(bg.InputError, match='Use method="surface"'):
        bg.magnetometric(bg.box(1, 1000, 1000), method="fourier")
    with pytest.raises(bg.InputError, match=r"tol must be at least .* round-off"):
        bg.magnetometric(bg.box(1, 1e7, 1e7), tol=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_a_hull_turns_with_its_tensor(seed):
    body = random_hull(seed, 150)
    turn = rotation(seed)
    turned = bg.magnetometric(body.rotated(turn).scaled(1e-7), tol=1e-12)
    mean = bg.magnetometric(body)
    assert np.abs(turned.tensor - turn @ mean.tensor @ turn.T).max() <= mean.error
    # What zero kernels give would turn with the body too, so the Fourier sum must confirm the tensor.
    assert np.abs(mean.tensor - bg.magnetometric(body, method="fourier", tol=1e-3).tensor).max() < 1e-3


@pytest.mark.parametrize("side", [1e-2, 1e-3, 1e-4, 3e-5, 5e-6])
def test_a_speck_beside_a_long_edge_is_not_missed(side):
    """The energy is that of the box, that of the speck, and twice that of the speck in the box's field."""
    sides = np.array([1, 1.5, 1.25])
    # The speck lies a fraction of its own size from an edge along z.
    corner = np.array([sides[0] + side / 7, sides[1] + side / 9, 0.4371])
    mean = bg.magnetometric(bg.Polyhedron(*together(cube(sides), cube(side, corner))), tol=1e-12)
    mutual = np.array(box_interaction(sides, [side] * 3, corner + side / 2 - sides / 2))
    energy = sides.prod() * six(box_mean(sides)) + side**3 * (six(np.eye(3)) / 3 + 2 * mutual)
    assert np.abs(six(mean.tensor) - energy / (sides.prod() + side**3)).max() <= mean.error <= 1e-12


@pytest.mark.parametrize("tol", slow_except([1e-4, 1e-6], 1e-6))
def test_multipoles_keep_the_tolerance_on_a_rough_mesh(compiled, monkeypatch, tol):
    """The answer is the same integral by direct sums. An error above round-off shows that multipoles were used."""
    vertices, faces = lumpy_ellipsoid(3)
    body = bg.Polyhedron(vertices * np.random.default_rng(0).uniform(0.98, 1.02, (len(vertices), 1)), faces)
    with monkeypatch.context() as patch:
        patch.setattr(potentials, "LEAST_MULTIPOLE_ERROR", np.inf)
        by_direct_sums = bg.magnetometric(body, tol=1e-8, method="surface")
    mean = bg.magnetometric(body, tol=tol, method="surface")
    assert 1e-13 < np.abs(mean.tensor - by_direct_sums.tensor).max() <= mean.error <= tol


def test_factors_axes_and_energy():
    """The factors rise, so the box's longest side comes first. Along an axis, the energy is μ0 V M² N / 2."""
    turn = rotation(3)
    mean = bg.magnetometric(bg.box(1e-8, 2e-8, 3e-8).rotated(turn))
    np.testing.assert_allclose(mean.factors, np.diag(box_mean((1, 2, 3)))[::-1], atol=1e-10)
    np.testing.assert_allclose(np.abs(mean.axes.T @ turn), np.eye(3)[::-1], atol=1e-9)
    energies = mean.energy(4e5 * mean.axes.T[None])
    volume = 6e-24
    np.testing.assert_allclose(energies, [MU_0 / 2 * volume * 4e5**2 * mean.factors], rtol=1e-12)
    assert "0.182817978" in repr(mean)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"chi": -2}, "chi"),
        ({"chi": np.nan}, "chi"),
        ({"tol": 0}, "tol"),
        ({"method": "direct"}, "method"),
        ({"chi": 1, "method": "fourier"}, "method"),
    ],
)
def test_bad_arguments(settings, name):
    with pytest.raises(bg.InputError, match=f"{name} must"):
        bg.magnetometric(bg.box(1, 1, 1), **settings)


@pytest.mark.parametrize("seed", slow_except(range(3), 1))
def test_voxels_by_their_lattice_agree_with_the_surface_integral(seed, compiled):
    """The mask is random, so the entries off the diagonal are not zero and are tested too."""
    random = np.random.default_rng(seed)
    mask = np.repeat(random.random((3, 9, 10)) < 0.6, (2, 3, 2), axis=0)
    spacing = 10 ** random.uniform(-1, 1, 3) * 1e-9
    body = bg.voxels(mask, spacing).translated(random.normal(size=3) * 1e-7)
    mean = bg.magnetometric(body)
    by_surface = bg.magnetometric(body, method="surface", tol=1e-10)
    assert mean.method == "lattice"
    assert mean.error < 1e-11
    assert np.abs(mean.tensor[0, 1:]).min() > 1e-6
    np.testing.assert_allclose(mean.tensor, by_surface.tensor, rtol=0, atol=mean.error + by_surface.error)
