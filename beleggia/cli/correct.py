"""`beleggia correct`"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ..conversion.model import listed
from ..measured import correct, read_loop
from ..measured.curves import NOTHING, Curve
from ..measured.loop import NO_MEASUREMENT
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError
from .printing import body_of, checked_outputs, print_facts, save_picture

READING: tuple[str, ...] = ("field_unit", "moment_unit", "field_column", "moment_column", "decimal")
READING += ("field", "field_is", "ac", "curve", "sheet")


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
    chi = "each row's chi" if options.chi == "auto" else f"chi = {options.chi:g}"
    origin = f"{kind}, {options.body} along {options.axis}, {chi}, error {corrected.N_error:.1e}"
    left_out = ({NO_MEASUREMENT: 0} | loop.left_out).items()
    facts = {"data": options.data, **loop.description}
    facts["rows"] = ", ".join([f"{len(loop):,} used", *(f"{count:,} {why} skipped" for why, count in left_out)])
    if len(loop.curves) > 1:
        facts["curves"] = listed([_curve_text(curve) for curve in loop.curves], "\n")
    facts["volume"] = (
        "not needed" if corrected.volume is None else f"{corrected.volume:.6g} m³ ({corrected.volume_source})"
    )
    facts["N"] = f"{corrected.factor_text} ({origin if options.factor is None else 'given'})"
    if loop.has_field:
        facts["largest M"] = f"{np.abs(corrected.M).max():.6g} A/m" + " (the AC amplitude)" * loop.is_ac
    if len(known := corrected.chi_internal[np.isfinite(corrected.chi_internal)].real):
        facts["internal chi"] = f"{known.min():.6g} to {known.max():.6g} (SI)"
    facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.loop(corrected, title=Path(options.data).name), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return 0


def _curve_text(curve: Curve) -> str:
    name = f" {curve.name[:60]!r}" * bool(curve.name)
    return f"{curve.number}{name}: {len(curve.rows):,} rows" + f" against {curve.swept}" * (curve.swept != NOTHING)
