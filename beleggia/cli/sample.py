"""What `stray` and `phase` share: the sample, with its lengths in --unit, and the pixels of its map."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ..grid import Grid
from ..io.files import naming
from ..io.magnetization.stored import Choices
from ..io.maps import map_suffix
from ..magnets.magnets import Magnets
from ..reading.bodies import Reading
from ..reading.magnets import (
    PARSERS,
    format_suffix,
    magnets_from,
    note_tiny_cells,
    stated_metres,
    stored_in,
    tell_notes,
)
from ..reading.names import body_named, is_file_name
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError
from .printing import checked_outputs

MOST_PIXELS = 16_384
# In --unit. Nobody gives lengths in a unit that is a millionth of the sample.
IMPLAUSIBLE_WIDTH = 1e6


def sample_of(options: Namespace) -> Magnets:
    checked_outputs(options.output, options.plot, [options.file])
    if options.output is not None:
        map_suffix(options.output)
    if options.magnetization is not None:
        _refuse_unused(options, ("ms", "step", "values_at", "thickness"), "with --magnetization")
        body = body_named(options.file, Reading(options.scale, options.region, options.threshold, options.repair))
        return Magnets(body, arguments.vector("--magnetization", options.magnetization))
    if format_suffix(options.file) not in PARSERS and (Path(options.file).exists() or not is_file_name(options.file)):
        raise InputError(f"{options.file} holds no magnetization, so --magnetization MX,MY,MZ must be given, in A/m")
    _refuse_unused(options, ("region", "threshold", "repair"), "for a file that holds a magnetization")
    return _magnets_in_file(options)


def _magnets_in_file(options: Namespace) -> Magnets:
    stored = stored_in(options.file, Choices(options.step, options.values_at))
    unit = METRES[options.unit]
    scale = arguments.one_or_three("--scale", options.scale)
    # A file that states its own unit keeps it.
    if (metres := stated_metres(stored)) is not None:
        scale = scale * metres / unit
    with naming(options.file):
        magnets = magnets_from(stored, scale, options.ms, options.thickness)
    if metres is not None and (size := np.ptp(magnets.bounds, axis=0).max()) > IMPLAUSIBLE_WIDTH:
        stored.notes.append(
            f"the file's lengths are in {stored.length_units[0]}, "
            f"so the sample is {size:.3g} {options.unit} wide; --scale changes that"
        )
    note_tiny_cells(stored, magnets, unit, "--scale" if metres is not None else f"that with --scale {1 / unit:g}")
    tell_notes(stored, options.file)
    return magnets


def _refuse_unused(options: Namespace, names: tuple[str, ...], when: str) -> None:
    for name in names:
        if getattr(options, name) is not None and getattr(options, name) is not False:
            raise InputError(f"--{name.replace('_', '-')} must be left out {when}")


def pixels_of(options: Namespace, magnets: Magnets, usual_width: float, level: float) -> Grid:
    """A square about the centroid, whose outermost pixels lie the width apart."""
    count = arguments.whole_number("--pixels", options.pixels, 2, MOST_PIXELS)
    width = usual_width if options.width is None else arguments.positive("--width", options.width)
    centre = magnets.centroids[0, :2] if options.center is None else arguments.vectors("--center", options.center, 2)
    return Grid((count, count, 1), width / (count - 1), (*centre, level))


def reach_of(magnets: Magnets) -> float:
    """How far the material's shadow extends from the centroid."""
    return float(
        np.abs(magnets._assembly.frame.world(magnets._assembly.group.boxes[:, 0]) - magnets.centroids)[:, :2].max()
    )


def sample_facts(options: Namespace, magnets: Magnets, grid: Grid) -> dict[str, str]:
    unit, count = options.unit, magnets.volumes.size
    sides = " × ".join(f"{side:.4g}" for side in np.ptp(magnets.bounds, axis=0))
    moment = ", ".join(f"{part:.6g}" for part in magnets.moment * METRES[unit] ** 3 + 0.0)
    centre = arguments.place_text(np.array(grid.center[:2]))
    return {
        "sample": f"{options.file}: {sides} {unit}" + f", {count:,} cells" * (count > 1),
        "moment": f"({moment}) A m²",
        "map": f"{grid.shape[0]} × {grid.shape[1]} pixels of {grid.spacing[0]:.6g} {unit}, about {centre}",
    }
