"""Mending keeps the solid that the faces describe, and repair goes further.

Most meshes are made of boxes, so their volume, and which points are inside, are known without the library.
"""

import re
from itertools import pairwise

import numpy as np
import pytest
from support import mesh_files
from support.answers import prism_magnetometric
from support.bodies import (
    CUBE_QUADS,
    CUBE_TRIANGLES,
    CUBE_VERTICES,
    INSIDE_OUT,
    OTHER_DIAGONALS,
    cube,
    fan_cylinder,
    icosphere,
    rotation,
    together,
)

import beleggia as bg
from beleggia.geometry import intersections, slivers
from beleggia.geometry.box_tree import BoxTree, overlapping

pytestmark = pytest.mark.filterwarnings("ignore::beleggia.RepairWarning")

WRITERS = {"obj": mesh_files.obj, "stl": mesh_files.binary_stl}


def traces(body, points):
    return np.trace(bg.tensor_at(body, points), axis1=-2, axis2=-1)


def assert_fills(body, volume, is_inside, turn):
    """Check that the body is the region `is_inside`, turned by `turn`.

    The trace of N is 1 in the solid and 0 outside, so it shows a part that is missing, counted twice or inside out.
    """
    points = np.random.default_rng(0).uniform(-1, 4, (300, 3))
    assert body.volume == pytest.approx(volume, rel=1e-6)
    np.testing.assert_allclose(traces(body, points @ turn), is_inside(points), atol=1e-6)


def in_box(low, high):
    return lambda points: ((points > low) & (points < high)).all(axis=1)


def in_cells(mask):
    """Return the test for being in a true cell of a mask (5, 5, 5), whose unit cells start at (-1, -1, -1)."""
    return lambda points: mask[tuple((points + 1).astype(int).T)]


def random_intervals(random, most):
    """Cut the range from 0 to 1 into at most so many intervals."""
    cuts = np.sort(random.random(random.integers(most)))
    return pairwise([0, *cuts, 1])


def tiled_box(random, sides, corner=(0, 0, 0)):
    """Return a box whose faces are each cut into random rectangles, so that most vertices lie on a neighbour's edge."""
    tiles = []
    for origin, along, _, across in CUBE_VERTICES[CUBE_QUADS]:
        face_axes = np.array([along - origin, across - origin])
        for left, right in random_intervals(random, 4):
            for bottom, top in random_intervals(random, 5):
                tile = origin + np.array([(left, bottom), (right, bottom), (right, top), (left, top)]) @ face_axes
                tiles.append((tile * sides + corner, [(0, 1, 2), (0, 2, 3)]))
    return together(*tiles)


@pytest.mark.parametrize("seed", range(8))
def test_random_t_junctions(written, seed):
    """The factor of the mended box is checked against the closed form for a rectangular prism."""
    vertices, faces = tiled_box(np.random.default_rng(seed), (1, 2, 3))
    turn = rotation(seed)
    suffix = "stl" if seed % 2 else "obj"
    body = bg.read_body(written(f"a.{suffix}", WRITERS[suffix](vertices @ turn, faces)))
    assert_fills(body, 6, in_box(0, (1, 2, 3)), turn)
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
    assert_fills(bg.Polyhedron(vertices @ turn, faces), 27, in_box(0, 3), turn)


def test_a_core_that_fills_part_of_its_cavity():
    body = bg.Polyhedron(*together(cube(3), cube(1, (1, 1, 1), INSIDE_OUT), cube((1, 1, 0.25), (1, 1, 1))))
    in_cube = in_box(0, 3)
    in_gap = in_box((1, 1, 1.25), 2)
    assert_fills(body, 26.25, lambda points: in_cube(points) & ~in_gap(points), np.eye(3))


def test_a_hollow_body_given_on_both_sides_stays_hollow():
    outer = [cube(3), cube(3, faces=INSIDE_OUT)]
    inner = [cube(1, (1, 1, 1)), cube(1, (1, 1, 1), INSIDE_OUT)]
    assert bg.Polyhedron(*together(*outer, *inner)).volume == pytest.approx(27 - 1)
    at_its_corner = cube(1, (3, 3, 3))
    assert bg.Polyhedron(*together(at_its_corner, *outer)).volume == pytest.approx(27 + 1)


def test_a_cavity_made_by_mending_says_what_it_takes(written):
    path = written("a.obj", mesh_files.obj(*together(cube(3), cube(1, (1, 1, 1)))))
    with pytest.warns(bg.RepairWarning, match="as a cavity .which takes 8 from the volume"):
        bg.read_body(path, scale=2)


@pytest.mark.parametrize("seed", range(8))
def test_walls_given_once_or_twice(seed):
    """The mesh is the cubes of a 3 × 3 × 3 block, or about 70% of them, without the middle one."""
    filled_share = 1.0 if seed % 2 else 0.7
    mask = np.random.default_rng(seed).random((3, 3, 3)) < filled_share
    mask[1, 1, 1] = False
    vertices, faces = together(*(cube(1, corner, CUBE_QUADS) for corner in np.argwhere(mask)))
    has_single_walls = seed < 6
    if has_single_walls:
        _, first_at_each_place = np.unique(vertices[faces].mean(axis=1), axis=0, return_index=True)
        faces = np.array(faces)[first_at_each_place]
    turn = rotation(seed)
    body = bg.Polyhedron(vertices @ turn, faces)
    assert_fills(body, mask.sum(), in_cells(np.pad(mask, 1)), turn)


