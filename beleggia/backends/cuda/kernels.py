"""The GPU's kernels: each is a CuPy elementwise kernel that makes one call into the headers of `kernels/`.

In a kernel's source, `i` is the thread's number. The type S is the precision computed in, C its complex type, G that
of positions, and O that of the result; CuPy takes them from the arguments. Every array is raw and contiguous, and
`start` lets a long job be cut into short launches.
"""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cupy

from ..formulas import FORMULAS, KERNELS, Kernel
from ..protocol import SLAB_POINTS

# The terms (points × rows) of one launch, by the bytes of a number. A GPU that drives a display ends launches that
# take seconds, and workstation GPUs are some thirty times slower in float64.
LAUNCH_TERMS = {4: 2**28, 8: 2**26}
# One launch, or one slab on its way to the host, covers at most so many elements.
LAUNCH_POINTS = SLAB_POINTS

# Each header may use those before it.
HEADERS = """
scalar vector amplitude window facet closed_form far_field near_surface face_rows harmonics translation moments
projection special revolution ellipsoid curved panel_integrals point_sources tetrahedron_pairs block_products
gpu_sums synthesis spreading eigen
""".split()  # noqa: SIM905
CUPY_TYPES = {"double*": "raw float64", "float*": "raw float32", "int*": "raw int32", "int": "int32"}


class KernelSource(NamedTuple):
    """The first three arguments of `cupy.ElementwiseKernel`."""

    inputs: str
    outputs: str
    operation: str


def _sum(formula: str) -> KernelSource:
    """Each thread takes one of `count` points from `start` on, and one block of rows.

    Output c of its point p goes to `out[(offset + p) * point_stride + c * stride]`.
    """
    return KernelSource(
        "raw S numbers, raw float64 wide, raw int32 blocks, raw G places, int32 ny, int32 nz, int64 start, "
        "int32 count, int64 offset, int64 point_stride, int64 stride",
        "raw O out",
        f"""
        const int point = int(i % count), block = int(i / count);
        add_formula<{formula}>(Table<S>{{&numbers[0], &wide[0], blocks[2 * block], blocks[2 * block + 1]}},
            place(&places[0], start + point, ny, nz), &out[0] + (offset + point) * point_stride, stride)""",
    )


def _listed(formula: str) -> KernelSource:
    """Each thread takes one point, and the list of its group."""
    return KernelSource(
        "raw float64 numbers, raw int32 bounds, raw int32 ranges, raw float64 points, int64 start, int64 stride",
        "raw float64 out",
        f"""
        add_listed<{formula}>(&numbers[0], vector_at(&points[0], start + i), &bounds[0] + (start + i) / GROUP_SIZE * 2,
            &ranges[0], &out[0] + (start + i), stride)""",
    )


def _items(kernel: Kernel) -> KernelSource:
    """Each thread takes one item, and every `stride`-th number of the scratch memory."""
    *inputs, output = (f"{CUPY_TYPES[c_type]} {name}" for name, c_type in kernel.parameters.items())
    arguments = ", ".join(name if c_type == "int" else f"&{name}[0]" for name, c_type in kernel.parameters.items())
    return KernelSource(
        ", ".join(["int64 start", "int64 stride", "raw float64 scratch", *inputs]),
        output,
        f"{kernel.name}::run(start + i, Scratch{{const_cast<double*>(&scratch[0]) + i, stride}}, {arguments})",
    )


def _near_surface(channels: int) -> KernelSource:
    """Each thread takes one point of one tile."""
    return KernelSource(
        "raw S numbers, raw float64 wide, raw S terms, int32 term_count, raw float64 spacing, raw int32 corners, "
        "raw int32 bounds, raw int32 rows, int64 start, int64 stride",
        "raw S out",
        f"""
        const int volume = TILE_SIDE * TILE_SIDE * TILE_SIDE, tile = int((start + i) / volume);
        near_surface_point<{channels}>(
            Table<S>{{&numbers[0], &wide[0], 0, 0}}, Polynomial<S>{{&terms[0], term_count}}, &spacing[0],
            &corners[0] + 3 * tile, int((start + i) % volume), &rows[0] + bounds[tile], bounds[tile + 1] - bounds[tile],
            &out[0] + (start + i), stride)""",
    )


