"""Each benchmark times the package beside a peer, and the run ends with a table of ratios against their targets."""

import operator
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from timeit import repeat
from typing import NamedTuple

import psutil
import pytest
from support import host_gpu

from beleggia import backends
from beleggia.tools.threads import thread_limit


class TableRow(NamedTuple):
    case: str
    measured: str
    target: str
    verdict: str
    detail: str


COMPARISONS = {"≤": operator.le, "≥": operator.ge}
_rows: list[TableRow] = []
host_gpu.install()


def pytest_addoption(parser):
    parser.addoption("--backend", default="cpu", choices=backends.NAMES)


@pytest.fixture
def backend(request):
    return request.config.getoption("--backend")


class Race:
    """Times functions of no arguments against each other, and collects the figures for the final table.

    A benchmark may start only one race, because pytest-benchmark times one function for each test.
    """

    def __init__(self, benchmark):
        self.benchmark = benchmark

    def __call__(self, ours, *peers, rounds=4):
        """Return the best time of each function, in seconds and in the order of the arguments."""
        return tuple(map(min, self.times(ours, peers, rounds)))

    def times(self, ours, peers, rounds):
        """Return each function's time in every round. They run in turn, so that a busy machine slows all alike."""
        peer_times = [[] for _ in peers]

        def run_peers():
            for peer, times in zip(peers, peer_times, strict=True):
                start = time.perf_counter()
                peer()
                times.append(time.perf_counter() - start)

        self.benchmark.pedantic(ours, setup=run_peers, rounds=rounds)
        return self.benchmark.stats.stats.data, *peer_times

    def gain_of_a_second_thread(self, ours, rounds):
        """Return the median time on one thread over that on two, and a text for the table.

        On a shared host one core is left in peace more often than two, which would skew the best times.
        The text adds the gain by the best times, and the machine's own, from two one-thread runs at once.
        """
        on_one_thread = thread_limit(1)(ours)
        times_on_two, times_on_one = self.times(thread_limit(2)(ours), [on_one_thread], rounds)
        # These come last, since the memory that they free would speed up whichever run came next.
        with ThreadPoolExecutor(2) as pool:

            def two_runs_at_once():
                list(pool.map(operator.call, [on_one_thread] * 2))

            time_of_two_runs = median(repeat(two_runs_at_once, repeat=rounds // 3, number=1))

        two = median(times_on_two)
        one = median(times_on_one)
        best_gain = min(times_on_one) / min(times_on_two)
        machine_gain = 2 * one / time_of_two_runs
        other_gains = f"{best_gain:.2f} by the best times, {machine_gain:.2f} for two separate runs"
        return one / two, f"{two:.3g} s, {one:.3g} s; {other_gains}"

    def report(self, what, value, sense=None, target=None, detail=""):
        """Add a row to the table. `sense` is "≤" or "≥". A missed target is shown there, and fails no test."""
        self.benchmark.extra_info[what] = value
        measured = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        if sense is None:
            _rows.append(TableRow(what, measured, "", "", detail))
            return
        verdict = "met" if COMPARISONS[sense](value, target) else "MISSED"
        _rows.append(TableRow(what, measured, f"{sense} {target:,g}", verdict, detail))


@pytest.fixture
def race(benchmark):
    return Race(benchmark)


def pytest_terminal_summary(terminalreporter, config):
    """Print the machine and the table, in Markdown."""
    backend = backends.select(config.getoption("--backend"))
    memory_in_gib = psutil.virtual_memory().total / 2**30
    terminalreporter.section(f"{backend.name}: {backend.describe()}, {memory_in_gib:.0f} GiB")
    for row in [("Case", "Measured", "Target", "", "Times"), ("---",) * 5, *_rows]:
        terminalreporter.line("| " + " | ".join(row) + " |")
