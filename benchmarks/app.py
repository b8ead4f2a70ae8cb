"""What a user of the app waits for, as Chromium sees it. It needs the `test` extra."""

import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.commands import IMPORT
from benchmarks.measure import print_header, print_row

_TRIES = 7


def _seconds(action):
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _forecasts(user, label):
    user.follow("What if?")
    advised = float(user.field(label).input_value())
    waits = []
    for step in range(1, _TRIES + 1):
        user.field(label).fill(f"{advised + step:g}")
        waits.append(_seconds(lambda: user.press("Forecast")))
    return f"{statistics.median(waits):.2f}", f"{max(waits):.2f}"


def _elk(user):
    user.visit(user.app.url)
    user.press("An elk herd")


def _colorado(user):
    user.visit(user.app.url)
    user.choose(*Path(os.environ["AHM_REFERENCE_DATA"]).glob("colorado_elk_*.csv"))
    user.field("Which is the plan for").select_option("each of them, with its own advice")
    user.press("Continue")
    user.press("Continue")
    user.page.locator("select").select_option("elk")
    user.press("Get the advice")
    user.follow("E-20")


def waits():
    from playwright.sync_api import sync_playwright

    from tests.browsing import User, running

    # As for the command, which is compiled when it is installed.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    print(f"The import takes {statistics.median(_seconds(lambda: subprocess.run(IMPORT)) for _ in range(5)):.2f} s")
    print_header("Start", "Seconds to the advice", "A forecast: median", "Slowest")
    starts = [
        ("The tutorial's table", User.start_the_tutorial, "Quota"),
        ("The example of an elk herd", _elk, "Cow tags"),
        ("Colorado's two files", _colorado, "Quota"),
    ]
    with tempfile.TemporaryDirectory() as folder, running(Path(folder)) as app, sync_playwright() as playwright:
        user = User(playwright.chromium.launch(executable_path=shutil.which("chromium")).new_context(), app)
        for name, start, lever in starts:
            print_row(name, _seconds(lambda start=start: start(user)), *_forecasts(user, lever))
