"""The elementwise kernels: each is one call into the headers of `kernels/`.

S is the precision computed in, G that of positions, and O that of the result.
Every array is raw and contiguous, and `start` lets a long job be cut into short launches.
"""

import re
from functools import cache
from pathlib import Path

import cupy

from ..formulas import FORMULAS, KERNELS, Kernel

HEADERS = """
scalar vector amplitude window facet closed_form far_field near_surface face_rows harmonics translation moments
projection special revolution ellipsoid curved panel_integrals point_sources gpu_sums synthesis spreading eigen
""".split()  # noqa: SIM905
TABLE = "raw S numbers, raw float64 wide, "
TYPES = {"double*": "raw float64", "int*": "raw int32", "int": "int32"}
Source = tuple[str, str, str]


def _sum(formula: str) -> Source:
    """Thread i takes one of `count` points, and one block of rows."""
    return (
        TABLE + "raw int32 blocks, raw G places, int32 ny, int32 nz, int64 start, int32 count, int64 offset, "
        "int64 point_stride, int64 stride",
        "raw O out",
        f"""
        const int point = int(i % count), block = int(i / count);
        add_formula<{formula}>(Table<S>{{&numbers[0], &wide[0], blocks[2 * block], blocks[2 * block + 1]}},
            place(&places[0], start + point, ny, nz), &out[0] + (offset + point) * point_stride, stride)""",
    )


def _listed(formula: str) -> Source:
    return (
        "raw float64 numbers, raw int32 bounds, raw int32 ranges, raw float64 points, int64 start, int64 stride",
        "raw float64 out",
        f"""
        add_listed<{formula}>(&numbers[0], vector_at(&points[0], start + i), &bounds[0] + (start + i) / GROUP_SIZE * 2,
            &ranges[0], &out[0] + (start + i), stride)""",
    )


def _items(kernel: Kernel) -> Source:
    names = [parameter.split()[1] for parameter in kernel.parameters.split(",")]
    *inputs, output = (f"{TYPES[kind]} {name}" for kind, name in zip(kernel.types, names, strict=True))
    passed = ", ".join(f"&{name}[0]" if "*" in kind else name for kind, name in zip(kernel.types, names, strict=True))
    return (
        ", ".join(["int64 start", "int64 stride", "raw float64 room", *inputs]),
        output,
        f"{kernel.name}::run(start + i, Room{{const_cast<double*>(&room[0]) + i, stride}}, {passed})",
    )


def _near_surface(channels: int) -> Source:
    return (
        TABLE + "raw S terms, int32 term_count, raw float64 spacing, raw int32 corners, raw int32 bounds, "
        "raw int32 rows, int64 start, int64 stride",
        "raw S out",
        f"""
        const int volume = TILE_SIDE * TILE_SIDE * TILE_SIDE, tile = int((start + i) / volume);
        near_surface_point<{channels}>(
            Table<S>{{&numbers[0], &wide[0], 0, 0}}, Polynomial<S>{{&terms[0], term_count}}, &spacing[0],
            &corners[0] + 3 * tile, int((start + i) % volume), &rows[0] + bounds[tile], bounds[tile + 1] - bounds[tile],
            &out[0] + (start + i), stride)""",
    )


SOURCES: dict[str, Source] = {
    **{name: _sum(name) for name, formula in FORMULAS.items() if formula.plain},
    **{f"Listed{name}": _listed(name) for name, formula in FORMULAS.items() if formula.listed},
    **{name: _items(kernel) for name, kernel in KERNELS.items()},
    **{f"NearSurface<{channels}>": _near_surface(channels) for channels in (1, 3)},
    # Thread i takes one node of one of the `chosen` triangles.
    "Spread": (
        "raw float64 points, raw int32 triangles, raw float64 strengths, raw int32 chosen, raw float64 rule, "
        "int32 nodes, raw float64 band, int32 cx, int32 cy, int32 cz, int32 width, S beta",
        "raw S grid",
        """
        const long long triangle = chosen[i / nodes];
        spread_node(&points[0], &triangles[0] + 3 * triangle, &strengths[0] + 2 * triangle, &rule[0] + 4 * (i % nodes),
            &band[0], {cx, cy, cz}, width, beta, &grid[0])""",
    ),
    # Fills `mz` planes of k_z, from `first` on, among the `planes` of the result.
    "Unspread": (
        "raw C grid, raw S corrections, int32 cx, int32 cy, int32 cz, int32 mx, int32 my, int32 mz, int32 first, "
        "int32 planes",
        "raw O out",
        """
        const C mode = unspread_mode(&grid[0], &corrections[0], {cx, cy, cz}, {mx, my, mz}, unravel(i, my, mz));
        out[i / mz * (long long)planes + first + i % mz] = O(mode.real(), mode.imag())""",
    ),
    "Eigen": (
        "raw S components, int64 start, int64 stride",
        "raw S values, raw S vectors",
        """
        const long long own = start + i;
        symmetric_eigen(&components[0] + own, stride, &values[0] + 3 * own, &vectors[0] + 9 * own)""",
    ),
    "ComponentSpectrum": (
        "raw C band, raw C phases, raw S step, int32 mx, int32 my, int32 mz, int32 bx, int32 by, int32 bz, "
        "int32 a, int32 b, S mean, int64 start",
        "raw C out",
        """
        const Index3 at = unravel(start + i, by, bz / 2 + 1);
        out[start + i] = start + i == 0 ? C(mean, 0) : component_mode(
            &band[0], &phases[0], &step[0], {mx, my, mz}, {bx, by, bz}, at, a, b)""",
    ),
    # Crops the box to the grid and adds the near-surface term.
    "Assemble": (
        "raw S box, int32 by, int32 bz, raw S near_values, raw int32 slots, int32 ny, int32 nz, int64 start",
        "raw S out",
        """
        const Index3 at = unravel(start + i, ny, nz);
        out[i] += box[((long long)at.i * by + at.j) * bz + at.k]
                  + near_surface_value(&near_values[0], &slots[0], at, ny, nz)""",
    ),
}


@cache
def preamble() -> str:
    """The headers' text itself: CuPy's cache would not notice a change in an included file."""
    package = Path(__file__).resolve().parents[2]
    folder = package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"
    text = "".join((folder / f"{name}.h").read_text(encoding="utf-8") for name in HEADERS)
    return f"namespace beleggia {{\n{text}}}\n"


@cache
def compiled(name: str) -> cupy.ElementwiseKernel:
    inputs, outputs, operation = SOURCES[name]
    label = "beleggia_" + re.sub(r"\W", "", name)
    operation = f"using namespace beleggia;\n{operation}"
    return cupy.ElementwiseKernel(inputs, outputs, operation, label, preamble=preamble(), options=("--std=c++17",))
