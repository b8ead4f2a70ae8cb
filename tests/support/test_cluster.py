"""A real Dask scheduler and workers, on loopback."""

import functools
import os
import signal
import time

import dask
import pytest
from distributed import Client, LocalCluster, get_task_stream

import ahm
from ahm.support.workers import run_all, working_with
from tests.learning import RICKER
from tests.made_up_areas import plan_of, state_of
from tests.plans import MALLARD_2012, counts, herd


@pytest.fixture(scope="module")
def client():
    addresses = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # By default Dask would try to reach a killed worker for half a minute.
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "5s"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_worker_killed_mid_run_changes_no_number(client, tmp_path):
    def rule(counts, weights):
        if os.getpid() == victim:
            (tmp_path / "killed").touch()
            os.kill(victim, signal.SIGKILL)
        return "liberal" if counts["mallards"] > 7 else "restrictive"

    victim = next(iter(client.run(os.getpid).values()))
    options = {"strategies": {"fixed": "fixed", "a": rule, "b": rule, "c": rule}, "runs": 40, "years": 3}
    remote = ahm.simulate(MALLARD_2012, scheduler=client.scheduler.address, **options)
    assert (tmp_path / "killed").exists()
    assert remote.to_dict() == ahm.simulate(MALLARD_2012, workers=1, **options).to_dict()


@pytest.mark.slow
def test_a_sweep_gives_the_same_numbers_on_a_cluster(client):
    here, remote = (
        ahm.sweep(herd(), "r", [0.2, 0.5, 0.9], state="n=50", **place).to_dict()
        for place in ({"workers": 1}, {"scheduler": client.scheduler.address})
    )
    assert here["flips"] and here == remote


@pytest.mark.slow
def test_work_on_many_models_or_options_gives_the_same_numbers_everywhere(client):
    plan = RICKER | {"monitoring": counts([600, 640, 590, 660, 610, 680], None, rate=0.1).drop(columns="regulation")}
    size = {"runs": 20, "years": 3}

    def answers(**place):
        return [
            ahm.assess(plan, **place).to_dict(),
            ahm.tune(plan, "share", {"share": (0, 0.3)}, **size, **place).to_dict(),
            ahm.survey_value(plan, precisions=[0.2], intervals=[1, 2], **size, **place).to_dict(),
            ahm.fit(plan, **place).to_dict(),
            ahm.yield_curves(plan, up_to=0.2, **place).to_dict(),
        ]

    here = answers(workers=1)
    with get_task_stream(client) as stream:
        assert answers(scheduler=client.scheduler.address) == here
    assert len(stream.data) >= 10
    with working_with(2):
        assert answers() == here


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mishap", "words"),
    [(lambda cluster: cluster.scale(0), "has had no worker for 2 seconds"), (LocalCluster.close, "it closed")],
)
def test_a_cluster_that_goes_away_ends_the_work_in_words(monkeypatch, mishap, words):
    monkeypatch.setattr("ahm.support.cluster._LATER_WAIT", 2)
    stages = []

    def progress(stage, done, total):
        stages.append(stage)
        if len(stages) == 2:
            mishap(cluster)

    with (
        LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        pytest.raises(ahm.InputError, match=words),
        working_with(None, cluster.scheduler_address),
    ):
        run_all([functools.partial(time.sleep, 0.5)] * 50, True, "Working", progress)
    assert "no worker" not in words or "Waiting for the cluster to get a worker" in stages


@pytest.mark.slow
def test_areas_have_the_same_numbers_on_a_cluster(client):
    plan = plan_of(state_of(3, 5, 0).table)
    with get_task_stream(client) as stream:
        remote = ahm.recommend(plan, scheduler=client.scheduler.address)
    assert remote.to_dict() == ahm.recommend(plan).to_dict() and len(stream.data) >= 9
