"""The demagnetizing factors of many bodies, in this process or on any executor.

Each input becomes a `Job`, or one for each of its regions. Files are read in the calling process, so a job holds all
that a worker needs. Each job gives one `FactorRow`, and a body that fails costs only its own row. On an executor,
`_JobQueue` keeps the rows in order, limits how many jobs are under way, and survives a killed worker.
The command line writes the rows as a table in `cli/factor_formats.py`.
"""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from . import backends
from .bodies.body import Body
from .factors.fluxmetric import fluxmetric
from .factors.magnetometric import FACTOR_METHODS, magnetometric
from .factors.mean_tensor import MeanTensor
from .factors.requests import checked_chi
from .reading.bodies import BodyOptions, FileContent
from .reading.names import is_file_name, shape_named
from .tools import arguments
from .tools.errors import BackendError, InputError, collected_warnings, warn
from .tools.processes import as_worker
from .tools.threads import serial_blas, thread_limit
from .tools.tolerances import checked_optional_tol

FACTOR_OPTIONS = ("chi", "method", "tol", "backend")
READING_OPTIONS = ("scale", "region", "threshold", "repair")
# Files travel to the workers as bytes, so these limit the jobs that are under way and the memory that they hold.
# Higher limits would keep more workers busy while the oldest job is slow.
MOST_PENDING = 1024
MOST_PENDING_BYTES = 2**29


@dataclass(frozen=True)
class FactorRow:
    """The result for one body.

    Attributes
    ----------
    name : str
        The input as text, followed by ":region" for one of a file's regions.
    mean : MeanTensor or None
        The magnetometric tensor, or None after a failure.
    failure : str or None
        The message of the error that ended this body's work.
    warnings : tuple of str
        The messages of its warnings, such as what was mended.
    fluxmetric : tuple or None
        The factors along x, y and z, if they were asked for. One is None if its section misses the body.
    region : str or None
        The region's name, with `each_region`.
    share : float
        One over the number of rows that its input gives, by which a progress bar advances.
    """

    name: str
    mean: MeanTensor | None
    failure: str | None = None
    warnings: tuple[str, ...] = ()
    fluxmetric: tuple[float | None, ...] | None = None
    region: str | None = None
    share: float = 1.0


@dataclass(frozen=True)
class Job:
    """The work for one row, which can be pickled. `_row` and `_failed_row` copy its fields to the row.

    `build()` returns the body, and `nbytes` is about how much memory that function holds. If the input could not be
    read, there is a `failure` in its place.
    """

    name: str
    build: Callable[[], Body] | None = None
    nbytes: int = 0
    region: str | None = None
    warnings: tuple[str, ...] = ()
    failure: str | None = None
    share: float = 1.0


def factors_of_many(
    bodies: Iterable[Any], *, executor: Executor | None = None, threads: int = 1, **options: Any
) -> Iterator[FactorRow]:
    """Yield the factors of many bodies, in order and as soon as they are ready. A bad file ends only its own row.

    With an executor, Ctrl-C first yields the rows that have succeeded. These may have gaps, so go by their `name`.

    Parameters
    ----------
    bodies : iterable
        Paths, bodies, or texts such as "box:1,2,3".
    executor : concurrent.futures.Executor, optional
        Such as a process pool, or a Dask client's `get_executor(pure=False)`. Files are sent as bytes, so workers
        need no shared disk. If a killed worker breaks a process pool, new local processes finish the batch.
    threads : int
        For each body that the executor runs.
    **options : object
        Those of `magnetometric` and `read_body`. `fluxmetric=True` adds those factors along x, y and z, to which
        `tol` and `method` do not apply. `each_region=True` gives a row for each region.

    Returns
    -------
    iterator of rows
        Each has `name`, `mean` (a `MeanTensor`, or None), `failure`, `warnings`, `fluxmetric` and `region`.

    Examples
    --------
    >>> [row.failure or row.mean.anisotropy for row in bg.factors_of_many(["cube:1", "absent.stl"])]
    ['isotropic', 'No such file or directory']
    """
    if isinstance(bodies, str | os.PathLike):
        raise arguments.refusal("bodies", "a list of paths or bodies", bodies)
    # Options are checked here, so that a bad one is refused at once and not in every row.
    for name in options:
        arguments.choice("an option", name, (*FACTOR_OPTIONS, "fluxmetric", *READING_OPTIONS, "each_region"))
    checked_chi(options.get("chi", 0.0))
    checked_optional_tol(options.get("tol"))
    arguments.choice("method", options.get("method", "auto"), FACTOR_METHODS)
    # Only the name is checked, since the workers may have a back end that this process lacks.
    arguments.choice("backend", options.get("backend", "auto"), ("auto", *backends.NAMES))
    reading = BodyOptions(**{name: options[name] for name in READING_OPTIONS if name in options})
    each_region = bool(options.get("each_region"))
    jobs = (job for path_or_body in bodies for job in _jobs(path_or_body, reading, each_region))
    if executor is None:
        return (_row(options, job) for job in jobs)
    threads = arguments.whole_number("threads", threads, 1)
    return _rows_in_order(executor, partial(_row_on_worker, threads, options), jobs)


