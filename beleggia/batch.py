"""The factors of many bodies, here or on any executor. A body that fails costs only its own row."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from typing import Any

from .bodies.body import Body
from .factors import requests
from .factors.fluxmetric import fluxmetric
from .factors.magnetometric import magnetometric
from .factors.mean_tensor import MeanTensor
from .reading.bodies import FileContent, Reading
from .reading.names import is_file_name, shape_named
from .tools import arguments
from .tools.errors import BackendError, InputError, collected_warnings, warn
from .tools.processes import as_worker
from .tools.threads import serial_blas, thread_limit

FACTOR_OPTIONS = ("chi", "method", "tol", "backend")
READING_OPTIONS = ("scale", "region", "threshold", "repair")
# Files travel to the workers as bytes, so only so many are under way at once.
MOST_PENDING = 1024
MOST_PENDING_BYTES = 2**29


@dataclass(frozen=True)
class Row:
    """One body's result, or the message of its `failure`; `warnings` tells what was mended."""

    name: str
    mean: MeanTensor | None
    failure: str | None = None
    warnings: tuple[str, ...] = ()
    fluxmetric: tuple[float | None, ...] | None = None  # along x, y and z; None where the section misses the body
    region: str | None = None
    share: float = 1.0  # one over the number of rows that its source gives


@dataclass(frozen=True)
class Job:
    """One row's work, with all that a worker needs. It has a `failure` if its file could not be read."""

    name: str
    build: Callable[[], Body] | None = None
    size: int = 0
    region: str | None = None
    warnings: tuple[str, ...] = ()
    failure: str | None = None
    share: float = 1.0


def factors_of_many(
    bodies: Iterable[Any], *, executor: Executor | None = None, threads: int = 1, **options: Any
) -> Iterator[Row]:
    """The factors of each of many bodies, in order and as soon as they are ready. A bad file ends only its own row.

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
        Those of `magnetometric` and `read_body`. `fluxmetric=True` adds those factors along x, y and z, and
        `each_region=True` gives a row for each region.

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
    for name in options:
        arguments.choice("an option", name, (*FACTOR_OPTIONS, "fluxmetric", *READING_OPTIONS, "each_region"))
    requests.susceptibility(options.get("chi", 0.0))
    requests.tolerance(options.get("tol"))
    reading = Reading(**{name: options[name] for name in READING_OPTIONS if name in options})
    jobs = (job for source in bodies for job in _jobs(source, reading, bool(options.get("each_region"))))
    if executor is None:
        return (_row(options, job) for job in jobs)
    return _in_order(executor, partial(_limited_row, arguments.whole_number("threads", threads, 1), options), jobs)


def _jobs(source: Any, reading: Reading, each_region: bool) -> Iterator[Job]:
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else repr(source)
    try:
        with collected_warnings() as messages:
            if isinstance(source, str | os.PathLike):
                source = FileContent.of(name) if is_file_name(name) else shape_named(name)
            regions = reading.regions(source) if each_region else None
    except Exception as error:
        yield Job(name, failure=_failure(name, error))
        return
    if regions is None:
        yield Job(name, partial(reading.body, source), len(source.data) if isinstance(source, FileContent) else 0)
        return
    for region, build in zip(regions.names, regions.recipes, strict=True):
        yield Job(
            f"{name}:{region}", build, len(pickle.dumps(build)), region, tuple(messages), share=1 / len(regions.names)
        )
        messages = []


def _row(options: dict[str, Any], job: Job) -> Row:
    if job.build is None:
        return _failed(job, job.failure)
    with collected_warnings() as messages:
        try:
            body = job.build()
            mean = magnetometric(body, **{name: options[name] for name in FACTOR_OPTIONS if name in options})
            sections = tuple(_section(body, axis, mean) for axis in "xyz") if options.get("fluxmetric") else None
            return Row(job.name, mean, None, (*job.warnings, *messages), sections, job.region, job.share)
        except Exception as error:
            return _failed(job, _failure(job.name, error))


def _section(body: Any, axis: str, mean: MeanTensor) -> float | None:
    try:
        return fluxmetric(body, axis, chi=mean.chi, backend=mean.backend)
    except InputError as error:
        warn(str(error), UserWarning, 1)
        return None


def _failure(name: str, error: BaseException) -> str:
    expected = isinstance(error, InputError | BackendError | MemoryError)
    return str(error).removeprefix(f"{name}: ") if expected else f"{type(error).__name__}: {error}"


def _failed(job: Job, failure: str | None) -> Row:
    return Row(job.name, None, failure, job.warnings, None, job.region, job.share)


def _limited_row(threads: int, options: dict[str, Any], job: Job) -> Row:
    with thread_limit(threads), serial_blas(), as_worker():
        return _row(options, job)


class _Workers:
    """The user's executor; and once a killed worker has broken that for good, processes of our own in its place."""

    def __init__(self, executor: Executor, work: Callable[[Job], Row], cleanup: ExitStack) -> None:
        self._executor = executor
        self._work = work
        self._cleanup = cleanup
        self.is_replaced = False

    def start(self, job: Job) -> Future[Row]:
        """Submit a job. An executor's refusal becomes that job's failure."""
        try:
            return self._executor.submit(self._work, job)
        except Exception as error:
            refused: Future[Row] = Future()
            refused.set_exception(error)
            return refused

    def replace(self) -> None:
        from .tools.separate_processes import SeparateProcesses

        self._executor = self._cleanup.enter_context(SeparateProcesses.replacing(self._executor))
        self.is_replaced = True
        warn("a worker of the executor was killed, so the remaining bodies run in new local processes", UserWarning, 3)


def _is_lost(future: Future[Row]) -> bool:
    """Return whether a job failed because its pool broke, which says nothing about its own body."""
    return future.done() and not future.cancelled() and isinstance(future.exception(), BrokenExecutor)


def _in_order(executor: Executor, work: Callable[[Job], Row], jobs: Iterator[Job]) -> Iterator[Row]:
    """Run the jobs on an executor, a bounded number at a time, and yield their rows in order."""
    pending: deque[tuple[Job, Future[Row]]] = deque()

    def row_of(job: Job, future: Future[Row]) -> Row:
        try:
            return future.result()
        except Exception as error:
            return _failed(job, _failure(job.name, error))

    def restart_lost_jobs() -> None:
        workers.replace()
        for index, (job, future) in enumerate(list(pending)):
            if _is_lost(future) or not future.done():
                pending[index] = job, workers.start(job)

    def oldest_row() -> Row:
        wait([pending[0][1]])
        if _is_lost(pending[0][1]) and not workers.is_replaced:
            restart_lost_jobs()
            wait([pending[0][1]])
        return row_of(*pending.popleft())

    def is_due() -> bool:
        is_full = len(pending) > MOST_PENDING or sum(job.size for job, _ in pending) > MOST_PENDING_BYTES
        return is_full or pending[0][1].done()

    with ExitStack() as cleanup:
        workers = _Workers(executor, work, cleanup)
        try:
            for job in jobs:
                pending.append((job, workers.start(job)))
                while pending and is_due():
                    yield oldest_row()
            while pending:
                yield oldest_row()
        except KeyboardInterrupt:
            # Rows that finished behind a slow one are kept too.
            yield from [row for job, future in pending if future.done() and (row := row_of(job, future)).mean]
            raise
        finally:
            for _, future in pending:
                future.cancel()
