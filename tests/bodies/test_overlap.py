"""Every public call that takes several bodies agrees on what overlaps and what only touches."""

import numpy as np
import pytest
from support.bodies import rotation

import beleggia as bg

CUBE = bg.box(2, 2, 2)
BALL = bg.sphere(1)
ROD = bg.Cylinder(1, 2)
TETRAHEDRON = bg.tetrahedron(3)

IN_PART = {
    "cubes": (CUBE, CUBE.translated((1, 0, 0))),
    "cubes, barely": (CUBE, CUBE.translated((2 - 1e-6, 0.3, 0.2))),
    "spheres": (BALL, BALL.translated((1, 0, 0))),
    "spheres, barely": (BALL, BALL.translated((0, 1.9999, 0))),
    "a sphere and a cube": (CUBE, BALL.translated((1.9, 0.3, 0.1))),
    "rods": (ROD, ROD.translated((1.9, 0, 1.99))),
}
NESTED = {
    "tetrahedra": (TETRAHEDRON, TETRAHEDRON.scaled(0.2)),
    "a sphere in a cube": (CUBE, BALL.scaled(0.5)),
    "a cube in a sphere": (BALL, CUBE.scaled(0.2)),
}
TOUCHING = {
    "cubes": (CUBE, CUBE.translated((2, 0.3, 0.2))),
    "spheres": (BALL, BALL.translated((0, 2, 0))),
    "a rod on a cube": (CUBE, ROD.translated((0.3, 0, 2))),
}
CALLS = {
    "Magnets": lambda bodies: bg.Magnets(bodies, (0, 0, 1)),
    "interactions": lambda bodies: bg.interactions(bodies, tol=1e-3),
    "induced": lambda bodies: bg.induced(bodies, 5, (0, 0, 1)),
    "interaction": lambda bodies: bg.interaction(*bodies, tol=1e-3),
}


def turned(bodies):
    return [body.rotated(rotation(4)) for body in bodies]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("pair", IN_PART)
def test_bodies_that_overlap_in_part_are_refused(call, pair):
    with pytest.raises(bg.InputError, match="overlap"):
        CALLS[call](turned(IN_PART[pair]))


@pytest.mark.parametrize("pair", NESTED)
def test_one_body_within_another_is_allowed_by_interaction_alone(pair):
    outer, inner = turned(NESTED[pair])
    assert np.trace(bg.interaction(outer, inner, tol=1e-6)) == pytest.approx(1, abs=3e-6)
    for call in ("Magnets", "interactions", "induced"):
        with pytest.raises(bg.InputError, match="overlap"):
            CALLS[call]([outer, inner])


@pytest.mark.parametrize("pair", TOUCHING)
def test_bodies_that_touch_are_outside_each_other(pair):
    bodies = turned(TOUCHING[pair])
    assert len(CALLS["Magnets"](bodies)) == 2
    for tensor in (CALLS["interaction"](bodies), CALLS["interactions"](bodies)[0, 1]):
        assert abs(np.trace(tensor)) < 3e-3 < np.abs(tensor).max()


@pytest.mark.parametrize(
    "other", [TETRAHEDRON.scaled(0.2), TETRAHEDRON.translated((0.5, 0.2, 0))], ids=["nested", "in part"]
)
def test_cells_that_overlap_are_refused_as_bodies_are(other):
    points = np.vstack([TETRAHEDRON.vertices, other.vertices])
    with pytest.raises(bg.InputError, match="overlap"):
        bg.Magnets.from_cells(points, np.arange(8).reshape(2, 4), np.ones((2, 3)))
