"""A box is cut into random regions, written in each format, and put together again."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from support import mesh_files
from support.answers import prism_magnetometric
from support.bodies import CUBE_QUADS, CUBE_TRIANGLES, CUBE_VERTICES, cube, rotation, together
from support.cell_files import CELL_WRITERS, gmsh2, legacy_vtk, tetrahedra_of, vtu
from support.mesh_files import rows_text
from support.slow_cases import slow_except

import beleggia as bg

BOX = CUBE_VERTICES * (1, 2, 3)


class LabelledMesh(NamedTuple):
    vertices: np.ndarray
    tetrahedra: np.ndarray
    labels: np.ndarray

    def volumes_by_label(self):
        edges = self.vertices[self.tetrahedra[:, 1:]] - self.vertices[self.tetrahedra[:, :1]]
        volumes = np.abs(np.linalg.det(edges)) / 6
        return {str(label): volumes[self.labels == label].sum() for label in np.unique(self.labels)}


def cut_box(seed, shape=(3, 2, 4)):
    """Cut the 1 × 2 × 3 box, with its corner at (-1, -1, -1), into tetrahedra with the random labels 2, 3 and 7."""
    random = np.random.default_rng(seed)
    walls = []
    for side, count in zip((1, 2, 3), shape, strict=True):
        # Multiples of 1/64 are exact in every format.
        cuts = np.sort(random.choice(63, count - 1, replace=False) + 1)
        walls.append(np.array([0, *cuts, 64]) / 64 * side)
    vertices, tetrahedra = tetrahedra_of(np.ones(shape), walls)
    labels = random.choice([2, 3, 7], len(tetrahedra))
    return LabelledMesh(vertices - 1, tetrahedra, labels)


def assert_is_box(body):
    assert body.volume == pytest.approx(6, rel=1e-9)
    assert bg.magnetometric(body).factors[0] == pytest.approx(prism_magnetometric(1, 2, 3), abs=1e-8)


@pytest.mark.parametrize("seed", slow_except(range(2), 0))
@pytest.mark.parametrize("name", CELL_WRITERS)
def test_random_regions_of_cells(written, name, seed):
    """The union is the box, each region has its tetrahedra's volume, and the parts' tensors add up to the box's."""
    mesh = cut_box(seed)
    volumes = mesh.volumes_by_label()
    path = written(name, CELL_WRITERS[name](*mesh))
    # The last digit is dropped, since the warning prints more digits and so may round it otherwise.
    leading_digits = f"{volumes['2']:.4g}"[:-1]
    with pytest.warns(bg.RepairWarning, match=rf"regions, .* 2 \({leading_digits}"):
        assert_is_box(bg.read_body(path))
    regions = bg.read_regions(path)
    assert {label: regions[label].volume for label in volumes} == pytest.approx(volumes)
    point = (0.1, 0.2, 0.35)
    parts = [bg.read_body(path, region=[2, "7"]), regions["3"]]
    box = bg.box(1, 2, 3).translated((-0.5, 0, 0.5))
    np.testing.assert_allclose(sum(bg.tensor_at(part, point) for part in parts), bg.tensor_at(box, point), atol=1e-9)


@pytest.mark.parametrize("name", slow_except(CELL_WRITERS, "binary.msh", "a.pat", "polyhedra.vtu"))
def test_fuzz_of_cells(name):
    assert mesh_files.refusals_of_damaged(name, CELL_WRITERS[name](*cut_box(0, (1, 1, 1))), 150) > 40


@pytest.mark.parametrize("name", [name for name in CELL_WRITERS if not name.startswith("binary")])
def test_cells_however_the_text_was_saved(written, name):
    text = CELL_WRITERS[name](*cut_box(0, (1, 1, 1))).decode()
    for data in (text.replace("\n", " \r\n").encode("utf-8-sig"), text.encode("utf-16")):
        assert bg.read_body(written(name, data), region=[2, 3, 7]).volume == pytest.approx(6)


def test_flat_cells_of_a_grids_delaunay_mesh(written):
    from scipy.spatial import Delaunay

    points = np.argwhere(np.ones((3, 3, 4))) * (0.5, 1, 1)
    cells = Delaunay(points).simplices
    assert (np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) == 0).any()
    with warnings.catch_warnings(action="ignore"):
        assert_is_box(bg.read_body(written("a.vtu", vtu(points @ rotation(0), cells, np.ones(len(cells), int)))))


