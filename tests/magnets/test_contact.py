"""Bodies that touch only within their file's rounding or an arc's facets, and Magpylib's subclasses and cut-outs."""

import pickle

import numpy as np
import pytest
from support import mesh_files
from support.bodies import CUBE_TRIANGLES, CUBE_VERTICES, rotation

import beleggia as bg

pytestmark = pytest.mark.usefixtures("compiled")

UP = (0, 0, 1e6)
# In float32 its top lies 5e-11 above 0.001.
PLATE_CORNERS = CUBE_VERTICES * (0.02, 0.02, 0.001) - (0.01, 0.01, 0)
PLATE = bg.box(0.02, 0.02, 0.001).translated((0, 0, 0.0005))
ON_TOP = {"cylinder": bg.Cylinder(0.005, 0.005), "box": bg.box(0.006, 0.004, 0.005)}


def read_plate(written, turn=None):
    """Return the plate as it comes back from an STL file, which rounds its corners to float32."""
    corners = PLATE_CORNERS if turn is None else PLATE_CORNERS @ turn.T
    return bg.read_body(written("plate.stl", mesh_files.binary_stl(corners, CUBE_TRIANGLES)))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("name", ON_TOP)
def test_a_magnet_on_a_plate_from_a_file(written, name, turned):
    """The answer is the force from the exact plate. The plate is pickled too, which must keep its known rounding."""
    magnet = ON_TOP[name].translated((0, 0, 0.0035))
    turn = rotation(1) if turned else np.eye(3)
    expected = turn @ bg.Magnets([PLATE, magnet], UP).forces()[1]
    plate = pickle.loads(pickle.dumps(read_plate(written, turn)))
    force = bg.Magnets([plate, magnet.rotated(turn)], turn @ UP).forces()[1]
    # Rounding a turned plate opens a gap of up to 1e-9 m, and the force changes as gap × log(gap).
    assert np.abs(force - expected).max() < (2e-5 if turned else 1e-6) * np.abs(expected).max()


@pytest.mark.parametrize("name", ON_TOP)
def test_an_overlap_beyond_the_rounding_is_still_refused(written, name):
    with pytest.raises(bg.InputError, match="overlap"):
        bg.Magnets([read_plate(written), ON_TOP[name].translated((0, 0, 0.0035 - 1e-7))], UP)


def test_the_rounding_follows_a_body_that_is_scaled_and_stored(written, tmp_path):
    """The box on top overlaps the rounded plate slightly, and would be refused if the rounding were forgotten."""
    magnets = bg.Magnets([read_plate(written).scaled(1e3), bg.sphere(1).translated((0, 0, 9))], UP)
    magnets.field(bg.Grid(1)).save(tmp_path / "field.npz")
    loaded = bg.load(tmp_path / "field.npz").magnets
    on_top = bg.Magnets(bg.box(1, 1, 2).translated((0, 0, 2)), UP)
    assert len(loaded + on_top) == 3


@pytest.mark.slow
def test_a_magnet_on_soft_iron_from_a_file(written):
    block = bg.Magnets(ON_TOP["box"].translated((0, 0, 0.0035)), UP)
    exact, rounded = (bg.induced(plate, 100, block, tol=0.2) for plate in (PLATE, read_plate(written)))
    assert rounded.forces()[0, 2] == pytest.approx(exact.forces()[0, 2], rel=1e-3)


def magpylib_cases():
    magpylib = pytest.importorskip("magpylib")
    magnet = magpylib.magnet
    up = {"polarization": (0, 0, 1)}

    class Pair(magpylib.Collection):
        def __init__(self):
            super().__init__(*(magnet.Cuboid(dimension=(0.01,) * 3, position=(x, 0, 0), **up) for x in (0, 0.02)))

    class Graded(magnet.Cuboid):
        pass

    def core():
        return magnet.Cylinder(dimension=(0.02, 0.01), **up)

    def arc(inner, outer, first, last, height=0.01):
        return magnet.CylinderSegment(dimension=(inner, outer, height, first, last), **up)

    return {
        "a subclass of Collection": Pair(),
        "a subclass of Cuboid": Graded(dimension=(0.01,) * 3, **up),
        "an arc on a core": magpylib.Collection(core(), arc(0.01, 0.015, 0, 90)),
        "an arc in a ring": magpylib.Collection(arc(0.01, 0.015, 0, 90), arc(0.015, 0.02, 0, 360)),
        "staggered arcs": magpylib.Collection(arc(0.01, 0.015, 0, 90), arc(0.015, 0.02, 30, 75)),
        "arcs of two heights": magpylib.Collection(arc(0, 0.015, 10, 200, 0.02), arc(0.015, 0.02, 33, 275)),
        "a cut-out": magpylib.Collection(core(), magnet.Cylinder(dimension=(0.01, 0.01), polarization=(0, 0, -1))),
    }


def test_magpylib_objects_give_magpylibs_field():
    points = np.array([(0.03, 0.02, 0.04), (0.002, 0.001, 0.003), (-0.007, 0.001, 0)])
    for name, source in magpylib_cases().items():
        expected = source.getH(points)
        field = bg.as_magnets(source, facet_error=1e-4).H(points)
        assert (np.abs(field - expected).max(axis=1) < 1e-4 * np.abs(expected).max(axis=1)).all(), name


@pytest.mark.parametrize("name", ["an arc on a core", pytest.param("staggered arcs", marks=pytest.mark.slow)])
def test_touching_arcs_have_equal_and_opposite_forces(name):
    forces = bg.as_magnets(magpylib_cases()[name], facet_error=1e-4).forces()
    assert np.abs(forces.sum(axis=0)).max() < 1e-5 * np.abs(forces).max()
    assert np.abs(forces).max() > 1


def test_a_cut_out_is_the_body_with_a_hole_but_has_no_forces():
    """Magpylib cuts a hole by adding a magnet of the opposite M. The answers are those of a tube."""
    converted = bg.as_magnets(magpylib_cases()["a cut-out"])
    cut_out = pickle.loads(pickle.dumps(converted)).translated((1, 0, 0))
    ring = bg.Magnets(bg.tube(0.005, 0.01, 0.01).translated((1, 0, 0)), cut_out.M[0])
    points = [(1, 0, 0), (1.007, 0, 0)]
    np.testing.assert_allclose(cut_out.B(points), ring.B(points), atol=1e-6)

    over_cylinder, over_hole = cut_out.mean_H()[:, 2] * cut_out.volumes
    assert over_cylinder - over_hole == pytest.approx(ring.mean_H()[0, 2] * ring.volumes[0], rel=1e-5)

    joined = cut_out + bg.Magnets(bg.sphere(0.1), UP)
    for method in (cut_out.forces, cut_out.torques, joined.energy):
        with pytest.raises(bg.InputError, match="cut-out, and bodies 0 and 1 overlap"):
            method()
    with pytest.warns(bg.AccuracyWarning, match="both magnets"):
        cut_out.thickness((1, 0))


def test_magpylib_magnets_that_are_not_opposed_must_not_overlap():
    source = magpylib_cases()["a cut-out"]
    source.children[1].polarization = (0, 0, 1)
    with pytest.raises(bg.InputError, match="overlap"):
        bg.as_magnets(source)