def _jobs(path_or_body: Any, reading: BodyOptions, each_region: bool) -> Iterator[Job]:
    """Yield the job for one input, or with `each_region` one for each of its regions."""
    is_text = isinstance(path_or_body, str | os.PathLike)
    name = os.fspath(path_or_body) if is_text else repr(path_or_body)
    content = path_or_body
    try:
        with collected_warnings() as messages:
            if is_text:
                content = FileContent.of(name) if is_file_name(name) else shape_named(name)
            # Only listing the regions needs the file to be parsed here. Otherwise that is left to the worker.
            regions = reading.regions(content) if each_region else None
    except Exception as error:
        yield Job(name, warnings=tuple(messages), failure=_failure_text(name, error))
        return

    if regions is None:
        nbytes = len(content.data) if isinstance(content, FileContent) else 0
        yield Job(name, partial(reading.body, content), nbytes, warnings=tuple(messages))
        return
    for number, (region, build) in enumerate(zip(regions.names, regions.recipes, strict=True)):
        yield Job(
            f"{name}:{region}",
            build,
            nbytes=len(pickle.dumps(build)),
            region=region,
            # Warnings about the whole file are given once, with its first region.
            warnings=tuple(messages) if number == 0 else (),
            share=1 / len(regions.names),
        )


def _row(options: dict[str, Any], job: Job) -> FactorRow:
    """Build a job's body and compute its factors. Any error becomes the row's failure."""
    if job.build is None:
        return _failed_row(job, job.failure)
    factor_options = {name: options[name] for name in FACTOR_OPTIONS if name in options}
    fluxmetric_factors = None
    with collected_warnings() as messages:
        try:
            body = job.build()
            mean = magnetometric(body, **factor_options)
            if options.get("fluxmetric"):
                fluxmetric_factors = tuple(_fluxmetric_or_none(body, axis, mean) for axis in "xyz")
        except Exception as error:
            return _failed_row(job, _failure_text(job.name, error), messages)
    warnings = (*job.warnings, *messages)
    return FactorRow(
        job.name, mean, warnings=warnings, fluxmetric=fluxmetric_factors, region=job.region, share=job.share
    )


def _row_on_worker(threads: int, options: dict[str, Any], job: Job) -> FactorRow:
    """Compute a row with no more than `threads` threads, since other workers share the machine."""
    with thread_limit(threads), serial_blas(), as_worker():
        return _row(options, job)


def _fluxmetric_or_none(body: Body, axis: str, mean: MeanTensor) -> float | None:
    """Return the fluxmetric factor at the χ and on the back end of `mean`. A refusal is only a warning for the row."""
    try:
        return fluxmetric(body, axis, chi=mean.chi, backend=mean.backend)
    except InputError as error:
        warn(str(error), UserWarning)
        return None


def _failure_text(name: str, error: BaseException) -> str:
    """Return an error's message without the name, which the row has already. An unexpected error shows its type."""
    if isinstance(error, InputError | BackendError | MemoryError):
        return str(error).removeprefix(f"{name}: ")
    return f"{type(error).__name__}: {error}"


