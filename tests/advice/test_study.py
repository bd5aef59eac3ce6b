import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import classic
import pandas as pd
import pytest
from seasons import weekly

import squidjax as sj
from squidjax.study import Study


def test_an_interrupted_study_resumes_and_damage_only_costs_time(tmp_path):
    calls = []

    def square(offset, n):
        calls.append(n)
        if calls == [0, 1, 2, 3, 4, 5]:
            raise KeyboardInterrupt
        return n * n + offset

    study = Study(keep=tmp_path)
    with pytest.raises(KeyboardInterrupt):
        study.run("", square, (1,), range(7), batch=2)
    next(tmp_path.glob("*/0.json")).write_text("[1, ")
    assert study.run("", square, (1,), range(7), batch=2) == [1, 2, 5, 10, 17, 26, 37]
    assert calls[6:] == [0, 1, 4, 5, 6]
    assert study.run("", square, (2,), range(3), batch=2) == [2, 3, 6]


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    fit, terms = classic.depletion(weekly(q=0.002).head(12)), {"until": "2020-06-14", "escapement": 0.4}
    here = sj.replay(fit, **terms)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0, "memory_limit": None}
    with distributed.LocalCluster(2, threads_per_worker=1, **options) as cluster, cluster.get_client() as client:
        pids, kept_at_the_kill = list(client.run(os.getpid).values()), []

        def kill_one():
            deadline = time.monotonic() + 300
            while not (kept := list(tmp_path.glob("*/*.json"))) and time.monotonic() < deadline:
                time.sleep(0.02)
            os.kill(pids[0], 9)
            kept_at_the_kill.append(len(kept))

        killer = threading.Thread(target=kill_one, daemon=True)
        killer.start()
        there = sj.replay(fit, scheduler=cluster.scheduler_address, keep=tmp_path, **terms)
        killer.join()
        assert Study(client).run("", pow, (2,), [3, 4]) == [8, 16]
    assert 0 < kept_at_the_kill[0] < len(here.weeks) == len(list(Path(tmp_path).glob("*/*.json")))
    pd.testing.assert_frame_equal(there.weeks, here.weeks, check_exact=True)


KILLED_STUDY = """
import time
from squidjax.study import Study

def work(task):
    print("started", flush=True)
    time.sleep(60)
    print("outlived the study", flush=True)

if __name__ == "__main__":
    Study(workers=2, keep="kept").run("", work, (), [0, 1])
"""


def test_workers_end_when_their_study_is_killed(tmp_path):
    (tmp_path / "killed.py").write_text(KILLED_STUDY)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    study = subprocess.Popen([sys.executable, "killed.py"], cwd=tmp_path, text=True, **pipes)
    assert "started" in study.stdout.readline()
    study.kill()
    # The workers share the study's output, so it ends only when they all have.
    output, _ = study.communicate(timeout=120)
    assert "outlived" not in output


def test_a_killed_worker_gives_a_clear_error(tmp_path):
    with pytest.raises(sj.InputError, match=r"A worker process stopped.*fewer workers"):
        Study(workers=2, keep=tmp_path).run("", os._exit, (), [1])
