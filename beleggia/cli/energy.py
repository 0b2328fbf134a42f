"""`beleggia energy` reports the shape anisotropy of a uniformly magnetized body.

Along a principal axis with the factor N, the energy density is K_d N, with K_d = µ0 Ms² / 2. The anisotropy constants
are K_d times the differences of the factors. The lowest path from one end of the easy axis to the other leads over the
intermediate axis, which sets the barrier.
"""

from argparse import Namespace

from ..factors.magnetometric import magnetometric
from ..factors.mean_tensor import TRIAXIAL, MeanTensor, factor_gap
from ..tools import arguments
from ..tools.constants import BOLTZMANN, ELECTRON_VOLT, METRES, MU_0
from . import status
from .body_option import body_of
from .destinations import check_destinations, save_picture
from .printing import principal_directions, print_facts

# The barrier is also stated in kT at this temperature, in K.
ROOM_TEMPERATURE = 300


def run(options: Namespace) -> int:
    check_destinations(None, options.plot, [options.body])
    Ms = arguments.positive("--ms", options.ms)
    metres = METRES[options.unit]
    mean = magnetometric(body_of(options.body, options), backend=options.backend)

    facts = {"body": options.body, **_energy_facts(mean, Ms, mean.volume * metres**3)}
    if options.plot is not None:
        save_picture(lambda plot: plot.energy(mean, Ms, metres=metres), options.plot)
        facts["picture"] = options.plot
    print_facts(facts)
    return status.SUCCESS


def _energy_facts(mean: MeanTensor, Ms: float, volume: float) -> dict[str, str]:
    """`Ms` is in A/m and `volume` in m³."""
    K_d = MU_0 * Ms**2 / 2
    # These differences from the easy axis's factor are exactly zero if the error could account for them.
    intermediate_gap = factor_gap(mean, 0, 1)
    hard_gap = factor_gap(mean, 0, 2)

    facts = {"volume": f"{volume:.6g} m³", "Ms": f"{Ms:.6g} A/m", "anisotropy": mean.anisotropy}
    for title, direction, factor in principal_directions(mean):
        facts[title] = f"{direction}  N = {factor:.6f}  E = {K_d * volume * factor:.6g} J"
    facts["barrier"] = _barrier_text(K_d * volume * intermediate_gap)
    if mean.anisotropy == TRIAXIAL:
        facts["barrier"] += " (over the intermediate axis)"
    facts["hard - easy"] = f"{K_d * volume * hard_gap:.6g} J"
    facts["K_intermediate"] = f"{K_d * intermediate_gap:.6g} J/m³"
    facts["K_hard"] = f"{K_d * hard_gap:.6g} J/m³   (E / V = const + K_intermediate m_intermediate² + K_hard m_hard²)"
    # This is 2 K_intermediate / (µ0 Ms).
    facts["anisotropy field"] = f"{Ms * intermediate_gap:.6g} A/m"
    facts["error of N"] = f"{mean.error:.1e}"
    return facts


def _barrier_text(joules: float) -> str:
    electron_volts = joules / ELECTRON_VOLT
    in_kT = joules / (BOLTZMANN * ROOM_TEMPERATURE)
    return f"{joules:.6g} J = {electron_volts:.6g} eV = {in_kT:.6g} kT at {ROOM_TEMPERATURE} K"
