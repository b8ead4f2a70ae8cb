"""What the pages read and keep, with no work done."""

import io

import pytest

from ahm.web.application import application
from ahm.web.keeping.folder import Folder
from ahm.web.keeping.versions import version_of
from ahm.web.pages.site import Site
from ahm.web.work.jobs import State, Ticket


@pytest.mark.parametrize("path", ["old.csv", "./old.csv", "data/../old.csv", "{folder}/old.csv"])
def test_a_new_table_takes_the_old_ones_place_however_the_plan_spells_its_path(tmp_path, path):
    folder = Folder(tmp_path)
    plan = f'monitoring = "{path.format(folder=folder.root.as_posix())}"'
    folder.write({"plan.toml": plan.encode(), "old.csv": b"last year's"})
    form = {"version": version_of(folder, "plan.toml").fingerprint, "file-0": (io.BytesIO(b"this year's"), "new.csv")}
    client = application(Site(folder, None)).test_client()
    assert client.post("/plans/plan.toml/table", data=form).status_code == 303
    assert version_of(folder, "plan.toml").contents.get("new.csv") == b"this year's"


def test_a_workbook_that_is_named_for_each_of_its_sheets_is_read_once(tmp_path, monkeypatch):
    folder = Folder(tmp_path)
    plan = b'monitoring = [{ file = "a.xlsx", sheet = "Counts" }, { file = "./a.xlsx", sheet = "Kills" }]'
    folder.write({"a.xlsx": b"both"})
    read = []
    monkeypatch.setattr(folder, "read", lambda name, limit: read.append(name) or b"both")
    assert set(version_of(folder, "plan.toml", plan).contents) == {"plan.toml", "a.xlsx"}
    assert read == ["a.xlsx"]


def test_an_areas_download_is_named_for_its_own_season(tmp_path):
    folder = Folder(tmp_path)
    folder.write({"plan.toml": b'name = "Elk"\n[areas]'})

    class Finished:
        def ticket(self, job, patience):
            _, area = job.arguments
            folder.write({job.file("advice.xlsx"): b"", job.file("report.html"): b""})
            facts = {"season": 2024 if area else 2026, "headline": "", "figures": {}, "by_area": {}}
            return Ticket(job, State.DONE, facts=facts)

    query = {"area": "North", "version": version_of(folder, "plan.toml").fingerprint}
    client = application(Site(folder, Finished())).test_client()
    sent = client.get("/plans/plan.toml/download/advice.xlsx", query_string=query)
    assert "Elk North 2024 advice.xlsx" in sent.headers["Content-Disposition"]
