"""Read the sample of `stray` and `phase`: a file that holds a magnetization, or a BODY with --magnetization.

Either becomes `Magnets` of one body, with M in A/m and lengths in --unit, not in metres.
"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ..io.files import naming
from ..io.magnetization.stored import MagnetizationOptions
from ..magnets.magnets import Magnets
from ..reading.names import is_file_name
from ..reading.simulations import (
    PARSERS,
    format_suffix,
    magnets_from,
    note_tiny_cells,
    stated_metres,
    stored_in,
    tell_notes,
)
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError
from .body_option import body_of

# Nobody gives lengths in a unit that is a millionth of the sample, so a wider one suggests a wrong unit in the file.
IMPLAUSIBLE_WIDTH = 1e6


def sample_of(options: Namespace) -> Magnets:
    if options.magnetization is not None:
        _refuse_unused(options, ("ms", "step", "values_at", "thickness"), "with --magnetization")
        return Magnets(body_of(options.file, options), arguments.vector("--magnetization", options.magnetization))
    if _is_only_a_body(options.file):
        raise InputError(f"{options.file} holds no magnetization, so --magnetization MX,MY,MZ must be given, in A/m")
    _refuse_unused(options, ("region", "threshold", "repair"), "for a file that holds a magnetization")
    return _magnets_in_file(options)


def _is_only_a_body(name: str) -> bool:
    """Tell whether this is a shape, or a file in a format with no M. A missing file is left to its reader."""
    if format_suffix(name) in PARSERS:
        return False
    return Path(name).exists() or not is_file_name(name)


def _refuse_unused(options: Namespace, names: tuple[str, ...], when: str) -> None:
    for name in names:
        value = getattr(options, name)
        # An option that was left out is None, or False for a flag. A zero was typed.
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} must be left out {when}")


def _magnets_in_file(options: Namespace) -> Magnets:
    """Read the file, and warn if the sample's size suggests that its lengths were taken in the wrong unit."""
    stored = stored_in(options.file, MagnetizationOptions(options.step, options.values_at))
    metres_per_unit = METRES[options.unit]
    scale = arguments.one_or_three("--scale", options.scale)
    # If a file states its unit, its lengths are converted. Otherwise they are taken to be in --unit.
    metres_per_file_unit = stated_metres(stored)
    if metres_per_file_unit is not None:
        scale = scale * metres_per_file_unit / metres_per_unit
    with naming(options.file):
        magnets = magnets_from(stored, scale, options.ms, options.thickness)

    if metres_per_file_unit is not None:
        width = np.ptp(magnets.bounds, axis=0).max()
        if width > IMPLAUSIBLE_WIDTH:
            stored.notes.append(
                f"the file's lengths are in {stored.length_units[0]}, "
                f"so the sample is {width:.3g} {options.unit} wide; --scale changes that"
            )
    # The note on cells smaller than an atom ends "If the file's lengths are in metres, correct <what_to_correct>".
    what_to_correct = f"that with --scale {1 / metres_per_unit:g}" if metres_per_file_unit is None else "--scale"
    note_tiny_cells(stored, magnets, metres_per_unit, what_to_correct)
    tell_notes(stored, options.file)
    return magnets


def material_bounds(magnets: Magnets) -> np.ndarray:
    """Give the sample's lowest and highest corner, (2, 3). Unlike `Magnets.bounds`, they leave out empty cells."""
    assembly = magnets._assembly
    # `boxes` has the two corners of each body, (2, bodies, 3), and a sample is one body.
    return assembly.frame.world(assembly.group.boxes[:, 0])


def sample_facts(options: Namespace, magnets: Magnets) -> dict[str, str]:
    sides = " × ".join(f"{side:.4g}" for side in np.ptp(magnets.bounds, axis=0))
    description = f"{options.file}: {sides} {options.unit}"
    if magnets.volumes.size > 1:
        description += f", {magnets.volumes.size:,} cells"
    # Adding zero turns -0.0 into 0.0.
    moment = magnets.moment * METRES[options.unit] ** 3 + 0.0
    components = ", ".join(f"{component:.6g}" for component in moment)
    return {"sample": description, "moment": f"({components}) A m²"}