@pytest.mark.parametrize("seed", range(12))
def test_random_boxes_are_united(written, seed):
    """The corners are small integers, so the boxes also lie flush, share faces and coincide.

    Without repair, the answer must be right too, or else a refusal that names repair.
    """
    random = np.random.default_rng(seed)
    mask = np.zeros((5, 5, 5), bool)
    boxes = []
    for _ in range(4):
        low = random.integers(0, 2, 3)
        high = low + random.integers(1, 3, 3)
        mask[tuple(map(slice, low + 1, high + 1))] = True
        boxes.append(cube(high - low, low))
    vertices, faces = together(*boxes)
    turn = rotation(seed) if seed % 3 == 2 else np.eye(3)
    suffix = "stl" if seed % 3 == 1 else "obj"
    path = written(f"a.{suffix}", WRITERS[suffix](vertices @ turn, faces))

    assert_fills(bg.read_body(path, repair=True), mask.sum(), in_cells(mask), turn)
    try:
        unrepaired = bg.read_body(path)
    except bg.InputError as error:
        assert "--repair" in str(error)
    else:
        assert_fills(unrepaired, mask.sum(), in_cells(mask), turn)


def test_uniting_keeps_a_cavity(written):
    mesh = together(cube(3), cube(1, (1, 1, 1), INSIDE_OUT), cube(1, (2.5, 1, 1)))
    body = bg.read_body(written("a.obj", mesh_files.obj(*mesh)), repair=True)
    assert body.volume == pytest.approx(27 - 1 + 0.5)


@pytest.mark.parametrize("seed", range(4))
def test_small_holes_are_capped(written, seed):
    """The volume must be that of the intact sphere, within the doubt that the warning states."""
    vertices, faces = icosphere(3)
    intact_volume = bg.Polyhedron(vertices, faces).volume
    random = np.random.default_rng(seed)
    is_at_lost_vertex = np.isin(faces, random.choice(len(vertices), 6)).any(axis=1)
    is_lost_alone = random.random(len(faces)) <= 0.02
    path = written("a.stl", mesh_files.binary_stl(vertices, faces[~(is_at_lost_vertex | is_lost_alone)]))

    with pytest.warns(bg.RepairWarning, match=r"capped \d+ holes") as caught:
        volume = bg.read_body(path, repair=True).volume
    doubt = float(re.search(r"by about (.+?)\)", str(caught[0].message))[1])
    assert abs(volume - intact_volume) < doubt < 0.01 * intact_volume


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize(
    ("mesh", "complaint"),
    [
        ((CUBE_VERTICES, CUBE_QUADS[1:]), "open edges"),
        ((np.vstack([CUBE_VERTICES[:7], (0.4, 0.3, -1)]), CUBE_TRIANGLES), "cross itself"),
    ],
    ids=["a side missing", "a corner pushed through"],
)
def test_what_repair_cannot_cure_does_not_name_it(written, mesh, complaint, repair):
    with pytest.raises(bg.InputError, match=complaint) as refusal:
        bg.read_body(written("a.obj", mesh_files.obj(*mesh)), repair=repair)
    # The temporary folder has this test's name in it.
    after_path = str(refusal.value).partition("a.obj")[2]
    assert "repair" not in after_path


@pytest.mark.parametrize("from_rim", [False, True])
def test_fans_are_checked_in_few_pairs(from_rim):
    """Bounding boxes alone would give a number of pairs that grows with the square of the faces."""
    vertices, faces = fan_cylinder(2000, from_rim)
    corners = (vertices @ rotation(0))[faces]
    pair_count = sum(len(a) for a, _ in slivers.close_pairs(corners, 1e-14))
    assert pair_count < 10 * len(faces)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3))])
def test_no_crossing_among_fans_is_missed(seed, monkeypatch):
    """The search by hulls must find as many crossings as the plain search by boxes."""
    vertices, faces = fan_cylinder(300, from_rim=seed % 2)
    mesh = together((vertices, faces), (vertices @ rotation(seed) / 2 + (0.9, 0, 0), faces))
    monkeypatch.setattr(intersections, "MOST_CROSSINGS_COUNTED", 10**9)

    def message_up_to_count():
        with pytest.raises(bg.InputError, match="pairs of faces intersect") as refusal:
            bg.Polyhedron(*mesh)
        return str(refusal.value).partition(" pairs")[0]

    by_hulls = message_up_to_count()
    monkeypatch.setattr(intersections, "close_pairs", lambda corners, _: overlapping(BoxTree.of_corners(corners)))
    assert message_up_to_count() == by_hulls


def test_a_cavity_among_fans():
    """The cavity is the same prism at half the size. Rays through the fans must agree with the trace of N."""
    vertices, faces = fan_cylinder(600)
    turned = vertices @ rotation(1)
    body = bg.Polyhedron(*together((turned, faces), (turned / 2, faces)))
    prism_volume = 600 * np.sin(2 * np.pi / 600)
    assert body.volume == pytest.approx(7 / 8 * prism_volume)
    points = np.random.default_rng(0).uniform(-0.7, 0.7, (400, 3))
    assert np.array_equal(body.contains(points), traces(body, points) > 0.5)
