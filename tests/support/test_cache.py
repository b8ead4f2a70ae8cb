"""The cache: its bound, its lock, and an analysis that threads share."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor

import ahm
from ahm.support.cache import Cache, Shelf
from tests.plans import STARTER

SMALL, LARGE = Shelf("small", 2), Shelf("large", 100)


def test_the_answer_unused_for_longest_makes_room_on_its_own_shelf():
    cache, worked = Cache(), []
    for shelf, key in [
        (LARGE, "a"),
        (SMALL, "a"),
        (SMALL, "b"),
        (SMALL, "a"),
        (SMALL, "c"),
        (SMALL, "a"),
        (SMALL, "b"),
        (LARGE, "a"),
    ]:
        cache.get(shelf, key, lambda key=key: worked.append(key))
    assert worked == ["a", "a", "b", "c", "b"]


def test_threads_that_ask_at_once_share_one_answer():
    cache = Cache()

    def slow():
        time.sleep(0.05)
        return object()

    with ThreadPoolExecutor(4) as threads:
        assert len(set(threads.map(lambda _: cache.get(SMALL, "key", slow), range(4)))) == 1


def test_answers_go_with_a_task_to_another_process():
    cache = Cache()
    cache.get(SMALL, "key", lambda: 1)
    assert pickle.loads(pickle.dumps(cache)).get(SMALL, "key", lambda: 2) == 1


def test_answers_that_are_not_worth_sending_stay_behind():
    large = Shelf("large", 1, worth_sending=False)
    cache = Cache()
    cache.get(large, "key", lambda: 1)
    assert pickle.loads(pickle.dumps(cache)).get(large, "key", lambda: 2) == 2
    assert cache.get(large, "key", lambda: 2) == 1


def test_threads_that_share_an_analysis_get_what_each_would_alone():
    def advice(plan, size):
        return ahm.recommend(plan, state={"population": size}).to_dict()

    sizes, shared = [30, 45, 60, 75, 90, 105], ahm.Analysis(STARTER)
    with ThreadPoolExecutor(3) as threads:
        together = list(threads.map(lambda size: advice(shared, size), sizes))
    assert together == [advice(STARTER, size) for size in sizes]
