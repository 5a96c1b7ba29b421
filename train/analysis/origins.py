"""What a report says about the files behind a scenario: their guesses, doubts, warnings and history."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.reading import Reading
from train.analysis.checks import CAVEAT, Comparison, compare_with_history


@dataclass(frozen=True)
class Origin:
    reading: Reading
    history: Comparison | None
    caveat: str = CAVEAT


def read_origins(names: Iterable[str], changes: dict[str, Any]) -> dict[str, Origin]:
    origins = {}
    for name in names:
        reading = Reading()
        scenario = read_scenario(name, changes, reading)
        origins[name] = Origin(reading, compare_with_history(scenario, reading))
    return origins
