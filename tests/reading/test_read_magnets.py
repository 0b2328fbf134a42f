"""Magnets from files and from other libraries have the field of the same magnets built from arrays."""

import gzip
import warnings

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.answers import MU_0
from support.magnetization_files import irregular_ovf, legacy_vtk, merrill, ovf, vtk_grid
from support.magnets import cut_into_tetrahedra, relative_error, vortex
from support.mesh_files import damaged
from support.slow_cases import slow_except

import beleggia as bg

MS = 4.8e5
SPACING = (2e-9, 3e-9, 1e-9)
NODES, CELLS = cut_into_tetrahedra((2, 2, 1))
STATES = [vortex(NODES, core) / MS for core in (0.1, 0.5, 2)]
ARRAY = vortex(bg.Grid((3, 4, 2), 0.3).points())
POINTS = np.random.default_rng(0).normal(size=(20, 3))


def assert_same(actual, expected, allowed=1e-9):
    """Compare B at random points in and round the magnets."""
    points = expected.centroids[0] + POINTS * np.ptp(expected.bounds, axis=0)
    assert relative_error(actual.B(points, tol=1e-10), expected.B(points, tol=1e-10)) < allowed


@pytest.mark.parametrize("by_point", [False, True])
def test_merrills_states(written, by_point):
    path = written("grain.tec", merrill(NODES, CELLS, STATES, by_point=by_point))
    for step in (0, 1, -1):
        expected = bg.Magnets.from_nodes(NODES * 1e-6, CELLS, MS * STATES[step])
        assert_same(bg.read_magnets(path, 1e-6, Ms=MS, step=step), expected)
    with pytest.warns(bg.RepairWarning, match="3 states, and the last is taken"):
        assert np.array_equal(bg.read_magnets(path, Ms=MS).M, bg.read_magnets(path, Ms=MS, step=2).M)
    with pytest.raises(bg.InputError, match="step must be a whole number from -3 to 2"):
        bg.read_magnets(path, Ms=MS, step=3)


def test_subdomains_may_have_their_own_Ms(written):
    labels = 1 + np.arange(len(CELLS)) % 2
    path = written("grain.tec", merrill(NODES, CELLS, STATES[:1], labels))
    expected = STATES[0][CELLS].mean(axis=1) * np.where(labels == 1, MS, 1e5)[:, None]
    np.testing.assert_allclose(bg.read_magnets(path, Ms={1: MS, "2": 1e5}).M, expected, atol=1e-9)
    with pytest.warns(bg.RepairWarning, match="subdomains 1, 2 all get one Ms"):
        bg.read_magnets(path, Ms=MS)


@pytest.mark.parametrize("kind", ["Text", "Binary 4", "Binary 8"])
@pytest.mark.parametrize("version", [1, 2])
def test_the_second_state_of_an_ovf_file(written, version, kind):
    corner = (1e-9, 0, -5e-9)
    centre = (4e-9, 6e-9, -4e-9)
    path = written("m.omf", ovf([ARRAY, -ARRAY], SPACING, corner, version, kind))
    allowed = 2e-7 if kind == "Binary 4" else 1e-9
    assert_same(bg.read_magnets(path, step=1), bg.Magnets.from_array(-ARRAY, SPACING, centre), allowed)


def test_stated_units_are_applied_once(written):
    expected = bg.Magnets.from_array(ARRAY, SPACING, (3e-9, 6e-9, 1e-9))
    path = written("m.ovf", ovf([ARRAY / 1e3], (2, 3, 1), unit="kA/m", meshunit="nm"))
    for scale in (1, 1e-9):
        assert_same(bg.read_magnets(path, scale), expected)
    with pytest.raises(bg.InputError, match="lengths are in nm"):
        bg.read_magnets(path, 1e-6)
    assert_same(bg.read_magnets(written("m.ovf", ovf([ARRAY / MS], SPACING, unit="1", title="m")), Ms=MS), expected)


@pytest.mark.parametrize("on_cells", [False, True])
def test_vtk_tetrahedra(written, on_cells):
    M = vortex(NODES[CELLS].mean(axis=1) if on_cells else NODES)
    path = written("m.vtk", legacy_vtk(NODES, CELLS, 10, {"H_eff": M[::-1], "m": M}, on_cells))
    build = bg.Magnets.from_cells if on_cells else bg.Magnets.from_nodes
    assert_same(bg.read_magnets(path), build(NODES, CELLS, M))


