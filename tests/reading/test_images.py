"""One random image of labels is written in each format, and each body must have exactly its cells."""

import io
import logging

import numpy as np
import pytest
import tifffile
from PIL import Image
from support.cell_files import ovf
from support.mesh_files import refusals_of_damaged, rows_text
from support.slow_cases import slow_except

import beleggia as bg

LABELS = np.random.default_rng(0).choice(np.array([0, 1, 5, 200], np.uint8), (5, 6, 7))
# A cell has the volume 1, so a volume is a count of cells.
SPACING = (0.5, 1.0, 2.0)


def saved(write):
    """Return the bytes that `write(stream)` writes."""
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def tiff(values, **options):
    return saved(lambda stream: tifffile.imwrite(stream, values.T, **{"photometric": "minisblack", **options}))


def page_by_page(stream):
    with tifffile.TiffWriter(stream) as writer:
        for page in LABELS.T:
            writer.write(page)


def by_pillow(values, **options):
    first, *others = map(Image.fromarray, values)
    return saved(lambda stream: first.save(stream, "tiff", save_all=True, append_images=others, **options))


def vtk_image(where, values):
    """Return a centred image, whose values lie on each "CELL" or each "POINT"."""
    shape = np.add(values.shape, 1 if where == "CELL" else 0)
    origin = (1 - shape) / 2 * SPACING
    head = (
        f"DATASET STRUCTURED_POINTS\nDIMENSIONS {rows_text([shape])}ORIGIN {rows_text([origin])}SPACING "
        f"{rows_text([SPACING])}"
    )
    data = f"{where}_DATA {values.size}\nSCALARS s int\n{rows_text([values.T.ravel()])}"
    return f"# vtk DataFile Version 3.0\n\nASCII\n{head}{data}".encode()


def vti_in_two_pieces():
    pieces = "".join(
        f'<Piece Extent="{low} {high} 0 6 0 7"><CellData><DataArray type="UInt8" Name="s" format="ascii">'
        f"{rows_text([LABELS[low:high].T.ravel()])}</DataArray></CellData></Piece>"
        for low, high in ((0, 2), (2, 5))
    )
    head = '<ImageData WholeExtent="0 5 0 6 0 7" Origin="-1.25 -3 -7" Spacing="0.5 1 2">'
    return f'<VTKFile type="ImageData">{head}{pieces}</ImageData></VTKFile>'.encode()


FILES = {
    "a.npy": saved(lambda stream: np.save(stream, LABELS)),
    "float.npy": saved(lambda stream: np.save(stream, np.asfortranarray(LABELS, ">f4"))),
    "a.tif": tiff(LABELS),
    "zip.tiff": tiff(LABELS.astype(np.uint16), compression="zlib", bigtiff=True),
    "imagej.tif": tiff(LABELS, imagej=True),
    "pages.tif": saved(page_by_page),
    "lzw.tif": by_pillow(LABELS.T, compression="tiff_lzw"),
    "grey-as-colour.tif": by_pillow(np.stack([LABELS.T] * 3, axis=-1)),
    "cells.vtk": vtk_image("CELL", LABELS),
    "points.vtk": vtk_image("POINT", LABELS),
    "a.vti": vti_in_two_pieces(),
}


def assert_has_the_cells(body, mask, shift=0):
    assert body.volume == pytest.approx(mask.sum())
    assert np.array_equal(body.contains(bg.Grid(mask.shape, SPACING).points() + shift), mask)


@pytest.mark.parametrize("name", FILES)
def test_labels_and_thresholds(written, name):
    path = written(name, FILES[name])
    # Only VTK's files state their spacing.
    scale = 1 if ".vt" in name else SPACING
    with pytest.warns(bg.RepairWarning, match="grey values"):
        regions = bg.read_regions(path, scale)
    assert list(regions) == ["1", "5", "200"]
    for label, body in regions.items():
        assert_has_the_cells(body, int(label) == LABELS)
    assert_has_the_cells(bg.read_body(path, scale, region=["1", 200]), np.isin(LABELS, (1, 200)))
    assert_has_the_cells(bg.read_body(path, scale, threshold=1), LABELS > 1)
    with pytest.warns(bg.RepairWarning, match=rf"3 regions.* 5 \({(LABELS == 5).sum()}\).*--threshold"):
        assert_has_the_cells(bg.read_body(path, scale), LABELS > 0)


