"""A `CorrectedLoop` holds a loop with its M and N, and derives the fields and the susceptibilities from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..io.files import PathLike
from . import curves
from .corrected_csv import ArraysByTitle, EntriesByTitle, as_real_and_imaginary, write_csv
from .loop import DRIFT_SECTION, Loop


@dataclass(frozen=True, eq=False, repr=False)
class CorrectedLoop:
    """This is the result of `correct`. For AC data, M and the fields are complex, with the sign of `Loop.signal`.

    Attributes
    ----------
    M, M_error : ndarray, (n,)
        In A/m.
    N : float or ndarray, (n,)
        With chi="auto", one for each row.
    N_error : float
        With chi="auto", the largest of any row.
    volume : float or None
        In m³, if the data needed one.

    Examples
    --------
    >>> loop = bg.measured.Loop.from_arrays([0, 200], [0, 0.3], "kA/m", "emu")
    >>> corrected = bg.measured.correct(loop, bg.box(1, 1, 1), unit="mm")
    >>> corrected.M.round().tolist(), round(corrected.N, 6)
    ([0.0, 300000.0], 0.333333)
    """

    loop: Loop
    M: np.ndarray
    N: Any
    volume: float | None
    M_error: np.ndarray | None = None
    N_error: float = 0.0
    volume_source: str = ""  # where the volume comes from, in words for the user

    @property
    def H_applied(self) -> np.ndarray:
        """This is the applied field in A/m, (n,). If the file gave the internal field, it is worked back from that."""
        if self.loop.field_is == "internal":
            return self.loop.applied + self.N * self.M
        return self.loop.applied

    @property
    def H_internal(self) -> np.ndarray:
        """This is H_applied - N M in A/m, (n,). It is NaN for a remanence, which is not the M that was in the field."""
        if self.loop.is_remanence:
            return np.full(len(self.M), np.nan)
        if self.loop.field_is == "internal":
            return self.loop.applied
        return self.loop.applied - self.N * self.M

    @property
    def amplitudes(self) -> np.ndarray:
        """These are M, H_applied and H_internal in one array, (3, n)."""
        return np.array([self.M, self.H_applied, self.H_internal])

    @property
    def has_susceptibility(self) -> np.ndarray:
        """This marks the rows where M / H is a susceptibility, (n,).

        They are those of AC data, of a file of susceptibilities, of runs at constant field, and all with chi="auto".
        """
        loop = self.loop
        if loop.is_remanence:
            return np.full(len(loop), False)
        has_factor_per_row = np.ndim(self.N) > 0
        marked = np.full(len(loop), loop.is_ac or loop.is_susceptibility or has_factor_per_row)
        for curve in loop.curves:
            if curve.swept != curves.FIELD and curve.number != DRIFT_SECTION:
                marked[curve.rows] = True
        return marked

    @property
    def chi_external(self) -> np.ndarray:
        """This is M / H_applied in SI, (n,). It is NaN where that is no susceptibility, as along a loop."""
        return self._as_susceptibility(self.M, self.H_applied)

    @property
    def chi_internal(self) -> np.ndarray:
        """This is M / H_internal in SI, (n,). It is NaN wherever `chi_external` is."""
        return self._as_susceptibility(self.M, self.H_internal)

    def _as_susceptibility(self, magnetization: np.ndarray, field: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(self.has_susceptibility & (self.H_applied != 0), magnetization / field, np.nan)

    def _susceptibility_errors(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Carry the error of M over to `chi_external` and `chi_internal`, to first order."""
        if self.M_error is None:
            return None
        # The file's field is taken as exact. The other one depends on M, and χ = χ_ext / (1 - N χ_ext) gives
        # dχ / dχ_ext = (H_applied / H_internal)².
        error = self._as_susceptibility(self.M_error, np.abs(self.loop.applied))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if self.loop.field_is == "internal":
                return self._propagated(error, (self.H_internal / self.H_applied) ** 2), error
            return error, self._propagated(error, (self.H_applied / self.H_internal) ** 2)

    def _propagated(self, error: np.ndarray, derivative: np.ndarray) -> np.ndarray:
        if not self.loop.is_ac:
            return np.abs(derivative * error)
        # The two parts' errors are taken as independent. The derivative is complex, and so mixes them.
        from_real = derivative * error.real
        from_imaginary = derivative * np.nan_to_num(error.imag)
        real_error = np.hypot(from_real.real, from_imaginary.imag)
        imaginary_error = np.hypot(from_real.imag, from_imaginary.real)
        return real_error + 1j * imaginary_error

    def __repr__(self) -> str:
        return f"<CorrectedLoop: {len(self.M)} rows, N {self.factor_text}, largest M {np.abs(self.M).max():.6g} A/m>"

    @property
    def factor_text(self) -> str:
        """This is N as text, or the range of its real part if that differs between the rows."""
        lowest = f"{np.min(np.real(self.N)):.6g}"
        highest = f"{np.max(np.real(self.N)):.6g}"
        return lowest if lowest == highest else f"{lowest} to {highest}"

    def save(self, path: PathLike) -> None:
        """Write a CSV file with one header row. Of AC amplitudes, the first three columns hold the parts in phase."""
        write_csv(
            path, self.loop, self._fields_and_magnetization(), self._derived_quantities() | self._curve_settings()
        )

    def _fields_and_magnetization(self) -> EntriesByTitle:
        """These three columns are always there, and have "nan" for what is unknown."""
        in_phase = self.amplitudes.real
        if not self.loop.has_field:
            in_phase = np.full(in_phase.shape, np.nan)
        M, H_applied, H_internal = in_phase.tolist()
        return {"H_applied (A/m)": H_applied, "H_internal (A/m)": H_internal, "M (A/m)": M}

    def _derived_quantities(self) -> ArraysByTitle:
        has_susceptibility = self.has_susceptibility.any()
        columns: ArraysByTitle = {}
        if has_susceptibility:
            columns["chi_external"] = self.chi_external
            columns["chi_internal"] = self.chi_internal
        if np.ndim(self.N) > 0:
            columns["N"] = self.N
        if self.loop.has_field:
            columns["M_error (A/m)"] = self.M_error
        chi_errors = self._susceptibility_errors()
        if has_susceptibility and chi_errors is not None:
            columns["chi_external_error"], columns["chi_internal_error"] = chi_errors
        return as_real_and_imaginary(columns) if self.loop.is_ac else columns

    def _curve_settings(self) -> ArraysByTitle:
        loop = self.loop
        columns = {"frequency (Hz)": loop.frequency, "H_bias (A/m)": loop.bias}
        if len(loop.curves) > 1 or self.has_susceptibility.any():
            columns["curve"] = loop.curve
        return columns
