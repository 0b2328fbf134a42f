"""`beleggia energy`"""

from argparse import Namespace

from ..factors.magnetometric import magnetometric
from ..factors.mean_tensor import TRIAXIAL, factor_gap
from ..tools import arguments
from ..tools.constants import BOLTZMANN, ELECTRON_VOLT, METRES, MU_0
from .printing import axis_texts, body_of, checked_outputs, print_facts, save_picture

ROOM_TEMPERATURE = 300


def run(options: Namespace) -> int:
    checked_outputs(None, options.plot, [options.body])
    saturation, metres = arguments.positive("--ms", options.ms), METRES[options.unit]
    mean = magnetometric(body_of(options), backend=options.backend)
    volume, density = mean.volume * metres**3, MU_0 * saturation**2 / 2
    lower, whole = factor_gap(mean, 0, 1), factor_gap(mean, 0, 2)
    facts = {"body": options.body, "volume": f"{volume:.6g} m³", "Ms": f"{saturation:.6g} A/m"}
    facts["anisotropy"] = mean.anisotropy
    for title, direction, factor in axis_texts(mean):
        facts[title] = f"{direction}  N = {factor:.6f}  E = {density * volume * factor:.6g} J"
    barrier = density * volume * lower
    thermal = barrier / (BOLTZMANN * ROOM_TEMPERATURE)
    facts |= {
        "barrier": f"{barrier:.6g} J = {barrier / ELECTRON_VOLT:.6g} eV = {thermal:.6g} kT at {ROOM_TEMPERATURE} K"
        + " (over the intermediate axis)" * (mean.anisotropy == TRIAXIAL),
        "hard - easy": f"{density * volume * whole:.6g} J",
        "K_intermediate": f"{density * lower:.6g} J/m³",
        "K_hard": f"{density * whole:.6g} J/m³   (E / V = const + K_intermediate m_intermediate² + K_hard m_hard²)",
        "anisotropy field": f"{saturation * lower:.6g} A/m",
        "error of N": f"{mean.error:.1e}",
    }
    if options.plot is not None:
        save_picture(lambda plot: plot.energy(mean, saturation, metres=metres), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return 0
