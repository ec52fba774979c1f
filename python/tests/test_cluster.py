"""Sweeps and maps on a real scheduler with two workers, against local ones."""

import collections
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import kreisel
from kreisel import Model
from local_cluster import Cluster
from test_model import write_files

pytestmark = pytest.mark.filterwarnings("ignore::kreisel.ModelWarning")

SLOW = {"analysis": "simulate", "with_": {"until": 300}, "vary": {"m2": "0.1:1:60"}}


@pytest.fixture(scope="module")
def running():
    with Cluster() as cluster:
        yield cluster.start()


@pytest.fixture
def cluster(running):
    running.scale(2)
    return running


@pytest.fixture(scope="module")
def slow_cases():
    return Model.example("double_pendulum").sweep(**SLOW).json["cases"]


def test_workers_need_no_files_and_prepare_the_model_once_each(cluster):
    model = Model.load(write_files("here"))
    shutil.rmtree("here")
    earlier = len(cluster.client.get_events("kreisel"))
    keys = {"with_": {"until": 0.01}, "vary": {"k": "1:9:30", "y": [0.1, 0.2]}}
    remote = model.sweep("simulate", **keys, client=cluster.client)
    assert remote.json == model.sweep("simulate", **keys).json and remote.json["failed"] == 0
    prepared = collections.Counter(event["worker"] for _, event in cluster.client.get_events("kreisel")[earlier:])
    assert list(prepared.values()) == [1, 1]


@pytest.mark.parametrize(
    ("name", "kind", "keys"),
    [
        # Some of its cases fail, with messages that quote the model.
        ("double_pendulum", "sweep", {"analysis": "modes", "vary": {"m2": [-1, 1, 2]}}),
        (
            "ziegler",
            "sweep",
            {"analysis": "simulate", "with_": {"until": 1}, "vary": {"load": "0:1:3"}, "and_back": True},
        ),
        (
            "mode_coupling",
            "sweep",
            {"analysis": "modes", "with_": {"count": 1}, "samples": 2001, "vary": {"mu": "0:1"}},
        ),
        # A parameter of the mesh, for which the workers do reduce again.
        ("spin_up_beam", "sweep", {"analysis": "simulate", "with_": {"until": 0.1}, "vary": {"height": [0.07, 0.08]}}),
        # Matrices that are fitted; Floquet exponents; points without a result.
        ("ziegler", "stability", {"vary": {"load": "0:3:21", "damping": "0:1:21"}}),
        ("mathieu", "stability", {"vary": {"a": "0:4:7", "q": "0:2:5"}}),
        ("bicycle", "stability", {"vary": {"speed": "3:7:4", "rider_mass": "-20:80:3"}}),
    ],
)
def test_workers_give_the_local_results(cluster, name, kind, keys):
    analyse = getattr(Model.example(name), kind)
    assert analyse(**keys, client=cluster.client).json == analyse(**keys).json


def test_a_scan_takes_no_workers(cluster):
    with pytest.raises(kreisel.InputError, match="takes no workers"):
        Model.example("ziegler").stability({"load": "0:3"}, client=cluster.client)


def test_a_sweep_resumes_after_its_client_is_killed(cluster, slow_cases):
    script = f"""
import os, signal, distributed, kreisel
def die(share):
    if share > 0.2:
        os.kill(os.getpid(), signal.SIGKILL)
client = distributed.Client({cluster.address!r})
kreisel.Model.example("double_pendulum").sweep(**{SLOW!r}, client=client, out="out", progress=die)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=300).returncode == -signal.SIGKILL
    results = Model.example("double_pendulum").sweep(**SLOW, client=cluster.client, out="out").json
    assert 12 < results["resumed"] < 60 and results["cases"] == slow_cases
    assert Path("out/report.html").exists() and not list(Path("out").glob("*.jsonl"))


def test_a_sweep_outlives_a_worker_that_is_killed(cluster, slow_cases):
    killed_at = []

    def kill(share):
        if share > 0.2 and not killed_at:
            cluster.workers[0].kill()
            cluster.workers[0].wait()
            killed_at.append(share)

    results = Model.example("double_pendulum").sweep(**SLOW, client=cluster.client, progress=kill)
    assert killed_at[0] < 0.9 and results.json["cases"] == slow_cases


def test_tasks_that_are_cancelled_on_the_cluster_end_the_sweep_with_an_error(running):
    from distributed import Client

    with Client(running.address, set_as_default=False) as client, pytest.raises(kreisel.ComputationError) as caught:
        Model.example("double_pendulum").sweep(
            **SLOW, client=client, progress=lambda share: share > 0 and client.close()
        )
    assert "the workers failed" in str(caught.value)
    assert any("result" in own for own in caught.value.partial.json["cases"])
