"""Data after the correction, and their CSV file."""

import csv
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..io.files import PathLike, as_path, atomic, require_writable, spreadsheet_text
from . import curves
from .loop import Loop
from .tabular.text_rows import looks_numeric


@dataclass(frozen=True, eq=False, repr=False)
class CorrectedLoop:
    """The result of `correct`. For AC data its fields are complex amplitudes.

    Attributes
    ----------
    M, M_error : ndarray, (n,)
        In A/m.
    N, N_error : float or ndarray, (n,)
        With chi="auto", one for each row.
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
    volume_source: str = ""

    @property
    def H_applied(self) -> np.ndarray:
        """In A/m, (n,)."""
        return self.loop.applied + self.N * self.M if self.loop.field_is == "internal" else self.loop.applied

    @property
    def H_internal(self) -> np.ndarray:
        """NaN for a remanence, which says nothing of the M that was there while the field was on."""
        if self.loop.is_remanence:
            return np.full(len(self.M), np.nan)
        return self.loop.applied if self.loop.field_is == "internal" else self.loop.applied - self.N * self.M

    @property
    def amplitudes(self) -> np.ndarray:
        return np.array([self.M, self.H_applied, self.H_internal])

    @property
    def has_susceptibility(self) -> np.ndarray:
        """The rows where M / H is a susceptibility: AC data, runs at constant field, and all with chi="auto"."""
        loop = self.loop
        rows = np.full(len(loop), loop.is_ac or loop.is_susceptibility or np.ndim(self.N) > 0)
        for curve in loop.curves:
            rows[curve.rows] |= curve.swept != curves.FIELD and curve.number > 0
        return rows & (not loop.is_remanence)

    def _over(self, values: np.ndarray, field: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(self.has_susceptibility & (self.H_applied != 0), values / field, np.nan)

    @property
    def chi_external(self) -> np.ndarray:
        """M / H_applied in SI; NaN in other rows than those of `has_susceptibility`."""
        return self._over(self.M, self.H_applied)

    @property
    def chi_internal(self) -> np.ndarray:
        """M / H_internal, (n,)."""
        return self._over(self.M, self.H_internal)

    def __repr__(self) -> str:
        return f"<CorrectedLoop: {len(self.M)} rows, N {self.factor_text}, largest M {np.abs(self.M).max():.6g} A/m>"

    @property
    def factor_text(self) -> str:
        return " to ".join(dict.fromkeys(f"{pick(np.real(self.N)):.6g}" for pick in (np.min, np.max)))

    def _later_columns(self) -> dict[str, np.ndarray | None]:
        loop, error, columns = self.loop, self.M_error, dict[str, np.ndarray | None]()
        if susceptible := self.has_susceptibility.any():
            columns |= {"chi_external": self.chi_external, "chi_internal": self.chi_internal}
        if np.ndim(self.N):
            columns["N"] = self.N
        if error is not None and loop.has_field:
            columns["M_error (A/m)"] = error
        if error is not None and susceptible:
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                external = self._over(error, np.abs(self.H_applied))
                slope = (self.H_applied / self.H_internal) ** 2
                internal = np.abs(slope * external)
                if loop.is_ac:
                    # The two parts' errors are taken as independent, and the correction turns them.
                    real, imaginary = slope * external.real, slope * np.nan_to_num(external.imag)
                    internal = np.hypot(real.real, imaginary.imag) + 1j * np.hypot(real.imag, imaginary.real)
            columns |= {"chi_external_error": external, "chi_internal_error": internal}
        for title, values in list(columns.items()):
            if loop.is_ac and values is not None:
                columns[title], columns[title.replace(" ", "_imag ") if " " in title else f"{title}_imag"] = (
                    values.real,
                    values.imag,
                )
        columns |= {"frequency (Hz)": loop.frequency, "H_bias (A/m)": loop.bias}
        return columns | {"curve": loop.curve if susceptible or len(loop.curves) > 1 else None}

    def save(self, path: PathLike) -> None:
        """Write a CSV file with one header row. Of AC amplitudes, the first three columns hold the parts in phase."""
        file, loop = as_path(path), self.loop
        require_writable(file, [loop.path] if loop.path else [])

        def cells(numbers: dict[str, np.ndarray | None]) -> dict[str, list[Any]]:
            present = {title: values.tolist() for title, values in numbers.items() if values is not None}
            return {title: ["" if np.isnan(value) else value for value in values] for title, values in present.items()}

        first = self.amplitudes.real[[1, 2, 0]] * (1 if loop.has_field else np.nan)
        columns = dict(zip(("H_applied (A/m)", "H_internal (A/m)", "M (A/m)"), first.tolist(), strict=True))
        columns |= cells({"temperature (K)": loop.temperature, "time (s)": loop.time})
        later = cells(self._later_columns())
        for title, texts in loop.other.items():
            kept = [text if looks_numeric(text) else spreadsheet_text(text) for text in texts]
            columns[spreadsheet_text(title) + " as in the file" * (title in columns | later)] = kept
        columns |= later
        with atomic(file) as temporary, temporary.open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows([list(columns), *zip(*columns.values(), strict=True)])
