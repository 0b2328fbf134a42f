"""Physical constants and units of length."""

# CODATA 2022, in SI units.
MU_0 = 1.25663706127e-6
BOLTZMANN = 1.380649e-23
ELECTRON_VOLT = 1.602176634e-19
# e / ħ, in rad per T m².
PHASE_PER_FLUX = 2 * 3.141592653589793 * ELECTRON_VOLT / 6.62607015e-34

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
