"""Sharing a kernel's job among threads."""

import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import vleflow
from vleflow._jit import team as _team
from vleflow._jit import threads as _threads
from vleflow._jit.decorators import kernel
from vleflow._jit.threads import in_parts, rehearsal


@pytest.fixture(autouse=True)
def three_threads():
    vleflow.set_threads(3)
    yield
    vleflow.set_threads(1)


@kernel
def visit(visits, takers, thread, first, last):
    for k in range(first, last):
        visits[k] += 1
        takers[k] = thread
    return first, last, 0.5 * (first + last)


@kernel
def refuse_the_end(items, first, last):
    if last == items:
        raise ValueError


def share(items, least):
    visits, takers = np.zeros((2, items), np.int64)
    return in_parts(visit, lambda thread: (visits, takers, thread), items, least), visits, takers


def visits_all_once(items):
    return bool((share(items, 1)[1] == 1).all())


@pytest.mark.parametrize("threads", [2, 3, 7])
@pytest.mark.parametrize("least", [1, 4, 50])
def test_the_parts_take_every_item_once_and_each_answers(threads, least):
    vleflow.set_threads(threads)
    for items in [*range(1000), 100_003]:
        parts, visits, _ = share(items, least)
        first, last, middle = np.array(sorted(parts)).T
        assert (visits == 1).all() and np.array_equal(middle, (first + last) / 2)
        assert [0, *last] == [*first, items]
        assert min(last - first) >= min(least, items) and (len(parts) > 1) == (items >= 2 * least)


def test_every_thread_helps_also_after_it_has_gone_to_sleep():
    for _ in range(2):
        seen, deadline = set(), time.monotonic() + 60
        while len(seen) < 3 and time.monotonic() < deadline:
            seen |= set(share(3_000_000, 1)[2][::1000])
        assert seen == {0, 1, 2}
        while len(_threads._team._asleep) < 2:  # an idle thread stops spinning
            assert time.monotonic() < deadline + 60
            time.sleep(0.001)


def test_an_exception_in_a_part_is_not_lost_and_the_next_job_is_sound():
    with pytest.raises(RuntimeError, match="refuse_the_end"):
        in_parts(refuse_the_end, lambda _: (100,), 100, 1)
    assert visits_all_once(100)


def test_a_programs_own_threads_may_share_jobs_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(visits_all_once, range(5000, 5400)))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_has_threads_of_its_own():
    assert visits_all_once(100)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(visits_all_once, (100_000,)).get(timeout=60)


def test_a_rehearsal_compiles_the_sharing_of_a_job_that_is_too_small_for_it():
    @kernel
    def count(marker, first, last):
        return last - first

    def stowed():
        return len(_team._stow.overloads)

    before, marker = stowed(), (np.zeros((1, 1, 1, 1), np.int16),)
    assert in_parts(count, lambda _: marker, 1, 1) == [1] and stowed() == before
    with rehearsal():
        assert in_parts(count, lambda _: marker, 1, 1) == [1] and stowed() == before + 1
    assert sum(in_parts(count, lambda _: marker, 99, 1)) == 99 and stowed() == before + 1
