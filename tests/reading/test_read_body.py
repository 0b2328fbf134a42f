"""The 1 × 2 × 3 box is read from every format of mesh, however it was saved, and bad files are refused."""

import codecs
import io
import tracemalloc

import meshio
import numpy as np
import pytest
from support import mesh_files
from support.answers import sample, six
from support.bodies import CUBE_QUADS, CUBE_TRIANGLES, CUBE_VERTICES, cube, l_shape, rotation, together
from support.mesh_files import SURFACE_WRITERS
from support.slow_cases import slow_except

import beleggia as bg

BOX = CUBE_VERTICES * (1, 2, 3)
TETRAHEDRA = np.array([(0, 1, 3, 7), (0, 3, 2, 7), (0, 2, 6, 7), (0, 6, 4, 7), (0, 4, 5, 7), (0, 1, 5, 7)])


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


FILES = {name: write(BOX, CUBE_TRIANGLES) for name, write in SURFACE_WRITERS.items()} | {
    "block.tec": mesh_files.tecplot(BOX, TETRAHEDRA),
    "point.dat": mesh_files.tecplot(BOX, TETRAHEDRA, "FEPOINT"),
    "a.msh": mesh_files.gmsh(BOX, TETRAHEDRA),
    "binary.npy": npy(np.ones((1, 2, 3), bool)),
}
TEXT_FILES = [name for name in FILES if not name.startswith("binary")]


@pytest.fixture
def read(written):
    """Write a file of this name and content, and read its body."""
    return lambda name, data, **options: bg.read_body(written(name, data), **options)


def assert_is_box(body, scale=1):
    assert len(body.faces) == 6
    assert body.volume == pytest.approx(6 * scale**3, rel=1e-6, abs=0)
    np.testing.assert_allclose(np.ptp(body.bounds, axis=0), np.array([1, 2, 3]) * scale, rtol=1e-6)


@pytest.mark.parametrize("name", FILES)
def test_every_format_under_an_awkward_name(read, name):
    assert_is_box(read(f"grain nº 3 é {name.upper()}", FILES[name], scale=1e-9), 1e-9)


@pytest.mark.parametrize("name", TEXT_FILES)
def test_text_however_it_was_saved(read, name):
    text = FILES[name].decode()
    for data in (
        codecs.BOM_UTF8 + text.encode(),
        text.replace("\n", "\r\n").encode(),
        text.replace("\n", "\r").encode(),
        text.replace("\n", " \n").rstrip().encode(),
        text.encode("utf-16"),
        text.encode("utf-16-be"),
        text.replace("a part", "pièce").encode("latin-1"),
    ):
        assert_is_box(read(name, data))


@pytest.mark.parametrize("name", SURFACE_WRITERS)
def test_a_tiny_mesh(read, name):
    write = SURFACE_WRITERS[name]
    assert_is_box(read(name, write(BOX * 1e-10, CUBE_TRIANGLES)), 1e-10)


@pytest.mark.parametrize("name", SURFACE_WRITERS)
def test_a_far_cube_has_a_third_at_its_centre(read, name):
    write = SURFACE_WRITERS[name]
    far = read(name, write(*cube(5, (4e6, 1e6, 250))))
    np.testing.assert_allclose(bg.tensor_at(far, (4e6 + 2.5, 1e6 + 2.5, 252.5)), np.eye(3) / 3, atol=1e-14)


@pytest.mark.parametrize("name", SURFACE_WRITERS)
def test_a_cavity_that_is_wound_outward_is_reversed(read, name):
    data = SURFACE_WRITERS[name](*together(cube(2), cube(1, (0.5, 0.5, 0.5))))
    with pytest.warns(bg.RepairWarning, match=f"{name}: reversed"):
        assert read(name, data).volume == pytest.approx(2**3 - 1)


@pytest.mark.parametrize("name", SURFACE_WRITERS)
def test_a_missing_triangle_is_refused(read, name):
    write = SURFACE_WRITERS[name]
    with pytest.raises(bg.InputError, match=f"{name}: the surface must be closed: it has 3 open edges"):
        read(name, write(BOX, CUBE_TRIANGLES[1:]))


@pytest.mark.parametrize("name", [name for name in SURFACE_WRITERS if not name.endswith("stl")])
def test_concave_polygons_and_rounded_coordinates(read, name):
    body = l_shape().rotated(rotation(0))
    data = SURFACE_WRITERS[name](body.vertices.round(5), body.faces)
    assert read(name, data).volume == pytest.approx(8 * 3 * 4 + 3 * 4 * 4, rel=1e-5)


