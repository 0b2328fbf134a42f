"""Declare the commands and their options. `COMMANDS`, at the end, lists them in the order of --help."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, NoReturn

from .. import __version__
from ..tools.constants import METRES
from . import status
from .option_types import axis, numbers, saturation, susceptibility

BODY_HELP = (
    "a mesh (.stl, .obj, .ply, .off, .vtk, .vtu, .vtp, .msh, .tec, .pat, ...), an image (.tif, .npy, .vti, .ovf), "
    "or a shape: tetrahedron:EDGE, "
    "box:X,Y,Z, prism:SIDES,RADIUS,HEIGHT, cylinder:RADIUS,HEIGHT, sphere:RADIUS, ellipsoid:A,B,C, "
    "tube:INNER,OUTER,HEIGHT, cone:RADIUS,HEIGHT[,TOP_RADIUS], "
    "or a Platonic or Archimedean solid as in cuboctahedron:EDGE"
)
OPTION_NAME = re.compile(r"--?[A-Za-z][\w-]*")
START_OF_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf)")


class Command(NamedTuple):
    """`name` is also that of the module that runs the command."""

    name: str
    summary: str
    add_options: Callable[[ArgumentParser], None]


class StrictParser(ArgumentParser):
    """This parser takes no abbreviated options, and reports a mistake in one line."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today could be taken by a later option.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        one_line = " ".join(message.splitlines())
        self.exit(status.MISTAKE, f"beleggia: error: {one_line} (see {self.prog} --help)\n")


def parse(argv: Sequence[str]) -> Namespace:
    """Return the options, with the command's name as `command`. A mistake, --help or --version raises SystemExit."""
    parser = StrictParser(prog="beleggia", description="Demagnetization tensors of a magnetized body of any shape.")
    parser.add_argument("--version", action="version", version=f"beleggia {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in COMMANDS:
        sentence = f"{command.summary[0].upper()}{command.summary[1:]}."
        command.add_options(subparsers.add_parser(command.name, help=command.summary, description=sentence))
    return parser.parse_args(_with_negative_values_attached(argv))


def _with_negative_values_attached(argv: Sequence[str]) -> list[str]:
    """Turn "--chi -1e-5" into "--chi=-1e-5", since argparse would take -1e-5 or -1,0,0 for an option."""
    words: list[str] = []
    for word in argv:
        if words and OPTION_NAME.fullmatch(words[-1]) and START_OF_NEGATIVE_NUMBER.match(word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _add_backend(parser: ArgumentParser) -> None:
    parser.add_argument("--backend", choices=("auto", "cuda", "cpu", "numpy"), default="auto")


def _add_reading_options(parser: ArgumentParser) -> None:
    """Add the options that say how a BODY is read."""
    add = parser.add_argument
    add("--scale", type=numbers, default=1.0, metavar="S", help="multiply the body's lengths: one number or SX,SY,SZ")
    add("--region", action="append", metavar="NAME", help="take this region of the file; repeat it for several")
    add("--threshold", type=float, metavar="T", help="in an image, the body is where the values are above T")
    add("--repair", action="store_true", help="unite parts that overlap, cap small holes and split bent polygons")


def _add_field_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("body", metavar="BODY", help=BODY_HELP)
    _add_reading_options(parser)
    add(
        "--grid",
        type=numbers,
        default=128,
        metavar="N",
        help="points on each axis: one number or NX,NY,NZ (default 128)",
    )
    add("--spacing", type=numbers, metavar="H", help="one number or three (default: the body fits, with a margin)")
    add("--center", type=numbers, metavar="X,Y,Z", help="the grid's centre (default: that of the body's bounds)")
    add("-o", "--output", metavar="FILE", help="write .npz, .vti, .nc or .ovf")
    add("--plot", metavar="FILE", help="draw the six components and the trace on a section")
    add(
        "--axis",
        choices=("x", "y", "z"),
        help="the axis across that section (default: one with a single point, else z)",
    )
    add("--tol", type=float, default=None, help="bound on each component's error (default 1e-6; float32: 1e-5)")
    add("--surface", choices=("sharp", "smooth"), default="sharp")
    add("--window", choices=("kaiser", "gaussian", "none"), default="kaiser", help="with --surface smooth")
    add("--boundary", choices=("open", "periodic"), default="open")
    add("--method", choices=("auto", "fourier", "direct", "multipole"), default="auto")
    add("--dtype", choices=("float64", "float32"), default="float64")
    add("--magnetization", type=numbers, metavar="MX,MY,MZ", help="in A/m: adds H to a .vti, .nc or .ovf file")
    add("--unit", choices=METRES, help="the unit of all lengths, for labels and exports")
    _add_backend(parser)


def _add_factors_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("bodies", metavar="BODY", nargs="+", help=BODY_HELP)
    _add_reading_options(parser)
    add("--each-region", action="store_true", help="give each region, such as a labelled grain, its own result")
    add("--chi", type=float, default=0.0, metavar="X", help="the SI susceptibility, from -1 to inf (default 0)")
    formats = parser.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="a list with one object for each body")
    formats.add_argument("--csv", action="store_true", help="one row for each body")
    add("--fluxmetric", action="store_true", help="add the fluxmetric factors along x, y and z")
    add("--tol", type=float, help="bound on each entry's error")
    add("--method", choices=("auto", "fourier", "surface"), default="auto")
    _add_backend(parser)
    workers = parser.add_mutually_exclusive_group()
    workers.add_argument("--jobs", type=int, default=1, metavar="N", help="work in N local processes")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="work on a Dask cluster (needs the dask extra)")


