"""Tasks shared among processes."""

import functools
import os
import threading
import time

import pytest

import ahm
from ahm.support.progress import no_progress
from ahm.support.workers import run_all, working_with
from tests.plans import ROOT, STARTER, run_process

_held = []


def grow(number):
    """Loky looks at a process's memory once a second, and replaces one that has grown by 300 MB."""
    _held.append(b"x" * 320_000_000 if number > 1 else b"")
    time.sleep(1.1)
    return number, os.getpid()


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_a_helper_that_is_replaced_goes_on_with_the_tasks():
    with working_with(2):
        answers = run_all([functools.partial(grow, number) for number in range(6)], True, "", no_progress)
    numbers, processes = zip(*answers, strict=True)
    assert numbers == tuple(range(6)) and len(set(processes)) > 2


def test_the_first_tasks_error_is_raised_whichever_comes_first():
    def fail(words, seconds):
        time.sleep(seconds)
        raise ahm.InputError(words)

    with working_with(2), pytest.raises(ahm.InputError, match="slow"):
        run_all([functools.partial(fail, "slow", 1), functools.partial(fail, "quick", 0)], True, "", no_progress)


def test_no_thread_of_a_helper_is_left_to_race_the_exit():
    before = set(threading.enumerate())
    with working_with(2):
        run_all([os.getpid] * 2, True, "", no_progress)
    assert "QueueFeederThread" not in [thread.name for thread in set(threading.enumerate()) - before]


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows has its own way to stop a process")
def test_helpers_stop_on_a_machine_with_neither_psutil_nor_pgrep(tmp_path):
    (tmp_path / "psutil.py").write_text("raise ImportError", encoding="utf-8")
    bare = os.environ | {"PATH": "", "PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    done = run_process("sweep", STARTER, "goal", "--values", "80,120", "--workers", 2, env=bare, timeout=120)
    assert done.returncode == 0 and "Traceback" not in done.stderr