def test_a_slightly_warped_quadrilateral_is_split_with_a_warning(read):
    with pytest.warns(bg.RepairWarning, match="not quite planar"):
        assert read("a.obj", mesh_files.obj(np.vstack([BOX[:7], (1, 2, 3.02)]), CUBE_QUADS)).volume > 6


def test_obj_indices_that_count_backward(read):
    """The writer adds 1, so the eight vertices are numbered from -8 to -1."""
    assert_is_box(read("a.obj", mesh_files.obj(BOX, CUBE_QUADS - 9)))


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    ("name", "layout"), [("a.msh", "gmsh"), ("a.msh", "gmsh22"), ("a.vtk", "vtk42"), ("a.vtk", "vtk"), ("a.vtu", "vtu")]
)
def test_volume_meshes_written_by_meshio(tmp_path, name, layout, binary):
    for cells in ({"tetra": TETRAHEDRA}, {"hexahedron": [(0, 4, 6, 2, 1, 5, 7, 3)]}):
        meshio.write(tmp_path / name, meshio.Mesh(BOX, cells), layout, binary=binary)
        assert_is_box(bg.read_body(tmp_path / name))


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("name", ["a.vtk", "a.vtp", "a.ply", "a.stl"])
def test_surfaces_written_by_vtk(tmp_path, name, binary):
    box = pytest.importorskip("pyvista").Box((0, 1, 0, 2, 0, 3))
    surfaces = [box]
    if name.startswith("a.vt"):
        # Only VTK's own formats have triangle strips.
        surfaces.append(box.triangulate().strip())
    for surface in surfaces:
        surface.save(tmp_path / name, binary=binary)
        assert_is_box(bg.read_body(tmp_path / name))


@pytest.mark.parametrize("name", FILES)
def test_empty_cut_off_and_foreign_files(read, name):
    foreign = FILES["a.off" if name != "a.off" else "a.obj"]
    cut_off = FILES[name][: len(FILES[name]) * 9 // 10]
    for data in (b"", b"\n\n", cut_off, foreign, bytes(range(256))):
        with pytest.raises(bg.InputError, match=name):
            read(name, data)


def test_missing_and_unknown_files(read, tmp_path):
    for path in (tmp_path / "absent.stl", tmp_path):
        with pytest.raises(bg.InputError, match=path.name):
            bg.read_body(path)
    with pytest.raises(bg.InputError, match="suffix must be one of"):
        read("part.step", b"ISO-10303-21;")
    with pytest.raises(bg.InputError, match="pickled"):
        read("a.npy", npy(np.array([{}], object)))


@pytest.mark.parametrize(
    ("name", "honest", "claim"),
    [
        ("binary.stl", b"\x0c\0\0\0", b"\xff\xff\xff\x7f"),
        ("a.off", b"8 12", b"8 2000000000"),
        ("a.vtk", b"POINTS 8", b"POINTS 800000000"),
        ("binary.ply", b"vertex 8", b"vertex 800000000"),
        ("block.tec", b"N=8", b"N=800000000"),
        ("a.msh", b"$Nodes\n8", b"$Nodes\n800000000"),
        ("binary.npy", b"(1, 2, 3), }        ", b"(999, 999, 999), }  "),
    ],
)
def test_a_header_that_claims_too_much_takes_no_memory(read, name, honest, claim):
    tracemalloc.start()
    try:
        with pytest.raises(bg.InputError, match="claims"):
            read(name, FILES[name].replace(honest, claim, 1))
        _, peak_bytes = tracemalloc.get_traced_memory()
        assert peak_bytes < 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", slow_except(FILES, "binary.ply", "block.tec"))
def test_fuzz_ends_in_a_body_or_an_input_error(name):
    assert mesh_files.refusals_of_damaged(name, FILES[name], 400) > 100


@pytest.mark.filterwarnings("ignore::beleggia.RepairWarning")
@pytest.mark.parametrize(
    ("name", "volume"),
    [
        ("hollow_hex.stl", 1.0825318),
        ("HalfDonut.stl", 2.343149),
        ("multibody.stl", None),
        ("body_9_40_mult.tec", 1.5520854e-4),
    ],
)
def test_real_meshes(name, volume):
    """The volumes are in the samples' README. The Fourier field must match the direct one, and its trace the mask."""
    body = bg.read_body(sample(f"meshes/{name}"))
    assert volume is None or body.volume == pytest.approx(volume, rel=1e-7)
    field = bg.tensor_field(body, bg.Grid.around(body, 32), method="fourier")
    points = field.grid.points()
    assert np.abs(field.components - six(bg.tensor_at(body, points))).max() < 1e-6
    assert np.abs(field.trace() - body.contains(points)).max() < 1e-6


def test_a_real_open_mesh():
    with pytest.raises(bg.InputError, match="64 open edges"):
        bg.read_body(sample("meshes/teapot.stl"))
