import json
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from support import COMMAND, ROOT
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from agents.agent import PRICED_NETWORK
from agents.inference import compiled_vector
from agents.storage import read_agent
from baselines.online.fleet import FLEET_GUESS
from terminal_env import Job, load_scenario
from terminal_env.core import batch
from train.learning import run_folder
from train.learning.method import TrainingSetup
from train.learning.seeds import TRAINING_SEED
from train.learning.training import _METHODS, Training
from train.studies.workers import Workers


def described(folder):
    return json.loads(Path(folder, "agent.json").read_text())


@pytest.mark.parametrize(("method", "steps"), [("ppo", 40_000), ("imitation", 5000), ("es", 400_000)])
def test_each_method_learns_to_beat_has(command, method, steps):
    result = command(f"train --scenario paper-1 --method {method} --steps {steps} --out run")
    assert "vs HA-S" in result.err and described("run")["validation_vs_has_pct"] < -3
    command("benchmark --scenario paper-1 --policy run --json b.json")
    assert json.loads(Path("b.json").read_text())["results"][0]["vs_has_ci95_pct"][1] < 0
    assert len(EventAccumulator("run/tensorboard").Reload().Scalars("validation/vs_has_pct")) > 2


def test_methods_follow_one_another_on_a_users_terminal(command):
    command("init t")
    command(
        "train --scenario t/terminal.toml --method imitation ppo es --teacher has --steps 12000 --out run"
    )
    assert [stage["method"] for stage in described("run")["stages"]] == ["imitation", "ppo", "es"]


def test_the_mix_and_a_single_job_can_be_trained_on(command):
    command("train --scenario mix --method ppo --steps 1 --out mix")
    command("train --set inbound=1 outbound=0 yard_cranes=2 --method imitation es ppo --steps 3 --out one")
    assert described("mix")["steps"] > 0 and described("one")["validation_vs_has_pct"] == 0


def test_fine_tuning_never_returns_a_worse_agent(command, monkeypatch):
    monkeypatch.setattr("train.learning.evolution._FIRST_RATE", 1000)
    command("train --scenario paper-1 --from agent --steps 60000 --out run")
    np.testing.assert_array_equal(compiled_vector(read_agent("run")), compiled_vector(read_agent("agent")))


def test_ppo_meets_only_training_instances(command, monkeypatch):
    seen, reset = [], batch.CompiledBatch.reset
    monkeypatch.setattr(
        batch.CompiledBatch,
        "reset",
        lambda self, seeds, chosen: seen.extend(seeds) or reset(self, seeds, chosen),
    )
    command("train --scenario paper-1 --steps 1 --out run")
    assert seen and min(seen) >= TRAINING_SEED


@pytest.mark.parametrize(
    ("flags", "updates"),
    [
        ("--scenario paper-1 --method ppo --steps 12000", 2),
        ("--scenario paper-1 --method es --steps 150000", 2),
        ("--scenario work-list --set dispatch_window=2 --method npg --steps 280000", 6),
    ],
)
def test_a_resumed_run_ends_as_an_unbroken_one(command, monkeypatch, flags, updates):
    monkeypatch.setattr("train.learning.validation._EFFORT", 100_000)
    line = f"train {flags} --out"
    command(line, "whole")
    save = Training._save

    def save_and_stop(self):
        save(self)
        if self.state.updates == updates:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Training, "_save", save_and_stop)
        assert "--resume" in command(line, "broken", status=130).err
    assert "resuming at step" in command("train --resume --out broken").err
    np.testing.assert_array_equal(
        *(compiled_vector(run_folder.read_checkpoint(Path(name)).best) for name in ("whole", "broken"))
    )
    assert described("whole") == described("broken")


def test_a_killed_run_resumes(command):
    process = subprocess.Popen(
        [
            *COMMAND,
            *["train", "--scenario", "paper-1", "--from", "agent", "--steps", "2000000", "--out", "run"],
        ]
    )
    while not (
        Path("run/checkpoint.safetensors").exists() and run_folder.read_checkpoint(Path("run")).state.steps
    ):
        assert process.poll() is None
        time.sleep(0.1)
    process.send_signal(signal.SIGKILL)
    process.wait()
    steps = run_folder.read_checkpoint(Path("run")).state.steps
    assert f"resuming at step {steps:,}" in command(f"train --out run --resume --steps {steps + 1}").err
    assert described("run")["steps"] > steps


