"""The elementwise kernels: each is one call into the headers of `kernels/`.

S is the precision computed in, and G that of positions. Every array is raw and contiguous, and `start` lets a
long job be cut into short launches.
"""

from functools import cache
from pathlib import Path

import cupy

from .protocol import WIDTHS

HEADERS = ("scalar", "vector", "amplitude", "window", "facet", "closed_form", "far_field", "near_surface", "threads")
TABLE = "raw S numbers, raw float64 wide, int32 first, int32 last, "
AS_TABLE = "const beleggia::Table<S> table{&numbers[0], &wide[0], first, last};"

SUM = (
    TABLE + "raw G places, int32 ny, int32 nz, int64 start, int64 offset, int64 point_stride, int64 stride",
    "raw S out",
    AS_TABLE
    + """
    beleggia::add_formula<beleggia::FORMULA_NAME>(
        table, beleggia::place(&places[0], start + i, ny, nz), &out[0] + (offset + i) * point_stride, stride)""",
)

SOURCES = {
    **{name: tuple(text.replace("FORMULA_NAME", name) for text in SUM) for name in WIDTHS},
    "SolidAngles": (
        TABLE + "raw float64 places, int32 count, int32 face_stride",
        "raw S out",
        AS_TABLE
        + """
        out[i] = beleggia::solid_angle<S>(
            table, first + int(i / count) * face_stride, beleggia::place(&places[0], i % count, 0, 0))""",
    ),
    "NearSurface": (
        TABLE + "raw S terms, int32 term_count, raw float64 spacing, raw int32 corners, raw int32 bounds, "
        "raw int32 rows, int64 start, int64 stride",
        "raw S out",
        AS_TABLE
        + """
        const int volume = beleggia::TILE * beleggia::TILE * beleggia::TILE, tile = int((start + i) / volume);
        beleggia::near_surface_point(
            table, beleggia::Polynomial<S>{&terms[0], term_count}, &spacing[0], &corners[0] + 3 * tile,
            int((start + i) % volume), &rows[0] + bounds[tile], bounds[tile + 1] - bounds[tile],
            &out[0] + (start + i), stride)""",
    ),
    "ComponentSpectrum": (
        "raw C band, raw C phases, raw S step, int32 mx, int32 my, int32 mz, int32 bx, int32 by, int32 bz, "
        "int32 a, int32 b, S mean, int64 start",
        "raw C out",
        """
        const beleggia::Index3 at = beleggia::unravel(start + i, by, bz / 2 + 1);
        out[start + i] = start + i == 0 ? C(mean, 0) : beleggia::component_mode(
            &band[0], &phases[0], &step[0], {mx, my, mz}, {bx, by, bz}, at, a, b)""",
    ),
    # Crops the box to the grid and adds the near-surface term.
    "Assemble": (
        "raw S box, int32 by, int32 bz, raw S near_values, raw int32 slots, int32 ny, int32 nz, int64 start",
        "raw S out",
        """
        const beleggia::Index3 at = beleggia::unravel(start + i, ny, nz);
        out[i] += box[((long long)at.i * by + at.j) * bz + at.k]
                  + beleggia::near_surface_value(&near_values[0], &slots[0], at, ny, nz)""",
    ),
}


@cache
def preamble() -> str:
    """The headers' text itself: CuPy's cache would not notice a change in an included file."""
    package = Path(__file__).resolve().parents[1]
    folder = package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"
    text = "".join((folder / f"{name}.h").read_text(encoding="utf-8") for name in HEADERS)
    return f"namespace beleggia {{\n{text}}}\n"


@cache
def kernel(name: str) -> cupy.ElementwiseKernel:
    return cupy.ElementwiseKernel(*SOURCES[name], f"beleggia_{name}", preamble=preamble(), options=("--std=c++17",))
