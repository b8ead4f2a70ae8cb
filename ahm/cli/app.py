"""The `app` command, which serves until it is stopped."""

import json
import signal
import sys
import time
import webbrowser
from pathlib import Path

from ahm.cli.terminal import tell
from ahm.web.server import serving, usual_folder


def serve(folder: Path | None, port: int, no_browser: bool, as_json: bool) -> None:
    folder = folder or usual_folder()
    with serving(folder, port) as guard:
        # So that the work is stopped too, as it is by Ctrl-C.
        signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))
        print(json.dumps({"url": guard.url, "folder": str(folder.absolute())}) if as_json else guard.url, flush=True)
        tell(f"ahm is running at that address, for you alone. Your plans are in {folder.absolute()}.")
        tell("Leave this window open while you work. To stop, close it or press Ctrl-C.")
        if not no_browser and not webbrowser.open(guard.url_for_one_use):
            tell("No browser could be opened. Copy the address into one.")
        while True:
            time.sleep(60)
