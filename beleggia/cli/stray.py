"""`beleggia stray` computes B on a plane above a sample, as a scanning magnetic microscope measures it."""

from argparse import Namespace

import numpy as np

from ..io.maps import Map
from ..magnets.magnets import Magnets
from ..tools import arguments
from . import status
from .destinations import check_map_destinations, save_picture
from .pixels import lateral_reach, map_grid, map_text
from .printing import direction_text, print_facts
from .sample import material_bounds, sample_facts, sample_of


def run(options: Namespace) -> int:
    sensor_axis = arguments.direction("--axis", options.axis)
    height = arguments.number("--height", options.height)
    if height < 0:
        raise arguments.refusal("--height", "zero or more, since it is measured from the top of the sample", height)
    check_map_destinations(options)
    magnets = sample_of(options)
    top = float(material_bounds(magnets)[1, 2])
    z = top + height
    grid = map_grid(options, magnets, _default_width(magnets, z), z)
    # B does not change when all lengths are scaled, so it is in T whatever --unit is.
    field = magnets.field(grid, tol=options.tol, backend=options.backend, progress=True)
    B = field.B[:, :, 0]
    sensed = B @ sensor_axis

    axis_name = options.axis if isinstance(options.axis, str) else direction_text(sensor_axis)
    facts = sample_facts(options, magnets)
    facts["map"] = map_text(grid, options.unit)
    facts["plane"] = f"z = {z:.9g} {options.unit}, {height:g} above the top"
    facts[f"B along {axis_name}"] = f"from {sensed.min():.6g} to {sensed.max():.6g} T"
    if options.output is not None:
        layers = {"B": (sensed, f"flux density along {axis_name}", "T")}
        for name, component in zip("xyz", np.moveaxis(B, 2, 0), strict=True):
            layers[f"B{name}"] = (component, f"flux density, {name}", "T")
        attributes = {"height": height, "z": z, "sensor_axis": sensor_axis.tolist(), "tol": options.tol}
        Map(grid, options.unit, layers, attributes).save(options.output)
        facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.stray(field, options.axis, unit=options.unit), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return status.SUCCESS


def _default_width(magnets: Magnets, z: float) -> float:
    """Take one and a half times the sample's width, and more for a high plane, over which the field spreads.

    Twice the height to each side of a dipole, |B| has fallen to about a sixth of its peak or less.
    """
    height_above_centroid = z - magnets.centroids[0, 2]
    return 3 * lateral_reach(magnets) + 4 * height_above_centroid
