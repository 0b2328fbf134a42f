"""`beleggia factors`"""

import csv
import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from .. import backends
from ..batch import FACTOR_OPTIONS, READING_OPTIONS, Row, factors_of_many
from ..factors.mean_tensor import ISOTROPIC
from ..io.files import spreadsheet_text
from ..tools import arguments
from ..tools.arrays import COMPONENTS, upper_triangle
from ..tools.errors import InputError
from ..tools.progress import ProgressBar
from ..tools.threads import thread_count
from . import MISTAKE, tell
from .printing import axis_texts, matrix_text, print_facts

AXIS_NAMES = ("easy", "intermediate", "hard")
CSV_NUMBERS = [
    "volume",
    *(f"N{name}" for name in COMPONENTS),
    *(f"N_{name}" for name in AXIS_NAMES),
    *(f"{name}_{axis}" for name in AXIS_NAMES for axis in "xyz"),
    "error",
    "chi",
]


def run(options: Namespace) -> int:
    jobs = arguments.whole_number("--jobs", options.jobs, 1)
    jobs = jobs if options.each_region else min(jobs, len(options.bodies))
    if options.scheduler is None:
        backends.select(options.backend)
    settings = {
        name: getattr(options, name) for name in (*FACTOR_OPTIONS, *READING_OPTIONS, "fluxmetric", "each_region")
    }
    done: list[Row] = []
    with _executor(jobs, options.scheduler) as executor:
        threads = 1 if options.scheduler else max(1, thread_count() // jobs)
        rows = factors_of_many(options.bodies, executor=executor, threads=threads, **settings)
        table = csv.writer(sys.stdout, lineterminator="\n")
        flux_titles = [f"fluxmetric_{axis}" for axis in "xyz" if options.fluxmetric]
        if options.csv:
            table.writerow(
                ["body", *CSV_NUMBERS, *flux_titles, "method", "warnings", "failure", "anisotropy", "region"]
            )
        try:
            for row in _with_progress(rows, len(options.bodies), options.each_region):
                done.append(row)
                for message in row.warnings:
                    tell(
                        "warning",
                        message if row.name.removesuffix(f":{row.region}") in message else f"{row.name}: {message}",
                    )
                if row.failure:
                    tell("error", f"{row.name}: {row.failure}")
                if options.csv:
                    table.writerow(_cells(row, len(CSV_NUMBERS) + len(flux_titles)))
                elif not options.json and row.mean:
                    print(end="\n" * (len(done) > 1))
                    _print(row)
                sys.stdout.flush()
        finally:
            if options.json:
                print("[" + ",\n ".join(json.dumps(_record(row)) for row in done) + "]")
    return MISTAKE if any(row.failure for row in done) else 0


def _with_progress(rows: Iterator[Row], count: int, each_region: bool) -> Iterator[Row]:
    with ProgressBar("regions" if each_region else f"{count:,} bodies", shown=count > 1 or each_region) as bar:
        for row in rows:
            bar.wipe()
            yield row
            bar(row.share / count)


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is None:
        from ..tools.separate_processes import SeparateProcesses

        with SeparateProcesses(jobs) if jobs > 1 else nullcontext() as executor:
            yield executor
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: install beleggia with its dask extra, as in pip install ".[dask]"'
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler must be a running Dask scheduler; got {scheduler} ({error})") from None
    with client:
        yield client.get_executor(pure=False)


def _record(row: Row) -> dict[str, Any]:
    record: dict[str, Any] = {
        "body": row.name,
        **dict.fromkeys(("volume", "tensor", "factors", "axes", "error", "errors")),
    }
    if mean := row.mean:
        record.update(
            volume=mean.volume,
            tensor=mean.tensor.tolist(),
            factors=mean.factors.tolist(),
            axes=mean.axes.tolist(),
            errors=mean.errors.tolist(),
        )
        # JSON has no infinity.
        record.update(error=mean.error, chi=mean.chi if np.isfinite(mean.chi) else "inf", method=mean.method)
        record["anisotropy"] = mean.anisotropy
    if row.region is not None:
        record["region"] = row.region
    if row.fluxmetric:
        record["fluxmetric"] = row.fluxmetric
    return {**record, "warnings": row.warnings, "failure": row.failure}


def _cells(row: Row, count: int) -> list[Any]:
    numbers: list[Any] = [""] * count
    if mean := row.mean:
        parts = [mean.volume], upper_triangle(mean.tensor), mean.factors, mean.axes.T.ravel(), [mean.error, mean.chi]
        numbers = [*np.concatenate(parts).tolist(), *(row.fluxmetric or ())]
    method, anisotropy = (mean.method, mean.anisotropy) if mean else ("", "")
    texts = row.name, method, "; ".join(row.warnings), row.failure or "", anisotropy, row.region or ""
    name, *notes = map(spreadsheet_text, texts)
    return [name, *numbers, *notes]


def _print(row: Row) -> None:
    mean = row.mean
    assert mean is not None
    # No digit is shown that the error does not back, but for the last.
    decimals = int(np.clip(np.ceil(-np.log10(mean.error)), 2, 10))
    facts = {"body": row.name, "volume": f"{mean.volume:.9g}", "chi": f"{mean.chi:g}"}
    facts["tensor"] = matrix_text(mean.tensor, decimals)
    for title, direction, factor in axis_texts(mean):
        number = f"N = {factor:.{decimals}f}"
        facts[title] = f"{direction}, with {number}" if mean.anisotropy == ISOTROPIC else f"{number} along {direction}"
    if row.fluxmetric:
        shown = ("none" if factor is None else f"{factor:.{decimals}f}" for factor in row.fluxmetric)
        facts["fluxmetric"] = ", ".join(f"{axis}: {factor}" for axis, factor in zip("xyz", shown, strict=True))
    if mean.chi:
        facts["errors"] = ", ".join(f"{error:.1e}" for error in mean.errors)
    print_facts({**facts, "error": f"{mean.error:.1e} ({mean.method})"})
