"""`beleggia phase`"""

from argparse import Namespace

import numpy as np

from ..io.maps import Map
from ..tools import arguments
from ..tools.constants import METRES
from .printing import print_facts, save_picture
from .sample import pixels_of, reach_of, sample_facts, sample_of


def run(options: Namespace) -> int:
    tilt, magnets, metres = arguments.number("--tilt", options.tilt), sample_of(options), METRES[options.unit]
    if tilt:
        centre, axis, angle = (
            magnets.centroids[0],
            arguments.direction("--tilt-axis", options.tilt_axis),
            np.radians(tilt),
        )
        across = np.cross(np.eye(3), axis)
        turn = np.eye(3) + np.sin(angle) * across + (1 - np.cos(angle)) * across @ across
        magnets = magnets.translated(-centre).rotated(turn).translated(centre)
    grid = pixels_of(options, magnets, 4 * reach_of(magnets), 0.0)
    pixels = grid.points()[:, :, 0, :2]
    # The phase is a flux, and so grows as the square of the unit.
    phase = magnets.phase(pixels, tol=options.tol, backend=options.backend, progress=True) * metres**2
    thickness = magnets.thickness(pixels)

    facts = sample_facts(options, magnets, grid)
    facts["beam"] = "along +z" + f", with the sample tilted by {tilt:g}° about {options.tilt_axis}" * bool(tilt)
    facts["phase"] = f"from {phase.min():.6g} to {phase.max():.6g} rad"
    facts["thickness"] = f"up to {thickness.max():.6g} {options.unit}"
    if options.output is not None:
        layers = {
            "phase": (phase, "magnetic phase", "rad"),
            "thickness": (thickness * metres, "thickness along the beam", "m"),
        }
        Map(grid, options.unit, layers, {"tilt": tilt, "tilt_axis": options.tilt_axis, "tol": options.tol}).save(
            options.output
        )
        facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.phase(phase, grid, magnets, unit=options.unit), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return 0
