import threading
from itertools import islice

import pytest

from gpuemo.backend import threads


@pytest.fixture
def cores(monkeypatch):
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 64)
    return threads.limit_threads


def test_items_do_run_side_by_side_and_an_error_reaches_the_caller(cores):
    both = threading.Barrier(2, timeout=60)
    with cores(2):
        ran_on = threads.side_by_side(lambda _: (both.wait(), threading.current_thread())[1], "ab")
        assert len(set(ran_on)) == 2
        with pytest.raises(ZeroDivisionError):
            list(threads.side_by_side(lambda value: 1 / value, [1, 0, 1]))


def test_results_come_in_order_although_the_first_ends_last(cores):
    second_ended = threading.Event()

    def work(item):
        assert item != 0 or second_ended.wait(60)
        if item == 2:
            second_ended.set()
        return item

    with cores(2):
        assert list(threads.side_by_side(work, range(4))) == [0, 1, 2, 3]


def test_no_item_is_begun_after_the_caller_has_left(cores):
    left, begun, workers = threading.Event(), [], set()

    def work(item):
        begun.append(item)
        workers.add(threading.current_thread())
        assert item == 0 or left.wait(60)

    with cores(2):
        results = threads.side_by_side(work, range(50))
        list(islice(results, 1))
        results.close()
    left.set()
    for worker in list(workers):
        worker.join(60)
    assert set(begun) <= {0, 1, 2}


@pytest.mark.parametrize(
    ("count", "n_items", "lend", "shares"),
    [
        (16, 20, True, [1] * 16 + [4] * 4),
        (16, 20, False, [1] * 20),
        (16, 32, True, [1] * 32),
        (64, 40, True, [2] * 40),
        (16, 3, False, [5] * 3),
        (16, 0, True, []),
    ],
)
def test_a_last_round_is_lent_the_idle_cores(cores, count, n_items, lend, shares):
    with cores(count):
        found = threads.side_by_side(lambda _: threads.thread_count(), range(n_items), lend=lend)
        assert list(found) == shares


def test_a_few_batches_divide_all_cores_among_them(cores):
    shares = []
    with cores(16):
        threads.in_parallel(lambda *_: shares.append(threads.thread_count()), 2)
    assert shares == [8, 8]
