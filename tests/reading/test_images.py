import io
import logging

import numpy as np
import pytest
import tifffile
from PIL import Image
from support.cell_files import ovf
from support.mesh_files import refusals_of_damaged, rows_text

import beleggia as bg

LABELS = np.random.default_rng(0).choice(np.array([0, 1, 5, 200], np.uint8), (5, 6, 7))
SPACING = (0.5, 1.0, 2.0)


def saved(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def tiff(values, **options):
    return saved(lambda stream: tifffile.imwrite(stream, values.T, **{"photometric": "minisblack", **options}))


def page_by_page(stream):
    with tifffile.TiffWriter(stream) as writer:
        for page in LABELS.T:
            writer.write(page)


def by_pillow(values, **options):
    first, *rest = map(Image.fromarray, values)
    return saved(lambda stream: first.save(stream, "tiff", save_all=True, append_images=rest, **options))


def vtk_image(where, values):
    shape = np.add(values.shape, where == "CELL")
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
    path, scale = written(name, FILES[name]), 1 if ".vt" in name else SPACING
    with pytest.warns(bg.RepairWarning, match="grey values"):
        regions = bg.read_regions(path, scale)
    assert list(regions) == ["1", "5", "200"]
    for label, body in regions.items():
        assert_has_the_cells(body, int(label) == LABELS)
    assert_has_the_cells(bg.read_body(path, scale, region=["1", 200]), np.isin(LABELS, (1, 200)))
    assert_has_the_cells(bg.read_body(path, scale, threshold=1), LABELS > 1)
    with pytest.warns(bg.RepairWarning, match=rf"3 regions.* 5 \({(LABELS == 5).sum()}\).*--threshold"):
        assert_has_the_cells(bg.read_body(path, scale), LABELS > 0)


@pytest.mark.parametrize(("version", "layout"), [(1, "Text"), (1, "Binary 4"), (2, "Binary 4"), (2, "Binary 8")])
def test_the_geometry_of_an_ovf_file(written, version, layout):
    vectors = np.random.default_rng(1).normal(size=(*LABELS.shape, 3))
    vectors *= ((LABELS > 1) * 8e5 / np.linalg.norm(vectors, axis=-1))[..., None]
    data = ovf(vectors, SPACING, version, layout)
    assert_has_the_cells(bg.read_body(written("a.omf", data)), LABELS > 1, np.multiply(LABELS.shape, SPACING) / 2)
    assert refusals_of_damaged("a.ovf", ovf(vectors[:2, :2, :2], SPACING, version, layout), 150) > 40


@pytest.mark.parametrize("name", FILES)
def test_fuzz(name):
    assert refusals_of_damaged(name, FILES[name], 40) > 10


@pytest.mark.parametrize("name", [*(name for name in FILES if ".tif" in name), "one directory.tif"])
def test_a_cut_tiff_is_refused_with_logging_off(written, name):
    data = FILES.get(name) or tiff(LABELS, truncate=True)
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
def test_refusals(written, data, options, complaint):
    with pytest.raises(bg.InputError, match=complaint):
        bg.read_body(written("a.tif", data), **options)