@pytest.mark.parametrize("suffix", [".vti", ".vtr", ".vts", ".vtu", ".vtk"])
def test_grids_as_vtk_writes_them(tmp_path, suffix):
    image = pytest.importorskip("pyvista").ImageData(dimensions=(4, 5, 3), spacing=SPACING, origin=(0, 0, 1e-9))
    image.cell_data["magnetization"] = ARRAY.transpose(2, 1, 0, 3).reshape(-1, 3)
    casts = {
        ".vtr": image.cast_to_rectilinear_grid,
        ".vts": image.cast_to_structured_grid,
        ".vtu": image.cast_to_unstructured_grid,
    }
    cast = casts.get(suffix, image.copy)
    path = tmp_path / f"m{suffix}"
    cast().save(path)
    expected = bg.Magnets.from_array(ARRAY, SPACING, (3e-9, 6e-9, 2e-9))
    assert_same(bg.read_magnets(path), expected, 1e-5)
    assert bg.read_magnets(path).energy(tol=1e-5) == pytest.approx(expected.energy(), rel=2e-5, abs=0)


def test_bricks_with_repeated_corners_are_wedges_and_tetrahedra(written):
    corners = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (0, 1, 1), (0, 0, 2.0)])
    bricks = np.array([(0, 1, 2, 2, 3, 4, 5, 5), (3, 4, 5, 5, 6, 6, 6, 6)])
    path = written("m.vtk", legacy_vtk(corners, bricks, 12, {"M": np.tile([1e5, 0, 2e5], (2, 1))}, True))
    assert_same(bg.read_magnets(path), bg.Magnets(bg.hull(corners), (1e5, 0, 2e5)))


GRAIN = merrill(NODES, CELLS, STATES[:1])


