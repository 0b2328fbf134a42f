"""Each benchmark times the package beside a peer, and the run ends with a table of ratios against their targets."""

import operator
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from timeit import repeat

import psutil
import pytest
from support import host_gpu

from beleggia import backends
from beleggia.tools.threads import thread_limit

COMPARISONS = {"≤": operator.le, "≥": operator.ge}
_figures = []
host_gpu.install()


def pytest_addoption(parser):
    parser.addoption("--backend", default="cpu", choices=backends.NAMES)


@pytest.fixture
def backend(request):
    return request.config.getoption("--backend")


class Race:
    def __init__(self, benchmark):
        self.benchmark = benchmark

    def __call__(self, ours, *peers, rounds=4):
        """The best time of each."""
        return tuple(map(min, self.times(ours, peers, rounds)))

    def times(self, ours, peers, rounds):
        """They run in turn, so that a busy machine slows all alike."""
        peer_times = [[] for _ in peers]

        def run_peers():
            for peer, times in zip(peers, peer_times, strict=True):
                start = time.perf_counter()
                peer()
                times.append(time.perf_counter() - start)

        self.benchmark.pedantic(ours, setup=run_peers, rounds=rounds)
        return self.benchmark.stats.stats.data, *peer_times

    def gain_of_a_second_thread(self, ours, rounds):
        """From the medians: on a shared host one core is left in peace more often than two, which skews the best times.

        The text adds the gain by the best times, and the machine's own, from two one-thread runs at once.
        """
        alone = thread_limit(1)(ours)
        twos, ones = self.times(thread_limit(2)(ours), [alone], rounds)
        # Afterwards, since the memory that these free would speed up whichever run came next.
        with ThreadPoolExecutor(2) as pair:
            together = median(repeat(lambda: list(pair.map(operator.call, [alone] * 2)), repeat=rounds // 3, number=1))
        two, one = median(twos), median(ones)
        others = f"{min(ones) / min(twos):.2f} by the best times, {2 * one / together:.2f} for two separate runs"
        return one / two, f"{two:.3g} s, {one:.3g} s; {others}"

    def report(self, what, value, sense=None, target=None, detail=""):
        self.benchmark.extra_info[what] = value
        verdict = "" if sense is None else "met" if COMPARISONS[sense](value, target) else "MISSED"
        _figures.append(
            (
                what,
                f"{value:,.0f}" if value >= 100 else f"{value:.3g}",
                f"{sense} {target:,g}" if sense else "",
                verdict,
                detail,
            )
        )


@pytest.fixture
def race(benchmark):
    return Race(benchmark)


def pytest_terminal_summary(terminalreporter, config):
    engine = backends.select(config.getoption("--backend"))
    terminalreporter.section(f"{engine.name}: {engine.describe()}, {psutil.virtual_memory().total / 2**30:.0f} GiB")
    for row in [("Case", "Measured", "Target", "", "Times"), ("---",) * 5, *_figures]:
        terminalreporter.line("| " + " | ".join(row) + " |")
