"""Physical constants and units of length."""

# CODATA 2022, in N/A².
MU_0 = 1.25663706127e-6

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
