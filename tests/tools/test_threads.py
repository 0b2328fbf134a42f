"""`in_threads` does each item once, shares the work and stops on a failure, and BLAS gets its threads back."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from beleggia.tools.threads import in_threads, thread_count, thread_limit


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 2, 7, 500])
def test_each_item_is_done_once_and_results_keep_their_order(threads, count):
    seen = []
    fractions = []

    def work(item):
        seen.append(item)
        return -item

    with thread_limit(threads):
        results = in_threads(work, range(count), fractions.append)
    assert results == [-item for item in range(count)]
    assert sorted(seen) == list(range(count))
    assert sum(fractions) == pytest.approx(1)


def test_all_threads_work_at_once_and_start_no_more():
    """The barrier opens only if three threads wait at it, and gives each another number."""
    barrier = threading.Barrier(3, timeout=60)
    with thread_limit(3):
        arrivals_and_counts = in_threads(lambda _: (barrier.wait(), thread_count()), range(3))
        assert sorted(arrivals_and_counts) == [(0, 1), (1, 1), (2, 1)]
        assert thread_count() == 3


def test_a_thread_that_is_held_up_is_relieved():
    """Item 0 waits for item 1, which is in the same thread's run, so the other thread must take that over."""
    item_1_done = threading.Event()

    def work(item):
        if item == 1:
            item_1_done.set()
        return item_1_done.wait(60) if item == 0 else None

    with thread_limit(2):
        results = in_threads(work, range(8))
    assert results[0]


@pytest.mark.parametrize(("failing", "error"), [(0, KeyboardInterrupt), (50, IndexError)])
def test_a_failure_in_any_thread_stops_the_rest(failing, error):
    """Items 0 and 50 are the first of the calling thread and of the other one."""
    both_started = threading.Barrier(2, timeout=60)
    done = []

    def work(item):
        if item in (0, 50):
            both_started.wait()
        if item == failing:
            raise error
        threading.Event().wait(0.1)
        done.append(item)

    with thread_limit(2), pytest.raises(error):
        in_threads(work, range(100))
    assert 1 <= len(done) < 50


def test_callers_in_several_threads_share_the_pool():
    def call(offset):
        with thread_limit(2):
            return in_threads(lambda item: item + offset, range(200))

    with ThreadPoolExecutor(4) as callers:
        assert list(callers.map(call, range(8))) == [list(range(offset, offset + 200)) for offset in range(8)]


# The main thread enters first and leaves first. BLAS's number of threads is printed before, twice within, and after.
OVERLAPPING_CALLERS = """
import threading, numpy
from threadpoolctl import threadpool_info
from beleggia.tools.threads import serial_blas

def report():
    print(max(library["num_threads"] for library in threadpool_info()))

def second_caller():
    with serial_blas():
        report()
        step.wait()
        step.wait()
    with serial_blas():
        report()

step = threading.Barrier(2, timeout=60)
second = threading.Thread(target=second_caller)
report()
with serial_blas():
    second.start()
    step.wait()
step.wait()
second.join()
report()
"""


def test_blas_is_serial_for_every_caller_and_is_restored_whichever_leaves_last():
    printed = subprocess.check_output([sys.executable, "-c", OVERLAPPING_CALLERS], text=True)
    before, *during, after = map(int, printed.split())
    if before == 1:
        pytest.skip("BLAS has one thread here")
    assert during == [1, 1]
    assert after == before
