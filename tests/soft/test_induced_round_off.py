"""Round-off must not choose a soft body's panels or its solution, so results agree on every processor."""

import numpy as np
import pytest
from support.bodies import extruded, hollow_box, icosphere, l_shape, random_hull, rotation

import beleggia as bg

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")]

APPLIED = np.array([1.0, 2, 3])
CROSS = [(1, -1), (3, -1), (3, 1), (1, 1), (1, 3), (-1, 3), (-1, 1), (-3, 1), (-3, -1), (-1, -1), (-1, -3), (1, -3)]


def nudged(values, random):
    """Each value moved up or down by one unit in the last place. Zeros stay, since they mark an axis."""
    values = np.asarray(values, float)
    return np.where(values == 0, 0, np.nextafter(values, random.choice([-np.inf, np.inf], values.shape)))


def polyhedron(body):
    """The body is built anew from its moved vertices, as it would be from a file."""

    def build(nudge, turn, shift):
        return bg.Polyhedron(nudge(body.vertices @ turn.T + shift), body.faces)

    return build


def curved(shape, *sizes):
    return lambda nudge, turn, shift: shape(*nudge(sizes)).rotated(turn).translated(shift)


MAGNET = bg.Magnets(bg.box(0.4, 0.4, 0.3).translated((0.1, 0, 0.9)), (0, 0, 1e6))
BALL = bg.sphere(0.5).translated((0, 0.2, 1.5))
# Each case has the body, χ, what magnetizes it, and any other soft bodies.
QUICK_CASES = {
    "cube": (polyhedron(bg.box(1, 1, 1)), 1000, APPLIED, []),
    "cylinder": (curved(bg.Cylinder, 0.5, 1.0), 50, APPLIED, []),
}
LONG_CASES = {
    "shield": (curved(bg.tube, 0.19, 0.2, 2.0), 20_000, APPLIED, []),
    "cone": (curved(bg.cone, 1.0, 1.0), -1, APPLIED, []),
    "ellipsoid": (curved(bg.Ellipsoid, 1.0, 1.0, 2.0), 100, APPLIED, []),
    "plate": (polyhedron(bg.box(8, 8, 0.25)), np.inf, APPLIED, []),
    "triangular prism": (polyhedron(bg.prism(3, 1, 1)), 100, APPLIED, []),
    "octahedron": (polyhedron(bg.solid("octahedron", 1)), 100, APPLIED, []),
    "hull": (polyhedron(random_hull(1, 7)), 100, APPLIED, []),
    "L": (polyhedron(l_shape()), 100, APPLIED, []),
    "cross": (polyhedron(bg.Polyhedron(*extruded(CROSS, 2))), 10, APPLIED, []),
    "hollow box": (polyhedron(hollow_box()), 1000, APPLIED, []),
    "icosphere": (polyhedron(bg.Polyhedron(*icosphere(2))), 10, APPLIED, []),
    "cube and magnet": (polyhedron(bg.box(1, 1, 1)), 1000, MAGNET, []),
    "cylinder and ball": (curved(bg.Cylinder, 0.7, 1.0), 100, APPLIED, [BALL]),
}
CASES = [*QUICK_CASES, *(pytest.param(name, marks=pytest.mark.slow) for name in LONG_CASES)]


def solved(name, nudge=np.asarray, turn=None, shift=(0, 0, 0)):
    """The results in the body's own axes, at points that move with it: inside, close by and farther off."""
    build, chi, applied, others = (QUICK_CASES | LONG_CASES)[name]
    turn = np.eye(3) if turn is None else turn
    unmoved = build(np.asarray, np.eye(3), np.zeros(3))
    points = unmoved.centroid + np.random.default_rng(0).normal(size=(30, 3)) * np.ptp(unmoved.bounds, axis=0) / 2
    points[0] = unmoved.centroid
    bodies = [build(nudge, turn, shift), *(other.rotated(turn).translated(shift) for other in others)]
    source = applied.rotated(turn).translated(shift) if isinstance(applied, bg.Magnets) else turn @ applied
    soft = bg.induced(bodies, chi, source)
    moved = points @ turn.T + shift
    results = {"moments": soft.moments, "H": soft.H(moved), "B": soft.B(moved)}
    if others or isinstance(applied, bg.Magnets):
        results["forces"] = soft.forces()
    return {kind: values @ turn for kind, values in results.items()}, soft.error


@pytest.mark.parametrize("name", CASES)
def test_a_nudged_turned_or_shifted_body_gives_the_same_results(name):
    random = np.random.default_rng(7)
    expected, error = solved(name)
    changes = [
        {"nudge": lambda values: nudged(values, random)},
        {"nudge": lambda values: nudged(values, random), "turn": rotation(3), "shift": np.array([300.0, -70, 11])},
    ]
    for change in changes:
        results, other_error = solved(name, **change)
        for kind, values in expected.items():
            assert np.abs(results[kind] - values).max() < error * np.abs(values).max(), kind
        # A different level or layout would change the estimate itself.
        assert other_error == pytest.approx(error, rel=0.2)


@pytest.mark.slow
def test_the_shielding_factor_of_an_open_tube():
    """477.20 is from axisymmetric finite elements of orders 6 and 7. The shield magnifies every error 477 times."""
    random = np.random.default_rng(0)
    tubes = [bg.tube(0.019, 0.020, 0.2), bg.tube(*nudged([0.019, 0.020, 0.2], random))]
    shields = [bg.induced(tube, 20_000, (40, 0, 0)) for tube in tubes]
    factor, other = (40 / shield.H((0, 0, 0))[0] for shield in shields)
    assert factor == pytest.approx(477.20, rel=1e-4) and other == pytest.approx(factor, rel=shields[0].error)
