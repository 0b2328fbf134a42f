import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from beleggia.tools.threads import in_threads, thread_count, thread_limit


@pytest.mark.parametrize("threads", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 2, 7, 500])
def test_each_item_is_done_once_and_results_keep_their_order(threads, count):
    seen, fractions = [], []
    with thread_limit(threads):
        results = in_threads(lambda item: seen.append(item) or -item, range(count), fractions.append)
    assert results == [-item for item in range(count)] and sorted(seen) == list(range(count))
    assert sum(fractions) == pytest.approx(1)


def test_all_threads_work_at_once_and_start_no_more():
    barrier = threading.Barrier(3, timeout=60)
    with thread_limit(3):
        found = in_threads(lambda _: (barrier.wait(), thread_count()), range(3))
        assert sorted(found) == [(0, 1), (1, 1), (2, 1)] and thread_count() == 3


def test_a_thread_that_is_held_up_is_relieved():
    last_done = threading.Event()
    with thread_limit(2):
        assert in_threads(lambda item: last_done.wait(60) if item == 0 else item == 1 and last_done.set(), range(8))[0]


@pytest.mark.parametrize(("failing", "error"), [(0, KeyboardInterrupt), (50, IndexError)])
def test_a_failure_in_any_thread_stops_the_rest(failing, error):
    both_started, done = threading.Barrier(2, timeout=60), []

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

step, second = threading.Barrier(2, timeout=60), threading.Thread(target=second_caller)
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
    assert during == [1, 1] and after == before
