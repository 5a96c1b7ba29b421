"""Scenario files that release 0.2.0 drafted from invented exports, with the jobs that it read from them."""

import json
from pathlib import Path

import pytest

from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.reading import Reading


@pytest.mark.parametrize("name", ["machines", "offsets", "legs"])
def test_it_loads_with_the_same_jobs(name):
    folder = Path(__file__).parents[1] / "release/recorded/0.2.0/stored/drafts" / name
    jobs = read_scenario(folder / "terminal.toml", {}, Reading()).jobs
    found = [
        [j.name, j.direction, j.quay_crane, "|".join(j.yard_cranes), j.vessel, j.bay, j.boxes] for j in jobs
    ]
    assert found == json.loads((folder / "jobs.json").read_text())
