"""The small files in data/meshes, each of which is easy to misread. Most hold the 1 × 2 × 3 box."""

import re
from pathlib import Path

import numpy as np
import pytest
from support.answers import prism_magnetometric
from support.mesh_files import refusals_of_damaged
from support.slow_cases import slow_except

import beleggia as bg

FOLDER = Path(__file__).parents[1] / "data" / "meshes"
# These come from the closed form for a rectangular prism.
BOX_FACTORS = sorted(prism_magnetometric(*sides) for sides in ((1, 2, 3), (2, 3, 1), (3, 1, 2)))
CLEAN = """
asteroid.tab box.pat msh22_element_data_mixed.msh npy_2d.npy obj_backslash_in_mtllib.obj off_edges_listed.off
ply_tristrips.ply stl_attribute_payload.stl stl_count_zero.stl tec_brick.dat tec_repeat.dat tec_triangles.dat
vtk_image_mask.vtk vtu_text_field.vtu vtu_two_pieces.vtu vtu_voxel.vtu
""".split()  # noqa: SIM905


def assert_is_box(body):
    assert body.volume == pytest.approx(6, rel=1e-12)
    np.testing.assert_allclose(bg.magnetometric(body).factors, BOX_FACTORS, atol=1e-9)


@pytest.mark.parametrize("name", CLEAN)
def test_the_box_with_no_warning(name):
    assert_is_box(bg.read_body(FOLDER / name))


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("msh_all_in_two_groups.msh", r"grain \(6\), phase \(6\)"),
        ("stl_insert_filling_cavity.stl", r"shell \(5.25\), core \(0.75\)"),
        ("stl_t_junctions_2.stl", "T-junctions"),
        ("obj_wall_given_once.obj", "between parts"),
    ],
)
def test_the_box_with_a_warning(name, warning):
    with pytest.warns(bg.RepairWarning, match=warning):
        assert_is_box(bg.read_body(FOLDER / name))


@pytest.mark.parametrize(
    ("name", "union", "regions"),
    [
        ("msh_magnet_in_air.msh", 1000, {"magnet": 6, "air": 994}),
        ("tec_two_zones_two_parts.tec", 12, {"left": 6, "right": 6}),
        ("msh_separate_grain_in_two_groups.msh", 7, {"all": 7, "small": 1}),
    ],
)
def test_regions_are_listed_united_and_read_apart(name, union, regions):
    """At scale=2 the warning lists each region with eight times its volume."""
    listing = ", ".join(rf"{region} \({8 * volume}\)" for region, volume in regions.items())
    with pytest.warns(bg.RepairWarning, match=f"{listing}.*--region"):
        assert bg.read_body(FOLDER / name, scale=2).volume == pytest.approx(8 * union)
    volumes = {region: body.volume for region, body in bg.read_regions(FOLDER / name).items()}
    assert list(volumes) == list(regions)
    assert volumes == pytest.approx(regions)
    assert bg.read_body(FOLDER / name, region=list(regions)).volume == pytest.approx(union)
    with pytest.raises(bg.InputError, match=f"region must be one or more of {', '.join(regions)}; got 'core'"):
        bg.read_body(FOLDER / name, region="core")


def test_the_magnet_in_its_air():
    assert_is_box(bg.read_body(FOLDER / "msh_magnet_in_air.msh", region="magnet"))


def test_grey_values_fill_the_image_until_a_threshold_is_given():
    with pytest.warns(bg.RepairWarning, match="--threshold"):
        assert bg.read_body(FOLDER / "npy_greyscale.npy").volume == pytest.approx(125)
    assert_is_box(bg.read_body(FOLDER / "npy_greyscale.npy", threshold=100))


def test_indices_from_zero_are_cited_as_written():
    with pytest.raises(bg.InputError, match=r"numbered from 1 to 8; got 0$"):
        bg.read_body(FOLDER / "obj_zero_based.obj")


def test_a_ring_of_42_sides_has_its_volume():
    """Each of the 42 sectors has the area sin(2π / 42) (R² - r²) / 2, with R² - r² = 75. The height is 3."""
    assert bg.read_body(FOLDER / "obj_ring42.obj").volume == pytest.approx(21 * np.sin(np.pi / 21) * 75 * 3)


@pytest.mark.parametrize(
    ("name", "complaint", "volume", "report"),
    [
        ("obj_solid_inside_flush.obj", "overlap", 6, "0.5 less"),
        ("obj_bar_crosses_slightly.obj", "overlap", 6.999, "0.001 less"),
        ("stl_two_overlapping_solids.stl", "overlap", 10.125, "1.875 less"),
        ("obj_one_triangle_missing.obj", "3 open edges", 6 - 1e-6 / 6, "capped 1 hole.*volume"),
        ("obj_twisted_quad.obj", "planar", 6.4, "volume by up to 0.2"),
    ],
)
def test_a_fault_is_refused_and_with_repair_is_mended_and_reported(name, complaint, volume, report):
    with pytest.raises(bg.InputError, match=f"{complaint}.*--repair"):
        bg.read_body(FOLDER / name)
    with pytest.warns(bg.RepairWarning) as caught:
        assert bg.read_body(FOLDER / name, repair=True).volume == pytest.approx(volume, rel=1e-12)
    assert re.search(report, str(caught[0].message))


FUZZED = sorted(path.name for path in FOLDER.iterdir() if "ring" not in path.name)


@pytest.mark.parametrize("name", slow_except(FUZZED, "asteroid.tab", "ply_tristrips.ply", "vtu_two_pieces.vtu"))
def test_fuzz_ends_in_a_body_or_an_input_error(name):
    assert refusals_of_damaged(name, (FOLDER / name).read_bytes(), 50) > 10
