"""`beleggia correct` corrects a magnetometer's data for the demagnetizing field, and writes them as CSV."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from ..conversion.region_names import listed
from ..measured import CorrectedLoop, Loop, correct, read_loop
from ..measured.curves import NOTHING, Curve
from ..measured.loop import NO_MEASUREMENT
from ..tools import arguments
from ..tools.constants import METRES
from ..tools.errors import InputError
from . import status
from .body_option import body_of
from .destinations import check_destinations, save_picture
from .printing import print_facts

# These options go to `read_loop` under the same names.
READ_LOOP_OPTIONS = (
    "field_unit",
    "moment_unit",
    "field_column",
    "moment_column",
    "decimal",
    "field",
    "field_is",
    "ac",
    "curve",
    "sheet",
)
# These turn --mass in g and --density in g/cm³ into SI.
GRAM = 1e-3
GRAM_PER_CM3 = 1e3
# A curve's name is cut to this many letters, so that its line of the report stays short.
MOST_NAME_LETTERS = 60


def run(options: Namespace) -> int:
    check_destinations(options.output, options.plot, [options.data, options.body])
    loop = read_loop(options.data, **{name: getattr(options, name) for name in READ_LOOP_OPTIONS})
    body = None if options.body is None else body_of(options.body, options)
    if options.volume is not None and options.unit is None:
        raise InputError("--volume needs --unit, in whose cube it is measured")
    corrected = correct(
        loop,
        body,
        unit=options.unit,
        axis=options.axis,
        chi=options.chi,
        N=options.factor,
        flux=options.fluxmetric,
        volume=_in_si("--volume", options.volume, METRES[options.unit or "m"] ** 3),
        mass=_in_si("--mass", options.mass, GRAM),
        density=_in_si("--density", options.density, GRAM_PER_CM3),
    )
    corrected.save(options.output)

    facts = {"data": options.data, **_data_facts(loop), **_correction_facts(corrected, options)}
    facts["saved"] = options.output
    if options.plot is not None:
        save_picture(lambda plot: plot.loop(corrected, title=Path(options.data).name), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return status.SUCCESS


def _in_si(option: str, value: float | None, unit_in_si: float) -> float | None:
    return None if value is None else arguments.positive(option, value) * unit_in_si


def _data_facts(loop: Loop) -> dict[str, str]:
    """Say how the file was understood."""
    facts = dict(loop.description)
    # The rows with no measurement are always counted, even if there are none.
    skipped = {NO_MEASUREMENT: 0} | loop.left_out
    skipped_texts = [f"{count:,} {reason} skipped" for reason, count in skipped.items()]
    facts["rows"] = ", ".join([f"{len(loop):,} used", *skipped_texts])
    if len(loop.curves) > 1:
        facts["curves"] = listed([_curve_text(curve) for curve in loop.curves], "\n")
    return facts


def _curve_text(curve: Curve) -> str:
    name = f" {curve.name[:MOST_NAME_LETTERS]!r}" if curve.name else ""
    against = "" if curve.swept == NOTHING else f" against {curve.swept}"
    return f"{curve.number}{name}: {len(curve.rows):,} rows{against}"


def _correction_facts(corrected: CorrectedLoop, options: Namespace) -> dict[str, str]:
    facts = {}
    if corrected.volume is None:
        facts["volume"] = "not needed"
    else:
        facts["volume"] = f"{corrected.volume:.6g} m³ ({corrected.volume_source})"
    facts["N"] = f"{corrected.factor_text} ({_origin_of_factor(corrected, options)})"
    if corrected.loop.has_field:
        facts["largest M"] = f"{np.abs(corrected.M).max():.6g} A/m"
        if corrected.loop.is_ac:
            facts["largest M"] += " (the AC amplitude)"
    chi = corrected.chi_internal[np.isfinite(corrected.chi_internal)].real
    if len(chi):
        facts["internal chi"] = f"{chi.min():.6g} to {chi.max():.6g} (SI)"
    return facts


def _origin_of_factor(corrected: CorrectedLoop, options: Namespace) -> str:
    if options.factor is not None:
        return "given"
    kind = "fluxmetric" if options.fluxmetric else "magnetometric"
    chi = "each row's chi" if options.chi == "auto" else f"chi = {options.chi:g}"
    return f"{kind}, {options.body} along {options.axis}, {chi}, error {corrected.N_error:.1e}"
