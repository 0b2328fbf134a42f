"""Round-off must not choose a soft body's panels or its solution, so results agree on every processor."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
from support.bodies import extruded, hollow_box, icosphere, l_shape, random_hull, rotation

import beleggia as bg

pytestmark = [pytest.mark.usefixtures("compiled"), pytest.mark.filterwarnings("ignore::beleggia.AccuracyWarning")]

APPLIED = np.array([1.0, 2, 3])
CROSS = [(1, -1), (3, -1), (3, 1), (1, 1), (1, 3), (-1, 3), (-1, 1), (-3, 1), (-3, -1), (-1, -1), (-1, -3), (1, -3)]


def nudged(values, random):
    """Move each value up or down by one unit in the last place. Zeros stay, since they mark an axis."""
    values = np.asarray(values, float)
    return np.where(values == 0, 0, np.nextafter(values, random.choice([-np.inf, np.inf], values.shape)))


class Case(NamedTuple):
    """`build(nudge, turn, shift)` makes the body, after passing its coordinates or sizes through `nudge`."""

    build: Callable
    chi: float
    applied: np.ndarray | bg.Magnets = APPLIED
    other_bodies: tuple = ()


def polyhedron(body):
    """Return a function that builds the body anew from its moved vertices, as it would be from a file."""

    def build(nudge, turn, shift):
        return bg.Polyhedron(nudge(body.vertices @ turn.T + shift), body.faces)

    return build


def curved(shape, *sizes):
    """Return a function that builds the body from its nudged sizes, and then moves it."""
    return lambda nudge, turn, shift: shape(*nudge(sizes)).rotated(turn).translated(shift)


MAGNET = bg.Magnets(bg.box(0.4, 0.4, 0.3).translated((0.1, 0, 0.9)), (0, 0, 1e6))
BALL = bg.sphere(0.5).translated((0, 0.2, 1.5))
QUICK_CASES = {
    "cube": Case(polyhedron(bg.box(1, 1, 1)), 1000),
    "cylinder": Case(curved(bg.Cylinder, 0.5, 1.0), 50),
}
LONG_CASES = {
    "shield": Case(curved(bg.tube, 0.19, 0.2, 2.0), 20_000),
    "cone": Case(curved(bg.cone, 1.0, 1.0), -1),
    "ellipsoid": Case(curved(bg.Ellipsoid, 1.0, 1.0, 2.0), 100),
    "plate": Case(polyhedron(bg.box(8, 8, 0.25)), np.inf),
    "triangular prism": Case(polyhedron(bg.prism(3, 1, 1)), 100),
    "octahedron": Case(polyhedron(bg.solid("octahedron", 1)), 100),
    "hull": Case(polyhedron(random_hull(1, 7)), 100),
    "L": Case(polyhedron(l_shape()), 100),
    "cross": Case(polyhedron(bg.Polyhedron(*extruded(CROSS, 2))), 10),
    "hollow box": Case(polyhedron(hollow_box()), 1000),
    "icosphere": Case(polyhedron(bg.Polyhedron(*icosphere(2))), 10),
    "cube and magnet": Case(polyhedron(bg.box(1, 1, 1)), 1000, applied=MAGNET),
    "cylinder and ball": Case(curved(bg.Cylinder, 0.7, 1.0), 100, other_bodies=(BALL,)),
}
CASES = [*QUICK_CASES, *(pytest.param(name, marks=pytest.mark.slow) for name in LONG_CASES)]


def solved(name, nudge=np.asarray, turn=None, shift=(0, 0, 0)):
    """Return the results in the body's own axes, and their stated error.

    The fields are taken at points that move with the body: inside, close by and farther off.
    """
    case = (QUICK_CASES | LONG_CASES)[name]
    turn = np.eye(3) if turn is None else turn
    unmoved = case.build(np.asarray, np.eye(3), np.zeros(3))
    points = unmoved.centroid + np.random.default_rng(0).normal(size=(30, 3)) * np.ptp(unmoved.bounds, axis=0) / 2
    points[0] = unmoved.centroid

    other_bodies = [body.rotated(turn).translated(shift) for body in case.other_bodies]
    has_magnet = isinstance(case.applied, bg.Magnets)
    applied = case.applied.rotated(turn).translated(shift) if has_magnet else turn @ case.applied
    soft = bg.induced([case.build(nudge, turn, shift), *other_bodies], case.chi, applied)

    moved_points = points @ turn.T + shift
    results = {"moments": soft.moments, "H": soft.H(moved_points), "B": soft.B(moved_points)}
    if other_bodies or has_magnet:
        results["forces"] = soft.forces()
    return {quantity: values @ turn for quantity, values in results.items()}, soft.error


@pytest.mark.parametrize("name", CASES)
def test_a_nudged_turned_or_shifted_body_gives_the_same_results(name):
    nudge = partial(nudged, random=np.random.default_rng(7))
    expected, error = solved(name)
    changes = [
        {"nudge": nudge},
        {"nudge": nudge, "turn": rotation(3), "shift": np.array([300.0, -70, 11])},
    ]
    for change in changes:
        results, other_error = solved(name, **change)
        for quantity, values in expected.items():
            assert np.abs(results[quantity] - values).max() < error * np.abs(values).max(), quantity
        # A different level or layout would change the estimate itself.
        assert other_error == pytest.approx(error, rel=0.2)


@pytest.mark.slow
def test_the_shielding_factor_of_an_open_tube():
    """477.20 is from axisymmetric finite elements of orders 6 and 7. The shield magnifies every error 477 times."""
    random = np.random.default_rng(0)
    tubes = [bg.tube(0.019, 0.020, 0.2), bg.tube(*nudged([0.019, 0.020, 0.2], random))]
    shields = [bg.induced(tube, 20_000, (40, 0, 0)) for tube in tubes]
    factor, other = (40 / shield.H((0, 0, 0))[0] for shield in shields)
    assert factor == pytest.approx(477.20, rel=1e-4)
    assert other == pytest.approx(factor, rel=shields[0].error)