def _add_energy_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("body", metavar="BODY", help=BODY_HELP)
    _add_reading_options(parser)
    add("--ms", type=float, required=True, help="the saturation magnetization in A/m")
    add("--unit", choices=METRES, required=True, help="the unit of the body's lengths")
    add("--plot", metavar="FILE", help="draw the energy against direction")
    _add_backend(parser)


def _add_sample_and_map_options(parser: ArgumentParser) -> None:
    """Add the options that `stray` and `phase` share."""
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="a magnetization (.tec, .ovf, .omf, .vtk, .vti, .h5, ..., also gzipped), or a BODY as for `field`",
    )
    add("--unit", choices=METRES, required=True, help="of all lengths here, and of the file's unless it states its own")
    add("--ms", type=saturation, help="in A/m, for a file of unit vectors: one number, or REGION=MS,REGION=MS")
    add("--step", type=int, metavar="N", help="which of the file's states, from 0 (default: the last)")
    add("--values-at", choices=("nodes", "centers"), help="whether a VTK grid's points are cells' corners or centres")
    add("--thickness", type=float, metavar="T", help="of the cells, for a file that has a single layer of points")
    add("--magnetization", type=numbers, metavar="MX,MY,MZ", help="in A/m, for a BODY")
    _add_reading_options(parser)
    add("--pixels", type=int, default=256, metavar="N", help="along each side (default 256)")
    add("--width", type=float, metavar="W", help="between the outermost pixels (default: fits the sample)")
    add("--center", type=numbers, metavar="X,Y", help="of the map (default: the centroid)")
    add("-o", "--output", metavar="FILE", help="write .nc or .tif")
    add("--plot", metavar="FILE", help="draw the map")
    add("--tol", type=float, default=1e-6, help="bound on the error, over the largest value (default 1e-6)")
    _add_backend(parser)


def _add_stray_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--height", type=float, required=True, metavar="H", help="of the plane, above the top of the sample")
    add("--axis", type=axis, default="z", help="the sensor's: x, y, z or X,Y,Z (default z)")
    _add_sample_and_map_options(parser)


def _add_phase_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--tilt", type=float, default=0.0, metavar="DEGREES", help="turn the sample about its centroid, right-handed")
    add("--tilt-axis", choices=("x", "y"), default="x")
    _add_sample_and_map_options(parser)


def _add_correct_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("data", metavar="DATA", help="a magnetometer's file, a table or an .xlsx workbook")
    add("-o", "--output", metavar="FILE.csv", required=True)
    add("--plot", metavar="FILE", help="draw the data before and after")
    add("--body", help=BODY_HELP)
    _add_reading_options(parser)
    add("--unit", choices=METRES, help="the unit of the body's lengths, and of --volume")
    add("--axis", type=axis, default="z", help="the field's direction: x, y, z or X,Y,Z (default z)")
    add(
        "--chi",
        type=susceptibility,
        default=0.0,
        metavar="X",
        help="from -1 to inf (default 0), or auto for each row's own",
    )
    add("--fluxmetric", action="store_true", help="use the fluxmetric factor, for a coil round the sample's middle")
    add("-N", "--factor", type=float, metavar="N", help="use this factor (SI, 0 to 1) in place of the body's")
    add("--volume", type=float, help="in the cube of --unit, in place of the body's")
    add("--mass", type=float, metavar="GRAMS", help="in g; with --density it gives the volume")
    add("--density", type=float, metavar="G_PER_CM3", help="in g/cm³")
    add("--field-unit", metavar="UNIT", help="Oe, kOe, T, mT, A/m or kA/m, where the file states none")
    add("--moment-unit", metavar="UNIT", help="emu, Am2, emu/cm3, emu/g, A/m or kA/m, where the file states none")
    add("--field-column", metavar="COLUMN", help="its title, or its number from 1")
    add("--moment-column", metavar="COLUMN", help="its title, or its number from 1")
    add(
        "--field", type=float, metavar="H", help="a constant field in --field-unit, or an AC drive, that the file lacks"
    )
    add("--field-is", choices=("applied", "internal"), help="which field the file holds, where its titles do not tell")
    add("--ac", action="store_true", help="take the AC rows of a file that has DC rows too")
    add("--curve", metavar="CURVE", help="take one of the file's curves, by its number or its name")
    add("--sheet", metavar="SHEET", help="of a workbook: its name, or its number from 1")
    add("--decimal", choices=("point", "comma"), help="the decimal mark, where the numbers leave it open")


def _add_check_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--speed", action="store_true", help="instead, time two fields on each back end beside six bare FFTs"
    )


COMMANDS = (
    Command("field", "the tensor at every point of a grid", _add_field_options),
    Command("factors", "the volume-averaged tensor and its factors, for one body or many", _add_factors_options),
    Command("energy", "easy and hard axes, the energy barrier and the anisotropy constants", _add_energy_options),
    Command("stray", "the stray field on a plane above a magnetized sample", _add_stray_options),
    Command("phase", "the magnetic phase that a sample gives an electron beam", _add_phase_options),
    Command("correct", "correct a measured loop or susceptibility for the demagnetizing field", _add_correct_options),
    Command("check", "test each back end that is found against the NumPy reference", _add_check_options),
)
