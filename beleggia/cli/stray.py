"""`beleggia stray`"""

from argparse import Namespace

import numpy as np

from ..io.maps import Map
from ..tools import arguments
from .printing import direction_text, print_facts, save_picture
from .sample import pixels_of, reach_of, sample_facts, sample_of


def run(options: Namespace) -> int:
    axis, height = arguments.direction("--axis", options.axis), arguments.number("--height", options.height)
    if height < 0:
        raise arguments.refusal("--height", "zero or more, since it is measured from the top of the sample", height)
    magnets = sample_of(options)
    top = float(magnets._assembly.frame.world(magnets._assembly.group.boxes[1, 0])[2])
    level = top + height
    grid = pixels_of(options, magnets, 3 * reach_of(magnets) + 4 * (level - magnets.centroids[0, 2]), level)
    field = magnets.field(grid, tol=options.tol, backend=options.backend, progress=True)
    B, along = field.B[:, :, 0], options.axis if isinstance(options.axis, str) else direction_text(axis)
    sensed = B @ axis

    facts = sample_facts(options, magnets, grid)
    facts["plane"] = f"z = {level:.9g} {options.unit}, {height:g} above the top"
    facts[f"B along {along}"] = f"from {sensed.min():.6g} to {sensed.max():.6g} T"
    if options.output is not None:
        layers = {"B": (sensed, f"flux density along {along}", "T")}
        layers |= {
            f"B{name}": (values, f"flux density, {name}", "T")
            for name, values in zip("xyz", np.moveaxis(B, 2, 0), strict=True)
        }
        attributes = {"height": height, "z": level, "sensor_axis": axis.tolist(), "tol": options.tol}
        Map(grid, options.unit, layers, attributes).save(options.output)
        facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.stray(field, options.axis, unit=options.unit), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return 0
