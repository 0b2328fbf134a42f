"""The factors of many bodies, here or on any executor. A body that fails costs only its own row."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any

from .. import arguments
from ..errors import BackendError, InputError, collected_warnings, warn
from ..factors import requests
from ..factors.fluxmetric import fluxmetric
from ..factors.magnetometric import magnetometric
from ..factors.mean import MeanTensor
from ..threads import serial_blas, thread_limit
from .bodies import body_from_bytes, mesh_bytes
from .files import as_path
from .names import body_named, is_file_name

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


def factors_of_many(
    bodies: Iterable[Any], *, executor: Executor | None = None, threads: int = 1, **options: Any
) -> Iterator[Row]:
    """One `Row` for each path, BODY text such as "box:1,2,3", or body, in order and as soon as it is ready.

    `options` go to `magnetometric`; `fluxmetric=True` adds those factors.
    With an `executor` (a process pool, or a Dask client's `get_executor()`),
    files are read here and sent as bytes, and each body gets `threads` threads.
    """
    if isinstance(bodies, str | os.PathLike):
        raise arguments.refusal("bodies", "a list of paths or bodies", bodies)
    for name in options:
        arguments.choice("an option", name, ("chi", "method", "tol", "backend", "fluxmetric"))
    requests.susceptibility(options.get("chi", 0.0))
    requests.tolerance(options.get("tol"))
    jobs = map(_packed, bodies)
    if executor is None:
        return (_row(options, *job) for job in jobs)
    return _in_order(executor, partial(_limited_row, arguments.whole("threads", threads, 1), options), jobs)


def _packed(source: Any) -> tuple[str, Any]:
    """A name, and what a worker with no shared disk needs: a file's bytes, a body, a shape's text, or an error."""
    if not isinstance(source, str | os.PathLike):
        return repr(source), source
    name = os.fspath(source)
    try:
        return name, mesh_bytes(as_path(name)) if is_file_name(name) else name
    except InputError as error:
        return name, error


def _row(options: dict[str, Any], name: str, content: Any) -> Row:
    with collected_warnings() as messages:
        try:
            if isinstance(content, InputError):
                raise content
            if isinstance(content, bytes):
                content = body_from_bytes(content, name)
            body = body_named(content) if isinstance(content, str) else content
            mean = magnetometric(body, **{key: value for key, value in options.items() if key != "fluxmetric"})
            sections = tuple(_section(body, axis, mean) for axis in "xyz") if options.get("fluxmetric") else None
            return Row(name, mean, None, tuple(messages), sections)
        except Exception as error:
            return _failed(name, error)


def _section(body: Any, axis: str, mean: MeanTensor) -> float | None:
    try:
        return fluxmetric(body, axis, chi=mean.chi, backend=mean.backend)
    except InputError as error:
        warn(str(error), UserWarning, 1)
        return None


def _failed(name: str, error: BaseException) -> Row:
    expected = isinstance(error, InputError | BackendError | MemoryError)
    return Row(name, None, str(error).removeprefix(f"{name}: ") if expected else f"{type(error).__name__}: {error}")


def _limited_row(threads: int, options: dict[str, Any], name: str, content: Any) -> Row:
    with thread_limit(threads), serial_blas():
        return _row(options, name, content)


def _in_order(executor: Executor, work: Any, jobs: Iterator[tuple[str, Any]]) -> Iterator[Row]:
    pending: deque[tuple[str, int, Future[Row]]] = deque()

    def result(name: str, future: Future[Row]) -> Row:
        try:
            return future.result()
        except Exception as error:
            return _failed(name, error)

    def oldest() -> Row:
        wait([pending[0][2]])
        name, _, future = pending.popleft()
        return result(name, future)

    try:
        for name, content in jobs:
            size = len(content) if isinstance(content, bytes) else 0
            pending.append((name, size, executor.submit(work, name, content)))
            while pending and (
                pending[0][2].done()
                or len(pending) > MOST_PENDING
                or sum(job[1] for job in pending) > MOST_PENDING_BYTES
            ):
                yield oldest()
        while pending:
            yield oldest()
    except KeyboardInterrupt:
        # Rows that finished behind a slow one are kept too.
        yield from [row for name, _, future in pending if future.done() and (row := result(name, future)).mean]
        raise
    finally:
        for _, _, future in pending:
            future.cancel()