def test_a_run_is_never_overwritten_unasked(command):
    command("train --scenario paper-1 --from agent --steps 1 --out run")
    Path("run/notes.txt").write_text("mine")
    before = Path("run/checkpoint.safetensors").read_bytes()
    assert "--overwrite" in command("train --steps 1 --out run", status=2).errors[0]
    assert "only the budget" in command("train --scenario paper-2 --out run --resume", status=2).errors[0]
    command("train --from nothing --out run --overwrite", status=2)
    assert Path("run/checkpoint.safetensors").read_bytes() == before
    command("train --scenario paper-1 --from run --steps 1 --seed 4 --out run --overwrite")
    assert described("run")["seed"] == 4 and Path("run/notes.txt").read_text() == "mine"


def test_a_long_work_list_is_learned_in_stretches():
    jobs = [Job(str(number), "inbound", f"QC{number % 2 + 1}") for number in range(5000)]
    excerpt = TrainingSetup((load_scenario(jobs=jobs),), "mix", "tuned", Workers()).draw(
        np.random.default_rng(0)
    )
    assert len(excerpt.jobs) == 800
    assert set(np.diff([int(job.name) for job in excerpt.jobs if job.quay_crane == "QC1"])) == {2}


def test_tune_writes_weights_for_every_scored_feature(command):
    command("tune --generations 1 --out w.json")
    shipped = json.loads((ROOT / "baselines/online/tuned.json").read_text())
    assert json.loads(Path("w.json").read_text())["weights"].keys() == {*shipped["weights"], *FLEET_GUESS}


def test_an_excerpt_of_a_long_day_keeps_its_vessels_and_stops_in_step_with_its_jobs():
    vessels = {f"V{number}": 10_000 * number for number in range(60)}
    jobs = [
        {"name": f"{vessel}-{number}", "direction": "inbound", "quay_crane": "QC1", "vessel": vessel}
        for vessel in vessels
        for number in range(80)
    ]
    stops = [{"cranes": "QC1", "start_s": [time_s + 9000 for time_s in vessels.values()], "duration_s": 60}]
    day = load_scenario(jobs=jobs, vessels=vessels, stoppages=stops, handling={"quay": 100})
    part = TrainingSetup((day,), "mix", "tuned", Workers()).draw(np.random.default_rng(0))
    done = int(part.jobs[0].name.partition("-")[2])
    assert len(part.jobs) in (2400, 2401)
    assert [vessel.arrival_s for vessel in part.vessels[:2]] == [0, 10_000 - 100 * done]
    assert part.stoppages[0].start_s[0] == 9000 - 100 * done


@pytest.mark.parametrize("method", ["imitation", "ppo", "es", "npg"])
def test_every_method_moves_the_network_with_prices(method):
    scenario = load_scenario("berth", inbound=30, outbound=30)
    start = read_agent("agent-v1")
    start = start.with_network(start.for_lists.widened(PRICED_NETWORK))
    learner = _METHODS[method](TrainingSetup((scenario,), "mix", "matching", Workers()), start, {})
    learner.advance(np.random.default_rng(0), 0.0)
    assert learner.agent.for_quotas is start.for_quotas
    assert learner.agent.for_lists.kind == PRICED_NETWORK
    assert 0 < np.abs(learner.agent.for_lists.weights - start.for_lists.weights).max() < np.inf


@pytest.mark.parametrize("method", ["imitation", "ppo", "es", "npg"])
def test_steps_are_rounded_up_to_a_whole_update_and_that_is_said(method, command, monkeypatch):
    monkeypatch.setattr("train.learning.validation._EFFORT", 1000)
    monkeypatch.setattr(_METHODS[method], "advance", lambda *_: 1000)
    out = command(f"train --scenario work-list --method {method} --steps 2500 --out run").out
    assert "made 3,000 steps, since --steps 2500 is rounded up to whole updates" in out
    assert "already used up" in command("train --out run --resume --steps 2500").err
    assert "trained for 3,000 steps" in command("train --out run --resume --steps 2000", status=2).err
    assert "give more" in command("train --out run --resume --minutes 1e-12", status=2).err
    assert "rounded" not in command("train --out run --resume --steps 4000").out
    assert described("run")["steps"] == 4000
