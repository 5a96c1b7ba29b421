import json
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from support import USERS_CODE

from train.learning import run_folder
from train.studies import study
from train.studies.journal import Journal

STUDY = "benchmark --scenario t/terminal.toml paper-1 --policy random agent mine:First --episodes 20 --json"


def results(path):
    return json.loads(Path(path).read_text())["results"]


@pytest.fixture
def expected(command):
    command("init t")
    Path("mine.py").write_text(USERS_CODE)
    command(STUDY, "alone.json")
    return results("alone.json")


def test_any_number_of_processes_gives_the_same_results(command, expected):
    command(STUDY, "two.json", "--workers", "2")
    assert results("two.json") == expected
    for workers in (1, 2):
        command(f"train --scenario paper-1 --method es --steps 100000 --workers {workers} --out run{workers}")
    np.testing.assert_array_equal(
        *(run_folder.stored_vector(run_folder.read_checkpoint(Path(name)).best) for name in ("run1", "run2"))
    )


def test_an_interrupted_study_resumes_and_repeats_nothing(command, expected, monkeypatch):
    played, play = [], study._play

    def counted(task):
        if len(played) == 70:
            played.append(None)
            raise KeyboardInterrupt
        played.extend((task.run, seed) for seed in task.seeds)
        return play(task)

    monkeypatch.setattr(study, "_play", counted)
    monkeypatch.setattr(study, "_EPISODES_PER_TASK", 5)
    assert "the same command resumes" in command(STUDY, "b.json", status=130).err
    with open("b.json.partial", "a") as file:
        file.write('\n{"run": "cut sh')
    assert "70 finished episodes" in command(STUDY, "b.json").err
    assert results("b.json") == expected and len(set(played)) == len(played) == 201
    assert not Path("b.json.partial").exists()


def test_a_checkpoint_serves_only_the_same_scenario(command):
    for trucks in (4, 5):
        command(
            f"benchmark --policy has --episodes 2 --set trucks={trucks} --checkpoint c --json {trucks}.json"
        )
    assert results("4.json")[0]["makespan_s"] > results("5.json")[0]["makespan_s"]
    assert "not a checkpoint" in command("benchmark --checkpoint 4.json", status=2).errors[0]


def test_a_cluster_loses_nothing_with_a_killed_worker(
    command, expected, monkeypatch, tmp_path, tmp_path_factory
):
    monkeypatch.chdir(tmp_path_factory.mktemp("elsewhere"))  # the workers see none of the files
    monkeypatch.setattr("sys.path", [entry for entry in sys.path if not Path(entry, "mine.py").exists()])
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim, add, added = cluster.workers[0].pid, Journal.add, []

        def add_and_kill(self, run, episodes):
            add(self, run, episodes)
            added.extend((run, seed) for seed in episodes)
            if len(added) - len(episodes) < 40 <= len(added):
                os.kill(victim, signal.SIGKILL)

        monkeypatch.setattr(Journal, "add", add_and_kill)
        monkeypatch.chdir(tmp_path)
        command(STUDY, "cluster.json", "--cluster", cluster.scheduler_address)
        assert results("cluster.json") == expected and len(set(added)) == len(added) == 200
        command(
            "train --scenario paper-1 --from agent --steps 1 --out run --cluster", cluster.scheduler_address
        )
        while cluster.workers[0].pid in (victim, None):  # its nanny replaces it
            time.sleep(0.1)
