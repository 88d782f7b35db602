import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import telsim
from telsim.studies.execution import cluster as connection
from telsim.studies.execution import workers

GRID = {"routes": ["own", "direct+2mlm"], "scale": [1 + n / 10 for n in range(8)], "hours": 100}


@pytest.fixture(scope="module")
def alone():
    return telsim.study("village", workers=1, **GRID).results


def test_processes_give_the_same_results(alone):
    pd.testing.assert_frame_equal(telsim.study("village", workers=2, **GRID).results, alone)


def test_a_worker_killed_between_stages_gives_a_message():
    with workers.Workers(2) as pool:
        ((_, (record,)),) = filter(None, pool.finished([workers.Job(["a"], os.getpid, (), 1.0)]))
        psutil.Process(record["value"]).kill()
        with pytest.raises(telsim.InputError, match="a worker was killed"):
            list(pool.finished([workers.Job(["b"], time.sleep, (600,), 1.0)]))


def test_a_policy_takes_its_own_modules_to_a_worker_and_its_error_comes_back(tmp_path):
    (tmp_path / "my_limits.py").write_text("def limit():\n    return 50.0\n")
    (tmp_path / "mine.py").write_text(
        "import my_limits\n"
        "def fussy(call):\n"
        "    if call.now > my_limits.limit():\n"
        "        raise ValueError('too late')\n"
        "    return -1\n"
    )
    options = {"policy": f"{tmp_path / 'mine.py'}:fussy", "engine": "simpy", "hours": 0.1}
    with pytest.raises(telsim.InputError, match=r"(?s)fussy.*too late.*mine.py, line 4: raise"):
        telsim.study("village", workers=2, **options)
    sys.modules.pop("my_limits", None)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="orphans cannot be told there")
def test_a_busy_worker_ends_when_its_study_is_killed():
    script = (
        "from telsim.studies.execution.workers import Job, Workers\n"
        "def endless():\n"
        "    import os, time\n"
        "    print(os.getpid(), flush=True)\n"
        "    time.sleep(600)\n"
        "list(Workers(2).finished([Job(['key'], endless, (), 1.0)]))"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as study:
        assert psutil.pid_exists(int(study.stdout.readline()))
        children = psutil.Process(study.pid).children(recursive=True)
        study.kill()
        try:
            # The pipe closes only when every process that inherited it has ended.
            study.communicate(timeout=60)
        finally:
            for child in children:
                with suppress(psutil.NoSuchProcess):
                    child.kill()


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", silence_logs=50, **options) as running:
        yield running


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ResourceWarning")  # Dask's, for the killed worker's sockets.
def test_a_cluster_gives_the_same_results_though_a_worker_is_killed(alone, cluster):
    done = []
    with Client(cluster, set_as_default=False) as client, ThreadPoolExecutor(1) as thread:
        options = {"cluster": cluster.scheduler_address, "progress": done.append}
        study = thread.submit(telsim.study, "village", **options, **GRID)
        while not (any(done) and (busy := [w for w, jobs in client.processing().items() if jobs])):
            assert not study.done(), study.result()
            time.sleep(0.01)
        victim = next(
            nanny for nanny in cluster.workers.values() if nanny.worker_address == busy[0]
        )
        psutil.Process(victim.pid).kill()
        assert done[-1] < 1
        pd.testing.assert_frame_equal(study.result().results, alone)
        assert busy[0] not in client.processing()


def test_a_worker_on_another_python_is_refused_before_it_loads_a_policy():
    with pytest.raises(telsim.InputError, match=r"has Python 3\.\d+, and not 2\.7"):
        workers._do(b"would crash", ("2.7", connection.code_key()))


def test_a_worker_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(connection, "code_key", lambda: "another release")
    with pytest.raises(telsim.InputError, match="other versions of telsim"):
        telsim.study("village", reserve=[0, 1], cluster=cluster.scheduler_address)


def test_an_address_where_nothing_answers_is_bad_input(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(telsim.InputError, match="no Dask scheduler answers at tcp://127"):
            telsim.study("village", cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
