"""`python -m tests.app_picture` remakes the README's picture, from the tutorial's table."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browsing import User, running
from tests.plans import ROOT

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, running(Path(folder)) as app, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        user = User(browser.new_context(viewport={"width": 1150, "height": 630}), app)
        user.start_the_tutorial()
        user.page.screenshot(path=ROOT / "docs" / "app.png")
