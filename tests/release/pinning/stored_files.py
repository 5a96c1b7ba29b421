"""What users do with the files that a release stored. Each function runs in a copy of the stored folder."""

import json
from pathlib import Path

import pytest

from baselines import load_suite
from pinning.comparison import differences
from pinning.dispatching import states, states_file
from pinning.drafts import load_draft
from terminal_env import TerminalState

_RESULTS = ("policy", "objectives_s", "makespans_s", "vs_has_pct", "vs_has_ci95_pct", "empty_s_per_job")


def read(path):
    return json.loads(Path(path).read_text())


def results_repeat(command, line, file="results.json", keys=_RESULTS, rules=None):
    """The command gives the stored file's results again, with all of their keys."""
    command(f"{line} --json again.json")
    for then, now in zip(read(file)["results"], read("again.json")["results"], strict=True):
        assert then.keys() <= now.keys()
        assert differences({key: then[key] for key in keys}, now, rules) == []


def checkpoint_opens(command, line, episodes):
    assert f"holds {episodes} finished episodes" in command(line).err


def _outline(value, place=""):
    """Each place in a JSON document, with the kind of value that a reader finds there."""
    if isinstance(value, dict):
        parts = value.items()
    elif isinstance(value, list):
        is_interval = "ci95" in place
        parts = [(index if is_interval else "each", item) for index, item in enumerate(value)]
    else:
        # Null stands for a number that could not be found, such as a fleet beyond those tried.
        is_number = value is None or type(value) in (int, float)
        return {(place, "number" if is_number else type(value).__name__)}
    inner = [_outline(part, f"{place}/{key}") for key, part in parts]
    return {(place, type(value).__name__)}.union(*inner)


def readers_still_work(command, line, file):
    """The command's JSON has the stored file's format, keys and kinds of values. Its figures may differ."""
    command(f"{line} --json again.json")
    then, now = read(file), read("again.json")
    assert now["format"] == then["format"]
    assert _outline(then) - _outline(now) == set()


def states_open_whole(command, terminal):
    """The stored states are also those that the environment gives today."""
    lines = Path(states_file(terminal)).read_text().splitlines()
    for line, today in zip(lines, states(terminal), strict=True):
        for state in (TerminalState.from_json(line), today):
            assert differences(json.loads(line), json.loads(state.to_json())) == []


def instance_is_todays(command, name):
    today = json.loads(json.dumps(load_suite()[name].data()))
    assert differences(read(f"suite/{name}.json"), today) == []


def schedule_passes_the_check(command, name, folder="suite", suite="standard"):
    command(f"suite check {folder}/best --suite {suite} --json again.json")
    then, now = (read(file)["schedules"][name] for file in (f"{folder}/checked.json", "again.json"))
    assert then.keys() <= now.keys()
    assert now["faults"] == []
    assert now["objective_s"] == pytest.approx(then["objective_s"])


def run_resumes(command, folder, methods=None, at_step=None, budget="", reaches=0):
    """It goes on from its checkpoint, at `at_step` or at the step of its best agent, and ends no worse."""
    before = read(f"{folder}/agent.json")
    at_step = at_step or before["steps"]
    assert f"resuming at step {at_step:,}" in command(f"train --out {folder} --resume {budget}").err
    after = read(f"{folder}/agent.json")
    assert after["steps"] > at_step
    assert after["steps"] >= reaches
    assert after["validation_vs_has_pct"] <= before["validation_vs_has_pct"]
    if methods:
        assert [stage["method"] for stage in after["stages"]] == methods


def draft_has_its_jobs(command, name):
    folder = Path("drafts", name)
    found = [
        [job.name, job.direction, job.quay_crane, "|".join(job.yard_cranes), job.vessel, job.bay, job.boxes]
        for job in load_draft(folder).jobs
    ]
    assert found == read(folder / "jobs.json")


def model_learns_on(command, file, make_envs):
    from sb3_contrib import MaskablePPO

    model = MaskablePPO.load(file, env=make_envs())
    steps, before = model.num_timesteps, model.policy.parameters_to_vector()
    model.learn(1, reset_num_timesteps=False)
    assert model.num_timesteps > steps
    assert (model.policy.parameters_to_vector() != before).any()
