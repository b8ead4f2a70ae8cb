"""Long work: it is in another process, it can be stopped, and it is not done twice."""

import functools
import json
import os
import signal
import socket
import subprocess
import time
import urllib.request
from unittest import mock

import psutil
import pytest

import ahm
from ahm.support.workers import run_all, working_with
from ahm.web.keeping.folder import Folder
from ahm.web.pages.area_table import arranged
from ahm.web.work.jobs import SLOW, Job, Jobs, State
from ahm.web.work.worker import Outcome, Worker
from tests.browsing import running
from tests.plans import command, run


def fetched(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
        return response.read().decode()


def until(condition):
    for _ in range(1200):
        if found := condition():
            return found
        time.sleep(0.1)
    raise AssertionError("it never happened")


def have_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


def leave_a_mark_and_stay():
    open(f"{os.getpid()}.mark", "wb").close()
    time.sleep(600)


def endless(progress):
    with working_with(2):
        run_all([leave_a_mark_and_stay] * 2, True, "Staying", progress)


def broken(progress):
    raise KeyError("a slip")


def own_number(progress):
    return Outcome({"number": os.getpid()})


@pytest.mark.slow
def test_cancel_stops_a_task_and_its_helpers_and_the_next_task_still_runs(tmp_path):
    jobs = Jobs(Folder(tmp_path))

    def ticket(task, patience=0):
        return jobs.ticket(Job("A test", task, (), "plan", "1", "", SLOW), patience)

    try:
        long = ticket(endless)
        waiting = ticket(own_number)
        until(lambda: len(list(tmp_path.glob("*.mark"))) == 2)
        helpers = [psutil.Process(int(mark.stem)) for mark in tmp_path.glob("*.mark")]
        worker = helpers[0].parent()
        assert (long.stage, waiting.state) == ("Staying", State.WAITING)
        jobs.cancel(long.job.name)
        until(lambda: have_ended([worker, *helpers]))
        assert ticket(endless).state is State.CANCELLED
        assert ticket(own_number, None).facts["number"] not in (os.getpid(), worker.pid)
        (fault,) = ticket(broken, None).faults
        assert "went wrong inside ahm (KeyError)" in fault["whole"] and "Traceback" not in fault["whole"]
    finally:
        jobs.close()


def test_a_job_whose_facts_cannot_be_kept_ends_in_words(tmp_path, monkeypatch):
    worker = mock.Mock(**{"run.return_value": Outcome({"not for JSON": {1}})})
    monkeypatch.setattr("ahm.web.work.jobs.Worker", lambda: worker)
    jobs = Jobs(Folder(tmp_path))
    ticket = jobs.ticket(Job("A test", own_number, (), "plan", "1", "", SLOW, "results"), 10)
    jobs.close()
    assert ticket.state is State.FAILED and "went wrong inside ahm (TypeError)" in ticket.faults[0]["whole"]


def test_a_worker_that_has_ended_is_not_looked_up_by_its_number(monkeypatch):
    worker = Worker()
    worker.stop()
    monkeypatch.setattr(psutil, "Process", mock.Mock(side_effect=AssertionError))
    worker.stop()


@pytest.mark.slow
def test_a_simulation_shows_its_progress_and_is_cancelled_from_its_page(user):
    plan = user.app.starter("cancelled")
    user.visit(user.app.page_of(plan, "strategies"))
    user.field("Years").fill("2000")
    user.field("Simulated futures").fill("2000")
    user.page.get_by_role("button", name="Simulate").click()
    user.page.get_by_text("s so far").wait_for()
    before = set(psutil.Process().children())
    assert "Simulating was cancelled" in user.press("Cancel")
    assert len(before - set(psutil.Process().children())) == 1
    user.page.reload()
    assert "was cancelled" in user.wait()
    user.field("Years").fill("3")
    user.field("Simulated futures").fill("5")
    said = user.press("Simulate")
    expected = ahm.simulate(plan, strategies=["passive", "always:liberal"], years=3, runs=5)
    assert "\t".join(["a year", *(f"{each:.2g}" for each in expected.results["mean_harvest"])]) in said


@pytest.mark.slow
def test_a_restart_loses_neither_results_nor_forms_nor_what_can_be_undone(user, tmp_path, monkeypatch):
    with running(tmp_path) as user.app:
        plan = user.app.starter("kept")
        as_written = plan.read_bytes()
        user.visit(user.app.page_of(plan, "settings"))
        user.field("the goal").fill("95")
        user.press("Change the plan")
        advice = user.follow("The advice")
        user.visit(user.app.url)
        user.paste("Year\tSeen\tTaken\tLost\n2020\t90\t5\t1\n2021\t95\t6\t3\n")
        user.field("the column Lost").select_option("The kill")
        user.press("Read it again")
        user.page.goto("about:blank")
    with running(tmp_path) as user.app:
        user.visit(user.app.url)
        user.page.get_by_role("link", name="My population").last.click()
        user.wait()
        assert user.field("the column Lost").input_value() == "harvest"
        monkeypatch.setattr(Jobs, "_started", None)
        assert user.visit(user.app.page_of(plan, "advice")) == advice
        monkeypatch.undo()
        user.follow("What changed")
        user.page.get_by_role("button", name="Undo it").click()
        until(lambda: plan.read_bytes() == as_written)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_the_command_prints_its_address_once_it_serves_and_leaves_nothing_running(tmp_path, stop):
    line = command("app", tmp_path / "new", "--no-browser", "--json")
    # A job in the background passes on its deafness to Ctrl-C.
    hearing = functools.partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    server = subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8", preexec_fn=hearing
    )
    try:
        assert "Start from your spreadsheet" in fetched(json.loads(server.stdout.readline())["url"])
        started = psutil.Process(server.pid).children(recursive=True)
        server.send_signal(stop)
        assert "Traceback" not in server.communicate(timeout=120)[1]
    finally:
        server.kill()
    assert started and until(lambda: have_ended(started))


def test_a_port_that_is_taken_and_a_file_for_a_folder_are_refused_in_words(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Error: --port: {port} can't be used" in run("app", tmp_path, "--port", port).stderr
    (tmp_path / "file").write_bytes(b"")
    assert "can't be used as the app's folder" in run("app", tmp_path / "file").stderr


def test_the_table_of_areas_sorts_by_number_and_filters_by_whole_reasons():
    rows = [
        ["E-10", "warnings", "1,200", "<1%", "-5%"],
        ["E-9", "large change; warnings", "950", "1%", "+40%"],
        ["E-2", "no advice", "–", "–", "–"],
        ["E-1", "", "80", ">99%", "-30%"],
    ]
    table = {"title": "", "note": "", "left": 2, "columns": ["Herd", "Look", "Advice", "Risk", "Change"], "rows": rows}

    def names(**query):
        return " ".join(row[0] for row in arranged(table, query).rows)

    assert names(sort="Herd") == "E-1 E-2 E-9 E-10"
    assert names(sort="Advice") == "E-1 E-9 E-10 E-2"
    assert names(sort="Risk", down="yes") == "E-1 E-9 E-10 E-2"
    assert names(sort="Change") == "E-1 E-10 E-9 E-2"
    assert names(show="warnings", sort="Herd") == "E-9 E-10"
    assert names(find="e-1", sort="nothing") == "E-10 E-1"
