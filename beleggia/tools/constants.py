"""Physical constants and units of length."""

from math import pi

# These are the values of CODATA 2022, in SI units.
MU_0 = 1.25663706127e-6
BOLTZMANN = 1.380649e-23
PLANCK = 6.62607015e-34
# In J. It is also the elementary charge e in C.
ELECTRON_VOLT = 1.602176634e-19
# This is e / ħ, in rad per T m²: the Aharonov-Bohm phase of an electron for each unit of enclosed flux.
PHASE_PER_FLUX = 2 * pi * ELECTRON_VOLT / PLANCK

# This gives the size of each unit of length that a user may name.
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