def two_blocks(first_walls, second_walls):
    """Return two rectilinear blocks of tetrahedra that share no vertices, with the labels 1 and 2."""

    def block(walls):
        return tetrahedra_of(np.ones([len(along_axis) - 1 for along_axis in walls]), walls)

    first_vertices, first_cells = block(first_walls)
    second_vertices, second_cells = block(second_walls)
    return LabelledMesh(
        np.vstack([first_vertices, second_vertices]).astype(float),
        np.vstack([first_cells, second_cells + len(first_vertices)]),
        np.repeat([1, 2], [len(first_cells), len(second_cells)]),
    )


@pytest.mark.filterwarnings("ignore::beleggia.RepairWarning")
def test_zones_whose_meshes_do_not_match(written):
    mesh = two_blocks([[0, 1], [0, 2], [0, 1]], [[0, 0.25, 1], [0, 0.5, 1.5, 2], [1, 2, 3]])
    assert_is_box(bg.read_body(written("a.vtk", legacy_vtk(*mesh))))


def test_a_magnet_meshed_apart_from_its_air_is_no_cavity(written):
    path = written("a.msh", gmsh2(*two_blocks([[-1, 4]] * 3, [[0, 1], [0, 2], [0, 3]])))
    with pytest.warns(bg.RepairWarning, match="counted a volume of 6 once"):
        assert bg.read_body(path, region=[1, 2]).volume == pytest.approx(125)


def test_two_meshes_of_one_box_overlap(written):
    path = written("a.vtk", legacy_vtk(*two_blocks([[0, 1], [0, 2], [0, 3]], [[0, 1], [0, 2], [0, 1, 3]])))
    with pytest.raises(bg.InputError, match=r"overlap.*--repair.*--region"):
        bg.read_body(path)
    with pytest.warns(bg.RepairWarning, match="6 less"):
        assert_is_box(bg.read_body(path, region=[1, 2], repair=True))


