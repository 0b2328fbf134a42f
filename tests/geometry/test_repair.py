"""Mending keeps the solid that is described, and repair goes further."""

from itertools import pairwise

import numpy as np
import pytest
from support import mesh_files
from support.answers import prism_magnetometric
from support.bodies import CUBE_QUADS, CUBE_TRIANGLES, CUBE_VERTICES, cube, fan_cylinder, icosphere, rotation, together

import beleggia as bg
from beleggia.geometry import intersections, slivers
from beleggia.geometry.box_tree import BoxTree, overlapping

pytestmark = pytest.mark.filterwarnings("ignore::beleggia.RepairWarning")

INSIDE_OUT = CUBE_TRIANGLES[:, ::-1]
OTHER_DIAGONALS = np.roll(CUBE_QUADS, 1, axis=1)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def traces(body, points):
    return np.trace(bg.tensor_at(body, points), axis1=-2, axis2=-1)


def assert_fills(body, volume, inside, turn, extent=4):
    """The trace knows if a region is missing, counted twice or inside out."""
    points = np.random.default_rng(0).uniform(-1, extent, (300, 3))
    assert body.volume == pytest.approx(volume, rel=1e-6)
    np.testing.assert_allclose(traces(body, points @ turn), inside(points), atol=1e-6)


def within(low, high):
    return lambda points: ((points > low) & (points < high)).all(axis=1)


def tiled_box(random, sides, corner=(0, 0, 0)):
    """Each face is cut into its own random rectangles, so most vertices lie on a neighbour's edge."""
    tiles = []
    for origin, along, _, across in CUBE_VERTICES[CUBE_QUADS]:
        for a, b in pairwise([0, *np.sort(random.random(random.integers(4))), 1]):
            for c, d in pairwise([0, *np.sort(random.random(random.integers(5))), 1]):
                tile = origin + np.array([(a, c), (b, c), (b, d), (a, d)]) @ [along - origin, across - origin]
                tiles.append((tile * sides + corner, [(0, 1, 2), (0, 2, 3)]))
    return together(*tiles)


@pytest.mark.parametrize("seed", range(8))
def test_random_t_junctions(written, seed):
    vertices, faces = tiled_box(np.random.default_rng(seed), (1, 2, 3))
    turn, write = rotation(seed), (mesh_files.obj, mesh_files.binary_stl)[seed % 2]
    body = bg.read_body(written(("a.obj", "a.stl")[seed % 2], write(vertices @ turn, faces)))
    assert_fills(body, 6, within(0, (1, 2, 3)), turn)
    assert bg.magnetometric(body, tol=1e-7).factors[0] == pytest.approx(prism_magnetometric(1, 2, 3), abs=1e-6)


@pytest.mark.parametrize("turn", [np.eye(3), rotation(2)], ids=["upright", "turned"])
@pytest.mark.parametrize("cavity", [INSIDE_OUT, CUBE_TRIANGLES], ids=["inward", "outward"])
@pytest.mark.parametrize(
    "cores",
    [
        [cube(1, (1, 1, 1))],
        [cube(1, (1, 1, 1), OTHER_DIAGONALS)],
        [cube((1, 1, 0.25), (1, 1, 1)), cube((1, 1, 0.75), (1, 1, 1.25))],
        [tiled_box(np.random.default_rng(0), 1, (1, 1, 1))],
    ],
    ids=["same", "other diagonals", "two halves", "tiled"],
)
def test_cores_that_fill_a_cavity(cores, cavity, turn):
    vertices, faces = together(cube(3), cube(1, (1, 1, 1), cavity), *cores)
    assert_fills(bg.Polyhedron(vertices @ turn, faces), 27, within(0, 3), turn)


def test_a_core_that_fills_part_of_its_cavity():
    body = bg.Polyhedron(*together(cube(3), cube(1, (1, 1, 1), INSIDE_OUT), cube((1, 1, 0.25), (1, 1, 1))))
    assert_fills(body, 26.25, lambda p: within(0, 3)(p) & ~within((1, 1, 1.25), 2)(p), np.eye(3))


def test_a_hollow_body_given_on_both_sides_stays_hollow():
    shells = [cube(side, [(3 - side) / 2] * 3, faces) for side in (3, 1) for faces in (CUBE_TRIANGLES, INSIDE_OUT)]
    assert bg.Polyhedron(*together(*shells)).volume == pytest.approx(26)
    assert bg.Polyhedron(*together(cube(1, (3, 3, 3)), *shells[:2])).volume == pytest.approx(28)


def test_a_cavity_made_by_mending_says_what_it_takes(written):
    path = written("a.obj", mesh_files.obj(*together(cube(3), cube(1, (1, 1, 1)))))
    with pytest.warns(bg.RepairWarning, match="as a cavity .which takes 8 from the volume"):
        bg.read_body(path, scale=2)