SOURCES: dict[str, KernelSource] = {
    **{name: _sum(name) for name, formula in FORMULAS.items() if formula.plain},
    **{f"Listed{name}": _listed(name) for name, formula in FORMULAS.items() if formula.listed},
    **{name: _items(kernel) for name, kernel in KERNELS.items()},
    **{f"NearSurface<{channels}>": _near_surface(channels) for channels in (1, 3)},
    # Each thread spreads one of the `nodes` of one triangle of `group`, on a grid of gx × gy × gz points.
    "Spread": KernelSource(
        "raw float64 points, raw int32 triangles, raw float64 strengths, raw int32 group, raw float64 rule, "
        "int32 nodes, raw float64 band, int32 gx, int32 gy, int32 gz, int32 width, S beta",
        "raw S grid",
        """
        const long long triangle = group[i / nodes];
        spread_node(&points[0], &triangles[0] + 3 * triangle, &strengths[0] + 2 * triangle, &rule[0] + 4 * (i % nodes),
            &band[0], {gx, gy, gz}, width, beta, &grid[0])""",
    ),
    # Each thread takes one of mx × my × mz modes. They fill the planes of k_z from `first` on, of `planes` in all.
    "Unspread": KernelSource(
        "raw C grid, raw S corrections, int32 gx, int32 gy, int32 gz, int32 mx, int32 my, int32 mz, int32 first, "
        "int32 planes",
        "raw O out",
        """
        const C mode = unspread_mode(&grid[0], &corrections[0], {gx, gy, gz}, {mx, my, mz}, unravel(i, my, mz));
        out[i / mz * (long long)planes + first + i % mz] = O(mode.real(), mode.imag())""",
    ),
    # Each thread takes one tensor.
    "Eigen": KernelSource(
        "raw S components, int64 start, int64 stride",
        "raw S values, raw S vectors",
        """
        const long long tensor = start + i;
        symmetric_eigen(&components[0] + tensor, stride, &values[0] + 3 * tensor, &vectors[0] + 9 * tensor)""",
    ),
    # Each thread takes one element of the half spectrum of a box of bx × by × bz. The highest modes are mx, my and mz.
    "ComponentSpectrum": KernelSource(
        "raw C band, raw C phases, raw S step, int32 mx, int32 my, int32 mz, int32 bx, int32 by, int32 bz, "
        "int32 a, int32 b, S mean, int64 start",
        "raw C out",
        """
        const Index3 at = unravel(start + i, by, bz / 2 + 1);
        out[start + i] = start + i == 0 ? C(mean, 0) : component_mode(
            &band[0], &phases[0], &step[0], {mx, my, mz}, {bx, by, bz}, at, a, b)""",
    ),
    # Each thread takes one grid point, and adds the box's value there and the near-surface term.
    "Assemble": KernelSource(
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
    """Return the headers' text itself, since CuPy's cache would not notice a change in an included file."""
    package = Path(__file__).resolve().parents[2]
    # A wheel has the headers inside the package, and a checkout has them beside it.
    folder = package / "kernels" if (package / "kernels").is_dir() else package.parent / "kernels"
    text = "".join((folder / f"{name}.h").read_text(encoding="utf-8") for name in HEADERS)
    return f"namespace beleggia {{\n{text}}}\n"


@cache
def compiled(name: str) -> cupy.ElementwiseKernel:
    """Return a kernel of `SOURCES`. CuPy compiles it when it is first called with each set of types."""
    source = SOURCES[name]
    label = "beleggia_" + re.sub(r"\W", "", name)
    operation = f"using namespace beleggia;\n{source.operation}"
    return cupy.ElementwiseKernel(
        source.inputs, source.outputs, operation, label, preamble=preamble(), options=("--std=c++17",)
    )


@cache
def _parameter_names(name: str) -> list[str]:
    source = SOURCES[name]
    return [parameter.split()[-1] for parameter in f"{source.inputs}, {source.outputs}".split(",")]


def launch(name: str, threads: int, /, **arguments: Any) -> None:
    """Start so many threads of a kernel of `SOURCES`, with its arguments by name. This does not wait for them."""
    in_order = [arguments[parameter] for parameter in _parameter_names(name)]
    compiled(name)(*in_order, size=threads)