OVF_LAYOUTS = [(1, "Text"), (1, "Binary 4"), (2, "Binary 4"), (2, "Binary 8")]


def random_magnetization():
    """Return vectors of the length 8e5 where the label is above 1, and zero elsewhere."""
    vectors = np.random.default_rng(1).normal(size=(*LABELS.shape, 3))
    Ms = np.where(LABELS > 1, 8e5, 0)
    return vectors * (Ms / np.linalg.norm(vectors, axis=-1))[..., None]


@pytest.mark.parametrize(("version", "layout"), OVF_LAYOUTS)
def test_the_body_in_an_ovf_file_is_where_m_is_not_zero(written, version, layout):
    body = bg.read_body(written("a.omf", ovf(random_magnetization(), SPACING, version, layout)))
    centre = np.multiply(LABELS.shape, SPACING) / 2
    assert_has_the_cells(body, LABELS > 1, centre)


@pytest.mark.parametrize("version_and_layout", slow_except(OVF_LAYOUTS, (2, "Binary 4")), ids=str)
def test_fuzz_of_an_ovf_file_ends_in_a_body_or_an_input_error(version_and_layout):
    data = ovf(random_magnetization()[:2, :2, :2], SPACING, *version_and_layout)
    assert refusals_of_damaged("a.ovf", data, 150) > 40


@pytest.mark.parametrize("name", slow_except(FILES, "a.npy", "a.tif", "a.vti"))
def test_fuzz_ends_in_a_body_or_an_input_error(name):
    assert refusals_of_damaged(name, FILES[name], 40) > 10


TIFFS = {name: data for name, data in FILES.items() if ".tif" in name}
TIFFS["one directory.tif"] = tiff(LABELS, truncate=True)


@pytest.mark.parametrize("name", slow_except(TIFFS, "pages.tif", "imagej.tif"))
def test_a_cut_tiff_is_refused_with_logging_off(written, name):
    """tifffile only logs some kinds of damage, and the refusal must not depend on its log."""
    data = TIFFS[name]
    logging.disable()
    try:
        refused = 0
        for size in range(len(data) - 1, 0, -len(data) // 60):
            try:
                body = bg.read_body(written("a.tif", data[:size]), SPACING, threshold=1)
            except bg.InputError:
                refused += 1
            else:
                # Only padding was cut off.
                assert_has_the_cells(body, LABELS > 1)
    finally:
        logging.disable(logging.NOTSET)
    assert refused > 50


def test_a_mask_of_one_page_needs_no_warning(written):
    mask = LABELS[..., :1] > 1
    for data in (tiff(255 * mask[..., 0].astype(np.uint8)), by_pillow(mask.T, compression="group4")):
        assert_has_the_cells(bg.read_body(written("a.tif", data), SPACING), mask)


def test_a_stated_voxel_size_is_pointed_out(written):
    path = written("a.tif", tiff(LABELS, imagej=True, resolution=(2, 1), metadata={"spacing": 2, "axes": "ZYX"}))
    with pytest.warns(bg.RepairWarning, match="--scale 0.5,1,2"):
        bg.read_body(path, threshold=1)
    assert_has_the_cells(bg.read_body(path, SPACING, threshold=1), LABELS > 1)


@pytest.mark.parametrize(
    ("data", "options", "complaint"),
    [
        (tiff(LABELS / 7), {}, "grey values.*--threshold"),
        (tiff(LABELS), {"threshold": 200}, "below the largest value, 200"),
        (tiff(0 * LABELS), {}, "all are 0"),
        (tiff(np.stack([LABELS] * 2, axis=-1)), {}, "one stack"),
        (by_pillow(LABELS[None, :, :, :3]), {}, "colour"),
        (FILES["pages.tif"][:-400], {}, "cut off|not a whole"),
        (FILES["imagej.tif"][:400], {}, "cut off|not a whole"),
    ],
    ids=range(7),
)
def test_images_that_give_no_body_are_refused(written, data, options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.read_body(written("a.tif", data), **options)
