"""Time and peak memory. Memory is read from Linux's /proc."""

import ctypes
import gc
import multiprocessing
import re
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import ahm


def _megabytes(key):
    return int(re.search(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def measured(work):
    """The answer, the seconds, and the process's peak megabytes meanwhile."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    start = time.perf_counter()
    answer = work()
    return answer, time.perf_counter() - start, _megabytes("VmHWM")


def own_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def on_every_core(study, cases):
    """For studies that are not timed."""
    context, quiet = multiprocessing.get_context("spawn"), ("ignore", ahm.ResultWarning)
    with ProcessPoolExecutor(None, context, warnings.simplefilter, quiet) as pool:
        return list(pool.map(study, cases))


def print_row(*cells):
    texts = [cell if isinstance(cell, str) else f"{cell:.3g}" if cell < 100 else f"{cell:,.0f}" for cell in cells]
    print("| " + " | ".join(texts) + " |", flush=True)


def print_header(*columns):
    print()
    print_row(*columns)
    print("|" + "---|" * len(columns))
