"""`beleggia factors` gives the mean tensor of one body or of many, here, in local processes or on a Dask cluster.

Each body, or each region with --each-region, gives one row. A row that fails is reported, and the others go on.
"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext

from .. import backends
from ..batch import FACTOR_OPTIONS, READING_OPTIONS, FactorRow, factors_of_many
from ..tools import arguments
from ..tools.errors import InputError
from ..tools.progress import ProgressBar
from ..tools.threads import thread_count
from . import status
from .factor_formats import CsvPrinter, JsonPrinter, RowPrinter, TextPrinter

# These options go to `factors_of_many` under the same names.
BATCH_OPTIONS = (*FACTOR_OPTIONS, *READING_OPTIONS, "fluxmetric", "each_region")
# A scheduler gets this many seconds to answer. A longer wait would suit a busy one, but delay the news of a typo.
SCHEDULER_TIMEOUT = 10


def run(options: Namespace) -> int:
    jobs = arguments.whole_number("--jobs", options.jobs, 1)
    if not options.each_region:
        jobs = min(jobs, len(options.bodies))
    if options.scheduler is None:
        # A missing backend is then one error, and not one for each body. A cluster may have other backends.
        backends.select(options.backend)
        workers = _local_processes(jobs)
        threads = max(1, thread_count() // jobs)
    else:
        workers = _dask_cluster(options.scheduler)
        threads = 1

    settings = {name: getattr(options, name) for name in BATCH_OPTIONS}
    with workers as executor:
        rows = factors_of_many(options.bodies, executor=executor, threads=threads, **settings)
        return _print_rows(_with_progress(rows, len(options.bodies), options.each_region), _printer(options))


def _printer(options: Namespace) -> RowPrinter:
    if options.csv:
        return CsvPrinter(options.fluxmetric)
    return JsonPrinter() if options.json else TextPrinter()


def _print_rows(rows: Iterator[FactorRow], printer: RowPrinter) -> int:
    """Pass on each row as it arrives, so that an interrupted batch keeps what is done, and return the exit status."""
    exit_status = status.SUCCESS
    printer.start()
    try:
        for row in rows:
            _tell_warnings(row)
            if row.failure:
                status.tell("error", f"{row.name}: {row.failure}")
                exit_status = status.MISTAKE
            printer.add(row)
            sys.stdout.flush()
    finally:
        printer.finish()
    return exit_status


def _tell_warnings(row: FactorRow) -> None:
    """Put the row's name before each warning that does not name its file already."""
    file_name = row.name.removesuffix(f":{row.region}")
    for message in row.warnings:
        status.tell("warning", message if file_name in message else f"{row.name}: {message}")


def _with_progress(rows: Iterator[FactorRow], bodies: int, each_region: bool) -> Iterator[FactorRow]:
    """Show a progress bar between the rows, which is wiped while each row is printed."""
    with ProgressBar("regions" if each_region else f"{bodies:,} bodies", shown=bodies > 1 or each_region) as bar:
        for row in rows:
            bar.wipe()
            yield row
            # The bar adds up its steps. A body with n regions gives n rows, each with a share of 1/n.
            bar(row.share / bodies)


def _local_processes(jobs: int) -> AbstractContextManager[Executor | None]:
    """Give a pool of processes, or no executor if this process is to do the work."""
    if jobs == 1:
        return nullcontext()
    from ..tools.separate_processes import SeparateProcesses

    return SeparateProcesses(jobs)


@contextmanager
def _dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: install beleggia with its dask extra, as in pip install ".[dask]"'
        ) from None
    try:
        client = Client(address, timeout=SCHEDULER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler must be a running Dask scheduler; got {address} ({error})") from None
    with client:
        yield client.get_executor(pure=False)
