"""Reporting how far long work has come."""

import sys
import time
from collections.abc import Callable
from typing import Self

# Called with the fraction of the work that has just been done.
Advance = Callable[[float], object]

WIDTH = 30


def no_progress(_fraction: float) -> None:
    """The `Advance` that shows nothing."""


def share(advance: Advance, part: float) -> Advance:
    return lambda fraction: advance(fraction * part)


class ProgressBar:
    """An `Advance` that draws on standard error once the work has taken a second, and wipes itself at the end."""

    def __init__(self, title: str, shown: bool = True) -> None:
        self.title, self.done, self.drawn = title, 0.0, 0
        self.start = time.monotonic()
        self.next_time = self.start + 1 if shown else float("inf")

    def __call__(self, fraction: float) -> None:
        self.done = min(self.done + fraction, 1.0)
        if (now := time.monotonic()) >= self.next_time:
            # A log file gets few updates.
            self.next_time = now + (0.1 if sys.stderr.isatty() else 5)
            line = f"{self.title}: {self.done:4.0%} |{'#' * round(WIDTH * self.done):{WIDTH}}| {now - self.start:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self.drawn = len(line)

    def wipe(self) -> None:
        if self.drawn:
            print(f"\r{' ' * self.drawn}\r", end="", file=sys.stderr, flush=True)
            self.drawn = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.wipe()