def _failed_row(job: Job, failure: str | None, messages: Iterable[str] = ()) -> FactorRow:
    """Return a row with no result. It keeps the warnings so far, which may explain the failure."""
    warnings = (*job.warnings, *messages)
    return FactorRow(job.name, None, failure, warnings, region=job.region, share=job.share)


def _rows_in_order(executor: Executor, work: Callable[[Job], FactorRow], jobs: Iterator[Job]) -> Iterator[FactorRow]:
    """Run the jobs on an executor, a bounded number at a time, and yield their rows in order."""
    with ExitStack() as cleanup:
        queue = _JobQueue(executor, work, cleanup)
        try:
            for job in jobs:
                queue.add(job)
                while queue and (queue.is_full() or queue.is_oldest_done()):
                    yield queue.take_oldest()
            while queue:
                yield queue.take_oldest()
        except KeyboardInterrupt:
            # Rows that finished behind a slow one are kept too, but no failures: the interrupt may have caused them.
            yield from queue.successful_rows()
            raise
        finally:
            queue.cancel()


class _PendingJob(NamedTuple):
    job: Job
    future: Future[FactorRow]

    def row(self) -> FactorRow:
        """Return the job's row, or a failed one if the executor could not run it."""
        try:
            return self.future.result()
        except Exception as error:
            return _failed_row(self.job, _failure_text(self.job.name, error))

    def is_lost(self) -> bool:
        """Return whether the job failed because its pool broke, which says nothing about its own body."""
        future = self.future
        return future.done() and not future.cancelled() and isinstance(future.exception(), BrokenExecutor)


class _JobQueue:
    """The jobs that were submitted and whose rows have not been taken, the oldest first.

    They run on the user's executor. If a killed worker breaks that for good, local processes take its place, and
    `cleanup` ends those.
    """

    def __init__(self, executor: Executor, work: Callable[[Job], FactorRow], cleanup: ExitStack) -> None:
        self._executor = executor
        self._work = work
        self._cleanup = cleanup
        self._is_executor_replaced = False
        self._pending: deque[_PendingJob] = deque()

    def __len__(self) -> int:
        return len(self._pending)

    def add(self, job: Job) -> None:
        self._pending.append(self._submit(job))

    def is_full(self) -> bool:
        return len(self) > MOST_PENDING or sum(pending.job.nbytes for pending in self._pending) > MOST_PENDING_BYTES

    def is_oldest_done(self) -> bool:
        return self._pending[0].future.done()

    def take_oldest(self) -> FactorRow:
        """Wait for the oldest job, and remove it and return its row."""
        wait([self._pending[0].future])
        if self._pending[0].is_lost() and not self._is_executor_replaced:
            self._replace_executor()
            wait([self._pending[0].future])
        return self._pending.popleft().row()

    def successful_rows(self) -> list[FactorRow]:
        rows = [pending.row() for pending in self._pending if pending.future.done()]
        return [row for row in rows if row.mean is not None]

    def cancel(self) -> None:
        for pending in self._pending:
            pending.future.cancel()

    def _submit(self, job: Job) -> _PendingJob:
        """Submit a job. An executor's refusal becomes that job's failure."""
        try:
            future = self._executor.submit(self._work, job)
        except Exception as error:
            future = Future()
            future.set_exception(error)
        return _PendingJob(job, future)

    def _replace_executor(self) -> None:
        """Start local processes, and submit to them every job that the broken executor has not finished."""
        # Importing Python's pools fails once the main thread has ended, so it waits until they are needed.
        from .tools.separate_processes import SeparateProcesses

        self._executor = self._cleanup.enter_context(SeparateProcesses.replacing(self._executor))
        self._is_executor_replaced = True
        message = "a worker of the executor was killed, so the remaining bodies run in new local processes"
        warn(message, UserWarning)
        for index, pending in enumerate(list(self._pending)):
            if pending.is_lost() or not pending.future.done():
                self._pending[index] = self._submit(pending.job)
