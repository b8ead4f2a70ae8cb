"""A real Dask scheduler and workers, on loopback."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

import ahm
from tests.plans import MALLARD_2012, herd


@pytest.fixture(scope="module")
def client():
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


def test_a_worker_killed_mid_run_changes_no_number(client, tmp_path):
    def rule(counts, weights):
        if os.getpid() == victim:
            (tmp_path / "killed").touch()
            os.kill(victim, signal.SIGKILL)
        return "liberal" if counts["mallards"] > 7 else "restrictive"

    victim = next(iter(client.run(os.getpid).values()))
    options = {"strategies": {"fixed": "fixed", "a": rule, "b": rule, "c": rule}, "runs": 600, "years": 5}
    remote = ahm.simulate(MALLARD_2012, scheduler=client.scheduler.address, **options)
    assert (tmp_path / "killed").exists()
    assert remote.to_dict() == ahm.simulate(MALLARD_2012, workers=1, **options).to_dict()


def test_a_sweep_gives_the_same_numbers_everywhere(client):
    places = ({"workers": 1}, {"workers": 2}, {"scheduler": client.scheduler.address})
    here, pooled, remote = (
        ahm.sweep(herd(), "r", [0.2, 0.5, 0.9], state="n=50", **place).to_dict() for place in places
    )
    assert here["flips"]
    assert here == pooled == remote