def test_curved_cells_and_stray_faces_are_pointed_out(written):
    """The file has one quadratic tetrahedron (VTK's type 24), and may have a triangle (type 5)."""
    corners = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1.0)])
    midpoints = corners[[(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]].mean(axis=1)
    points = np.vstack([corners, midpoints, (5, 5, 5)])

    def file(triangle=None):
        text = "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        text += f"POINTS 11 float\n{rows_text(points)}"
        tetrahedron = "10 0 1 2 3 4 5 6 7 8 9"
        if triangle is None:
            text += f"CELLS 1 11\n{tetrahedron}\n\nCELL_TYPES 1\n24"
        else:
            text += f"CELLS 2 15\n{tetrahedron}\n3 {triangle}\nCELL_TYPES 2\n24 5"
        return written("a.vtk", text)

    assert bg.read_body(file(triangle="0 1 2")).volume == pytest.approx(1 / 6)
    with pytest.warns(bg.RepairWarning, match="1 faces that are off them are left out"):
        bg.read_body(file(triangle="0 1 10"))
    # This moves the first midpoint off its edge.
    points[4, 1] -= 0.1
    with pytest.warns(bg.RepairWarning, match="curved"):
        bg.read_body(file())


def test_tecplot_grids_and_collapsed_bricks(written):
    grid = f"VARIABLES=x y z\nZONE I=2, J=2, K=2, F=POINT\n{rows_text(BOX[:, ::-1])}"
    assert_is_box(bg.read_body(written("a.dat", grid)))
    wedges = f"VARIABLES=x y z\nZONE N=8, E=2, F=FEPOINT, ET=BRICK\n{rows_text(BOX)}1 5 7 7 2 6 8 8\n1 7 3 3 2 8 4 4\n"
    assert_is_box(bg.read_body(written("a.dat", wedges)))
    moving = f"{grid}ZONE I=2, J=2, K=2, SOLUTIONTIME=1\n{rows_text(2 * BOX)}".replace("F=POINT", "SOLUTIONTIME=0")
    with pytest.warns(bg.RepairWarning, match="first solution time"):
        assert_is_box(bg.read_body(written("a.dat", moving)))
    with pytest.raises(bg.InputError, match="must include X, Y and Z; got x, y, T"):
        bg.read_body(written("a.dat", grid.replace("x y z", "x y T")))


def test_a_numbered_plate_model(written):
    def numbered(rows):
        return "".join(f"{number} {rows_text([row])}" for number, row in enumerate(rows, 1))

    assert_is_box(bg.read_body(written("a.tab", f"8 12\n{numbered(BOX)}{numbered(CUBE_TRIANGLES + 1)}")))


def stl(**parts):
    """Return a file with a named solid for each keyword, whose value is its vertices and its faces."""
    return b"".join(
        mesh_files.text_stl(*mesh).replace(b"the vertex of a part", name.encode()) for name, mesh in parts.items()
    )


def obj(keyword, **parts):
    """Return a file like that of `stl`, whose parts are objects ("o") or groups ("g"), with backward indices."""
    texts = (mesh_files.obj(vertices, np.array(faces) - len(vertices) - 1) for vertices, faces in parts.values())
    return b"".join(
        text.replace(b"o part", f"{keyword} {name}".encode()) for name, text in zip(parts, texts, strict=True)
    )


SURFACE_WRITERS = {"a.stl": stl, "o.obj": lambda **parts: obj("o", **parts), "g.obj": lambda **parts: obj("g", **parts)}


@pytest.mark.parametrize("name", SURFACE_WRITERS)
class TestNamedSurfaces:
    @pytest.fixture
    def file(self, written, name):
        return lambda **parts: written(name, SURFACE_WRITERS[name](**parts))

    def test_a_magnet_in_its_air(self, file):
        path = file(Air=cube(10, (-4, -4, -4)), Magnet=(BOX, CUBE_TRIANGLES))
        assert_is_box(bg.read_body(path, region="Magnet"))
        with pytest.warns(bg.RepairWarning) as caught:
            assert bg.read_body(path).volume == pytest.approx(1000)
        assert "volume of 6 once" in str(caught[0].message)
        assert "Air (1000), Magnet (6)" in str(caught[1].message)

    def test_a_named_cavity_stays_one(self, file):
        path = file(skin=cube(10, (-4, -4, -4)), hole=(BOX, CUBE_TRIANGLES[:, ::-1]))
        assert bg.read_body(path).volume == pytest.approx(994)
        assert list(bg.read_regions(path)) == ["skin"]

    def test_patches_make_one_solid(self, file):
        path = file(lid=(BOX, CUBE_TRIANGLES[:2]), other=cube(1, (-1, 0, 0)), rest=(BOX, CUBE_TRIANGLES[2:]))
        with warnings.catch_warnings(action="ignore"):
            volumes = {region: body.volume for region, body in bg.read_regions(path).items()}
        assert volumes == pytest.approx({"lid+rest": 6, "other": 1})

    def test_a_faulty_region_is_named_and_spares_the_others(self, file):
        path = file(good=(BOX, CUBE_TRIANGLES), bad=cube(1, (5, 0, 0), CUBE_TRIANGLES[2:]))
        assert_is_box(bg.read_body(path, region="good"))
        for read in (bg.read_body, bg.read_regions):
            with pytest.raises(bg.InputError, match=r"region bad.*4 open edges"):
                read(path)


def test_solids_of_one_name_stay_apart(written):
    assert list(bg.read_regions(written("a.stl", stl(a=cube()) + stl(a=cube(1, (2, 0, 0)))))) == ["a", "a (2)"]


def test_a_trimesh_scene():
    """One cube is placed twice, stretched and once mirrored, so that the two copies make the box."""
    trimesh = pytest.importorskip("trimesh")
    scene = trimesh.Scene()
    half = trimesh.Trimesh(CUBE_VERTICES, CUBE_TRIANGLES)
    scene.add_geometry(half, node_name="up", transform=np.diag([1, 2, 1, 1]))
    scene.add_geometry(half, node_name="down", transform=np.diag([1, 2, -2, 1]))
    with pytest.warns(bg.RepairWarning, match=r"up \(2\)"):
        assert_is_box(bg.as_body(scene))
    assert bg.read_body(scene, region="down").bounds[0, 2] == -2


def test_materials_of_a_pyvista_grid():
    grid = pytest.importorskip("pyvista").ImageData(dimensions=(3, 3, 4)).cast_to_unstructured_grid()
    grid.cell_data["material"] = np.arange(12) % 2
    assert_is_box(bg.read_regions(grid)["0"])
    with pytest.warns(bg.RepairWarning, match="2 regions"):
        bg.as_body(grid)


def test_options_that_do_not_apply_are_refused(written):
    with pytest.raises(bg.InputError, match="applies to images"):
        bg.read_body(written("a.obj", mesh_files.obj(*together((BOX, CUBE_QUADS)))), threshold=1)
    with pytest.raises(bg.InputError, match="region must be left out"):
        bg.read_body(bg.sphere(1), region="a")
