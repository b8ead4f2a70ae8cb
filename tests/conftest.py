import gc
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

# pytest already uses the cores, so helpers start only where a test asks for them.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
# Or each command that a test starts would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# The scientific libraries hold many objects, and searching them for garbage would take a tenth of the time.
gc.set_threshold(200_000)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def reference_data():
    if not os.environ.get("AHM_REFERENCE_DATA"):
        pytest.skip("AHM_REFERENCE_DATA is not set")
    return Path(os.environ["AHM_REFERENCE_DATA"])


@pytest.fixture
def undrawn(monkeypatch):
    """For a test of a report that doesn't look at its figures."""
    monkeypatch.setattr("ahm.reporting.documents.parts.figure_bytes", lambda *_: b"<svg/>")


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        assert not os.environ.get("AHM_REQUIRE_CHROMIUM"), "Chromium is not installed"
        pytest.skip("Chromium is not installed")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)
