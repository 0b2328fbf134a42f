"""Reporting how far long work has come.

A long function takes an `advance` and calls it after each step with that step's fraction of its work, so that the
fractions sum to 1. It hands `share(advance, 0.3)` to a function that does 30% of that work.
"""

import sys
import time
from collections.abc import Callable
from typing import Self

Advance = Callable[[float], object]

BAR_CHARACTERS = 30
# These are in seconds. Short work shows no bar, and a log file, which keeps every update, gets few.
DELAY = 1.0
TERMINAL_INTERVAL = 0.1
LOG_INTERVAL = 5.0


def no_progress(_fraction: float) -> None:
    """This is the `Advance` that shows nothing."""


def share(advance: Advance, part: float) -> Advance:
    """Return the `Advance` for a step that is the fraction `part` of the work."""
    return lambda fraction: advance(fraction * part)


class ProgressBar:
    """An `Advance` that draws on standard error once the work has taken a second, and wipes itself at the end."""

    def __init__(self, title: str, shown: bool = True) -> None:
        self.title = title
        self.done = 0.0
        self._drawn_characters = 0
        self._start_time = time.monotonic()
        self._next_draw_time = self._start_time + DELAY if shown else float("inf")

    def __call__(self, fraction: float) -> None:
        self.done = min(self.done + fraction, 1.0)
        now = time.monotonic()
        if now >= self._next_draw_time:
            self._next_draw_time = now + (TERMINAL_INTERVAL if sys.stderr.isatty() else LOG_INTERVAL)
            self._draw(now - self._start_time)

    def _draw(self, seconds: float) -> None:
        bar = ("#" * round(BAR_CHARACTERS * self.done)).ljust(BAR_CHARACTERS)
        line = f"{self.title}: {self.done:4.0%} |{bar}| {seconds:.0f} s"
        print(f"\r{line}", end="", file=sys.stderr, flush=True)
        self._drawn_characters = len(line)

    def wipe(self) -> None:
        """Clear the bar's line, so that something else can be printed there."""
        if self._drawn_characters:
            print(f"\r{' ' * self._drawn_characters}\r", end="", file=sys.stderr, flush=True)
            self._drawn_characters = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.wipe()