@pytest.mark.parametrize("seed", range(8))
def test_walls_given_once_or_twice(seed):
    random, turn = np.random.default_rng(seed), rotation(seed)
    mask = random.random((3, 3, 3)) < (0.7, 2)[seed % 2]
    mask[1, 1, 1] = False
    vertices, faces = together(*(cube(1, corner, CUBE_QUADS) for corner in np.argwhere(mask)))
    first = np.unique(vertices[faces].mean(axis=1), axis=0, return_index=True)[1]
    body = bg.Polyhedron(vertices @ turn, np.array(faces)[first] if seed < 6 else faces)
    padded = np.pad(mask, 1)
    assert_fills(body, mask.sum(), lambda points: padded[tuple((points + 1).astype(int).T)], turn)


@pytest.mark.parametrize("seed", range(12))
def test_random_boxes_are_united(written, seed):
    """On a coarse lattice they also lie flush, share faces and coincide."""
    random, mask, boxes = np.random.default_rng(seed), np.zeros((5, 5, 5), bool), []
    for _ in range(4):
        low = random.integers(0, 2, 3)
        high = low + random.integers(1, 3, 3)
        mask[tuple(map(slice, low + 1, high + 1))] = True
        boxes.append(cube(high - low, low))
    turn = rotation(seed) if seed % 3 == 2 else np.eye(3)
    vertices, faces = together(*boxes)
    path = written(
        ("a.obj", "a.stl")[seed % 3 == 1],
        (mesh_files.obj, mesh_files.binary_stl)[seed % 3 == 1](vertices @ turn, faces),
    )
    for repair in (False, True):
        try:
            body = bg.read_body(path, repair=repair)
        except bg.InputError as error:
            assert not repair and "--repair" in str(error)
        else:
            assert_fills(body, mask.sum(), lambda points: mask[tuple((points + 1).astype(int).T)], turn)


def test_uniting_keeps_a_cavity(written):
    mesh = together(cube(3), cube(1, (1, 1, 1), INSIDE_OUT), cube(1, (2.5, 1, 1)))
    assert bg.read_body(written("a.obj", mesh_files.obj(*mesh)), repair=True).volume == pytest.approx(26.5)


@pytest.mark.parametrize("seed", range(4))
def test_small_holes_are_capped(written, seed):
    vertices, faces = icosphere(3)
    random, whole = np.random.default_rng(seed), bg.Polyhedron(vertices, faces).volume
    kept = ~np.isin(faces, random.choice(len(vertices), 6)).any(axis=1) & (random.random(len(faces)) > 0.02)
    path = written("a.stl", mesh_files.binary_stl(vertices, faces[kept]))
    with pytest.warns(bg.RepairWarning, match=r"capped \d+ holes") as caught:
        volume = bg.read_body(path, repair=True).volume
    doubt = float(str(caught[0].message).partition("by about ")[2].partition(")")[0])
    assert abs(volume - whole) < doubt < 0.01 * whole


def test_what_repair_cannot_cure_does_not_name_it(written):
    crossing = CUBE_VERTICES.copy()
    crossing[7] = (0.4, 0.3, -1)
    for mesh, complaint in (
        ((CUBE_VERTICES, CUBE_QUADS[1:]), "open edges"),
        ((crossing, CUBE_TRIANGLES), "cross itself"),
    ):
        for repair in (False, True):
            with pytest.raises(bg.InputError, match=complaint) as refusal:
                bg.read_body(written("a.obj", mesh_files.obj(*mesh)), repair=repair)
            assert "repair" not in str(refusal.value).partition("a.obj")[2]


@pytest.mark.parametrize("from_rim", [False, True])
def test_fans_are_checked_in_few_pairs(from_rim):
    vertices, faces = fan_cylinder(2000, from_rim)
    assert sum(len(a) for a, _ in slivers.close_pairs((vertices @ rotation(0))[faces], 1e-14)) < 10 * len(faces)


@pytest.mark.parametrize("seed", range(4))
def test_no_crossing_among_fans_is_missed(seed, monkeypatch):
    vertices, faces = fan_cylinder(300, seed % 2)
    mesh = together((vertices, faces), (vertices @ rotation(seed) / 2 + (0.9, 0, 0), faces))
    monkeypatch.setattr(intersections, "MOST_CROSSINGS_COUNTED", 10**9)
    counts = []
    for pairs in (slivers.close_pairs, lambda corners, _: overlapping(BoxTree.of_corners(corners))):
        monkeypatch.setattr(intersections, "close_pairs", pairs)
        with pytest.raises(bg.InputError, match="pairs of faces intersect") as refusal:
            bg.Polyhedron(*mesh)
        counts.append(str(refusal.value).partition(" pairs")[0])
    assert counts[0] == counts[1]


def test_a_cavity_among_fans():
    vertices, faces = fan_cylinder(600)
    body = bg.Polyhedron(*together((vertices @ rotation(1), faces), (vertices @ rotation(1) / 2, faces)))
    assert body.volume == pytest.approx(7 / 8 * 600 * np.sin(np.pi / 300))
    points = np.random.default_rng(0).uniform(-0.7, 0.7, (400, 3))
    assert np.array_equal(body.contains(points), traces(body, points) > 0.5)
