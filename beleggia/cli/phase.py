"""`beleggia phase` computes the magnetic phase that a sample gives an electron beam along +z, and its thickness."""

from argparse import Namespace

import numpy as np

from ..io.maps import Map
from ..magnets.magnets import Magnets
from ..tools import arguments
from ..tools.constants import METRES
from . import status
from .destinations import check_map_destinations, save_picture
from .pixels import lateral_reach, map_grid, map_text
from .printing import print_facts
from .sample import sample_facts, sample_of

# By default the map is twice as wide as the sample, so that it shows the flux returning around it.
WIDTH_IN_REACHES = 4


def run(options: Namespace) -> int:
    tilt = arguments.number("--tilt", options.tilt)
    check_map_destinations(options)
    magnets = sample_of(options)
    if tilt:
        magnets = _tilted(magnets, arguments.direction("--tilt-axis", options.tilt_axis), np.radians(tilt))
    grid = map_grid(options, magnets, WIDTH_IN_REACHES * lateral_reach(magnets), z=0.0)
    pixels = grid.points()[:, :, 0, :2]
    # The library takes the lengths for metres. The phase is a flux, and so scales as the square of their true unit.
    metres = METRES[options.unit]
    phase = magnets.phase(pixels, tol=options.tol, backend=options.backend, progress=True) * metres**2
    thickness = magnets.thickness(pixels)

    facts = sample_facts(options, magnets)
    facts["map"] = map_text(grid, options.unit)
    facts["beam"] = "along +z"
    if tilt:
        facts["beam"] += f", with the sample tilted by {tilt:g}° about {options.tilt_axis}"
    facts["phase"] = f"from {phase.min():.6g} to {phase.max():.6g} rad"
    facts["thickness"] = f"up to {thickness.max():.6g} {options.unit}"
    if options.output is not None:
        layers = {
            "phase": (phase, "magnetic phase", "rad"),
            "thickness": (thickness * metres, "thickness along the beam", "m"),
        }
        attributes = {"tilt": tilt, "tilt_axis": options.tilt_axis, "tol": options.tol}
        Map(grid, options.unit, layers, attributes).save(options.output)
        facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.phase(phase, grid, magnets, unit=options.unit), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return status.SUCCESS


def _tilted(magnets: Magnets, axis: np.ndarray, angle: float) -> Magnets:
    """Turn the sample about its centroid, right-handed about a unit vector, by an angle in radians."""
    # This is Rodrigues' formula, with the matrix K for which K v = axis × v.
    K = np.cross(np.eye(3), axis)
    rotation = np.eye(3) + np.sin(angle) * K + (1 - np.cos(angle)) * K @ K
    centroid = magnets.centroids[0]
    return magnets.translated(-centroid).rotated(rotation).translated(centroid)
