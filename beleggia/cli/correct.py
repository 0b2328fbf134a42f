"""`beleggia correct`"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .. import arguments
from ..constants import METRES
from ..errors import InputError
from ..measured import correct, read_loop
from .output import body_of, checked_outputs, print_facts, save_picture

READING = ("field_unit", "moment_unit", "field_column", "moment_column", "decimal")


def run(options: Namespace) -> int:
    checked_outputs(options.output, options.plot, [options.data, options.body])
    loop = read_loop(options.data, **{name: getattr(options, name) for name in READING})
    body = None if options.body is None else body_of(options)
    if options.volume is not None and options.unit is None:
        raise InputError("--volume needs --unit, in whose cube it is measured")

    def in_si(name: str, factor: float) -> float | None:
        value = getattr(options, name)
        return None if value is None else arguments.positive(f"--{name}", value) * factor

    corrected = correct(
        loop,
        body,
        unit=options.unit,
        axis=options.axis,
        chi=options.chi,
        N=options.factor,
        flux=options.fluxmetric,
        volume=in_si("volume", METRES[options.unit or "m"] ** 3),
        mass=in_si("mass", 1e-3),
        density=in_si("density", 1e3),
    )
    corrected.save(options.output)

    kind = "fluxmetric" if options.fluxmetric else "magnetometric"
    origin = (
        f"{kind}, {options.body} along {options.axis}, chi = {options.chi:g}" if options.factor is None else "given"
    )
    source = "given" if options.volume else "mass over density" if options.density else f"the body's, in {options.unit}"
    facts = {"data": options.data, **loop.description}
    facts |= {
        "rows": f"{len(loop):,} used, {loop.skipped:,} with no measurement skipped",
        "volume": "not needed" if corrected.volume is None else f"{corrected.volume:.6g} m³ ({source})",
        "N": f"{corrected.N:.6g} ({origin})",
        "largest M": f"{np.abs(corrected.M).max():.6g} A/m",
        "saved": options.output,
    }
    if options.plot is not None:
        save_picture(lambda plot: plot.loop(corrected, title=Path(options.data).name), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return 0