@pytest.mark.parametrize(
    ("name", "content", "Ms", "complaint"),
    [
        ("a.tec", GRAIN, None, r"Ms \(--ms\) must be given.*unit vectors"),
        ("a.ovf", ovf([ARRAY / MS], SPACING, unit="1"), None, "Ms .* must be given"),
        ("a.ovf", ovf([ARRAY / 1e3], SPACING, unit="None"), None, "Ms .* must be given.*have no unit"),
        ("a.ovf", ovf([ARRAY], SPACING), MS, "Ms .* must be left out"),
        ("a.ovf", ovf([ARRAY], SPACING, unit="J/m^3"), None, "must be in A/m"),
        ("a.ohf", ovf([ARRAY], SPACING, title="Oxs_Demag::Field"), None, "must hold a magnetization"),
        ("a.ovf", ovf([ARRAY], SPACING, title="B_eff", unit="T"), None, "must hold a magnetization"),
        ("a.ovf", ovf([ARRAY], SPACING)[:-90], None, "cut off"),
        ("a.ovf", ovf([ARRAY, ARRAY], SPACING)[:1200], None, "cut off"),
        ("a.ovf", ovf([ARRAY * np.nan], SPACING), None, "magnetization must be finite"),
        ("a.ovf", ovf([ARRAY * 0], SPACING), None, "zero everywhere"),
        ("a.ovf", ovf([ARRAY], SPACING, kind="Text").replace(b"xnodes: 3", b"xnodes: 2"), None, "claims 48 values"),
        ("a.tec", GRAIN[:-30], MS, "cut off"),
        ("a.tec", merrill(NODES, CELLS, STATES)[:-300], MS, "cut off"),
        ("a.tec", GRAIN.replace("E=24", "E=23"), MS, "claims .* numbers"),
        ("a.tec", GRAIN.replace('"Mx"', '"T"'), MS, "must include Mx, My and Mz"),
        ("a.tec", merrill(NODES, CELLS, [STATES[0] * np.nan]), MS, "finite|number"),
        ("a.tec", merrill(NODES, CELLS[[0, 1, 0]], STATES[:1]), MS, "must not repeat"),
        ("a.tec", merrill(NODES * (1, 1, 0), CELLS, STATES[:1]), MS, "are flat"),
        (
            "a.vtk",
            legacy_vtk(NODES, CELLS, 10, {"u": NODES, "v": NODES}),
            MS,
            "named m or magnetization; the file has u, v",
        ),
        ("a.vtk", legacy_vtk(NODES, CELLS[:, :3], 5, {"m": STATES[0]}), MS, "volume cells"),
        ("a.stl", "solid", MS, "the suffix must be"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_files_are_refused_with_their_fault(written, name, content, Ms, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.read_magnets(written(name, content), Ms=Ms, step=0)


FUZZED = {
    "a.tec": merrill(NODES, CELLS, STATES[:2]).encode(),
    "a.ovf": ovf([ARRAY / MS], SPACING, kind="Text", unit="1"),
    "a.omf": ovf([ARRAY / MS], SPACING, version=1, kind="Binary 4", unit="1"),
    "a.vtk": legacy_vtk(NODES, CELLS, 10, {"m": STATES[0]}).encode(),
    "b.ovf": irregular_ovf(NODES, STATES[0], (0.5, 0.5, 1)),
    "b.tec": (merrill(NODES, CELLS, STATES[:1]) + merrill(2 * NODES, CELLS, STATES[1:2]).split("\n", 2)[2]).encode(),
    "a.vts": vtk_grid(bg.Grid((3, 2, 2), 1).points(), None, {"m": STATES[0][:12]}, {"Ms": [MS, MS]}).encode(),
    "a.ovf.gz": gzip.compress(ovf([ARRAY / MS], SPACING, unit="1"), mtime=0),
}


def check_fuzz(written, name, seeds):
    """The sound file is read. Each damaged copy gives finite magnets or an InputError, and over a third the latter."""
    assert bg.read_magnets(written(name, FUZZED[name]), Ms=MS, step=0).moment.any()
    refused = 0
    for seed in seeds:
        path = written(name, damaged(FUZZED[name], seed))
        with warnings.catch_warnings(action="ignore", category=bg.RepairWarning):
            try:
                assert np.isfinite(bg.read_magnets(path, Ms=MS).moment).all()
            except bg.InputError:
                refused += 1
    assert refused > len(seeds) / 3


@pytest.mark.parametrize("name", slow_except(FUZZED, "a.tec", "a.omf", "a.vts"))
def test_fuzz_ends_in_magnets_or_an_input_error(written, name):
    check_fuzz(written, name, range(150))


@pytest.mark.slow
@pytest.mark.parametrize("name", FUZZED)
def test_long_fuzz_ends_in_magnets_or_an_input_error(written, name):
    check_fuzz(written, name, range(150, 2500))


def test_magpylibs_nested_collections():
    magpylib = pytest.importorskip("magpylib")
    magnet = magpylib.magnet
    J = (0.1, 0.2, 0.3)
    inner = magpylib.Collection(
        magnet.Cylinder(dimension=(1, 2), polarization=J, position=(3, 0, 0)),
        magnet.CylinderSegment(dimension=(1, 2, 1, 10, 370), polarization=J, position=(0, 5, 0)),
        magnet.Tetrahedron(vertices=np.eye(4, 3), polarization=J, position=(0, 0, 4)),
        magpylib.Sensor(),
    ).rotate(Rotation.from_rotvec((0.1, 0.2, 0.3)))
    outer = magpylib.Collection(
        magnet.Cuboid(dimension=(1, 2, 1), polarization=J),
        inner,
        magnet.Sphere(diameter=1, polarization=J, position=(-3, 0, 0)),
    )
    outer.rotate(Rotation.from_rotvec((1, 0, 0.5))).move((1, 1, 1))
    magnets = bg.as_magnets(outer)
    assert len(magnets) == 5
    assert relative_error(magnets.B(3 * POINTS, tol=1e-9), magpylib.getB(outer, 3 * POINTS)) < 1e-8
    outer.add(magpylib.current.Circle(current=1, diameter=1))
    with pytest.raises(bg.InputError, match="got a Circle"):
        bg.as_magnets(outer)


@pytest.mark.parametrize("inner", [0, 1])
@pytest.mark.slow
def test_an_arc_has_its_volume_and_a_stated_error(inner):
    arc = pytest.importorskip("magpylib").magnet.CylinderSegment(
        dimension=(inner, 2, 1, -20, 215), polarization=(0.3, 0.2, 0.1)
    )
    with pytest.warns(bg.AccuracyWarning, match="0.0001 of their radius"):
        body = bg.as_body(arc)
    assert body.volume == pytest.approx(np.radians(235) / 2 * (4 - inner**2), rel=1e-13)
    excess_radius = np.hypot(*body.vertices.T[:2]).max() / 2 - 1
    assert 5e-5 < excess_radius <= 1e-4

    def field_error(facet_error):
        magnets = bg.as_magnets(arc, facet_error=facet_error)
        return relative_error(magnets.H(2 * POINTS, tol=1e-9), arc.getH(2 * POINTS))

    assert field_error(1e-6) < 1e-6 < field_error(1e-3)


def test_a_discretisedfield_field():
    df = pytest.importorskip("discretisedfield")
    mesh = df.Mesh(p1=(0, 0, 0), p2=(6e-9, 12e-9, 2e-9), cell=SPACING)
    expected = bg.Magnets.from_array(ARRAY, SPACING, (3e-9, 6e-9, 1e-9))
    assert_same(bg.as_magnets(df.Field(mesh, nvdim=3, value=ARRAY)), expected)
    assert_same(bg.as_magnets(df.Field(mesh, nvdim=3, value=ARRAY * MU_0, unit="T")), expected)
    with pytest.raises(bg.InputError, match="Ms"):
        bg.as_magnets(df.Field(mesh, nvdim=3, value=ARRAY, norm=1))
