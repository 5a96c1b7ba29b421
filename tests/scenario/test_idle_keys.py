"""A changed key changes the episodes, or else it is refused or warned of with the reason."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from support import ENV_ID, NEUTRAL_ID

from terminal_env import InputError, InputWarning, Scenario, YardTruckDispatchEnv, load_scenario
from terminal_env.scenario import keys as keys_module
from terminal_env.scenario.idle_keys import CONDITIONS
from terminal_env.scenario.keys import Runs, quiet_scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.scenario.presets import PRESETS
from terminal_env.scenario.timing import DrawnTravel
from terminal_env.scenario.vessels import Calls
from terminal_env.scenario.yard import Blocks

pytestmark = pytest.mark.filterwarnings("error::terminal_env.InputWarning")

TABLES = {"blocks": Blocks, "runs": Runs, "calls": Calls, "travel": DrawnTravel}
EVERY_KEY = {
    *Scenario.model_fields,
    *(f"{name}.{key}" for name, table in TABLES.items() for key in table.model_fields),
}

CRANES = [
    {"name": "QC1", "kind": "quay", "x_m": 0, "y_m": 0},
    {"name": "QC2", "kind": "quay", "x_m": 300, "y_m": 0},
    {"name": "YC1", "kind": "yard", "x_m": 0, "y_m": 200},
    {"name": "YC2", "kind": "yard", "x_m": 400, "y_m": 300},
]
JOBS = [
    {
        "name": f"j{number}",
        "direction": "outbound" if number % 3 == 1 else "inbound",
        "quay_crane": f"QC{1 + number % 2}",
        "yard_crane": f"YC{1 + number // 2 % 2}",
    }
    for number in range(24)
]
FOR_VESSELS = [job | {"vessel": "AB"[number // 12]} for number, job in enumerate(JOBS)]
FAILURES = {"mean_up_s": 300, "repair_s": 100}
STOP = {"cranes": "QC1", "start_s": 100, "duration_s": 500}
OWN = {"cranes": CRANES, "jobs": JOBS, "trucks": 5}
SMALL = {"inbound": 16, "outbound": 16}
BASES = {
    **{name: PRESETS[name] | SMALL for name in ("default", "paper-1", "disrupted", "work-list", "berth")},
    "port": PRESETS["port"] | {"inbound": 96, "outbound": 96, "max_ahead": 3},
    "one of each": {"quay_cranes": 1, "yard_cranes": 1, "shared_blocks": True, "work_lists": True, **SMALL},
    "discharge": {"inbound": 24, "outbound": 0, "work_lists": True, "quay_order": "arrival"},
    "own": OWN | {"stoppages": [STOP]},
    "own matrix": OWN | {"travel": (40 - 40 * np.eye(4)).tolist()},
    "own crane times": OWN | {"handling": {"QC1": 90, "QC2": 80}},
    "own crane failures": OWN | {"breakdowns": {"QC1": FAILURES, "QC2": FAILURES}},
    "own job times": OWN | {"jobs": [job | {"quay_s": 100, "yard_s": 40} for job in JOBS]},
    "own vessels": OWN | {"jobs": FOR_VESSELS, "vessels": {"A": 0, "B": 4000}},
}  # fmt: skip
CHANGES = [
    *{"name": "x", "quay_cranes": 3, "yard_cranes": 5, "trucks": 2, "inbound": 30, "outbound": 30}.items(),
    *{"site_m": [500, 300], "speed_mps": 9, "handover": "instant", "quay_order": "arrival"}.items(),
    *{"shared_blocks": True, "work_lists": True, "block_choices": 2, "uneven": 0.8}.items(),
    ("travel_noise", 0.5),
    *{"cranes": CRANES[::-1][1:], "cranes.QC1.x_m": 900, "jobs": JOBS[:5], "jobs.j0.quay_s": 7}.items(),
    ("travel", {"quay_yard_s": [5, 9], "same_side_s": [1, 2]}),
    *{"travel.quay_yard_s": [200, 300], "travel.same_side_s": [200, 300]}.items(),
    *((f"handling.{key}", 333) for key in ("quay", "yard", "import", "export", "QC1", "YC1")),
    *((f"breakdowns.{key}", {"mean_up_s": 60, "repair_s": 90}) for key in ("quay", "yard", "export", "QC2")),
    *(("stoppages", [STOP | {"cranes": key, "duration_s": 20_000}]) for key in ("quay", "export")),
    ("stoppages.0.duration_s", 900),
    *{"dispatch_window": 3, "max_ahead": 1, "quay_window": 5, "vessels.B": 5000, "lead_s": 10}.items(),
    *{"max_ahead": 500, "block_choices": 20, "objective": "vessel_time", "twin_share": 0.6}.items(),
    *{"blocks.bays": 9, "blocks.bay_m": 30, "blocks.gantry_mps": 0.5, "blocks.rehandles": 2}.items(),
    *{"blocks.rehandle_s": 200, "blocks.gate_per_hour": 15, "blocks.gate_s": 300}.items(),
    *{"runs.jobs": [1, 2], "runs.bay_spread": 9, "calls.berths": 2, "calls.per_berth": 3}.items(),
    *{"calls.first_arrival_s": [700, 900], "calls.gap_s": [10, 20]}.items(),
]  # fmt: skip


def played(scenario):
    """The masks, schedules, results and vessels that a random policy meets."""
    env, record = YardTruckDispatchEnv(scenario), []
    for seed in range(3):
        stream, (_, info), ended = np.random.default_rng(seed), env.reset(seed=seed), False
        while not ended:
            legal = np.flatnonzero(info["action_mask"])
            _, _, ended, _, info = env.step(stream.choice(legal))
            record.append(legal.tolist())
        schedule = env.schedule()
        record += [schedule.rows.tolist(), schedule.objective_s, schedule.instance.vessel_names]
    return record


def loaded_and_remarks(scenario, **changes):
    with warnings.catch_warnings(record=True, action="always") as caught:
        loaded = load_scenario(scenario, **changes)
    return loaded, [str(each.message) for each in caught]


def test_every_key_has_a_condition_and_is_tried():
    assert CONDITIONS.keys() == EVERY_KEY
    tried = {".".join(key.split(".")[:depth]) for key, _ in CHANGES for depth in (1, 2)}
    assert EVERY_KEY - tried == set()


@pytest.mark.parametrize("base", BASES)
def test_a_change_is_called_idle_exactly_if_the_episodes_stay_the_same(base):
    scenario = quiet_scenario(**BASES[base])
    unchanged, wrong = played(scenario), []
    for key, value in CHANGES:
        try:
            changed, remarks = loaded_and_remarks(scenario, **{key: value})
        except InputError:
            continue
        is_called_idle = any(" has no effect" in each or " changes no drive" in each for each in remarks)
        is_idle = played(changed) == unchanged
        # The two objectives may agree, a limit below a list's length need not bind, and a dotted key may
        # bring its table into being. Other cranes are more than other positions.
        may_be_quiet = (
            changed == scenario or key in ("name", "objective") or (key, value) == ("quay_window", 5)
        )
        is_more = key == "cranes" or ("." in key and getattr(scenario, key.partition(".")[0]) is None)
        if (is_idle and not is_called_idle and not may_be_quiet) or (
            is_called_idle and not is_idle and not is_more
        ):
            wrong.append((key, value, remarks))
    assert wrong == []


@pytest.mark.parametrize("base", BASES)
def test_a_restated_value_is_not_warned_of(base):
    scenario = quiet_scenario(**BASES[base])
    for key, value in [*scenario, *scenario.model_dump(mode="json", exclude_none=True).items()]:
        try:
            assert load_scenario(scenario, **{key: value}) == scenario
        except InputError as error:
            assert "has no effect" in str(error)  # a key that contradicts another


def test_a_time_that_misses_some_moves_says_which():
    scenario = Scenario(**OWN, handling={"quay": 100, "QC1": 300})
    assert loaded_and_remarks(scenario, handling={"quay": 50})[1] == [
        "handling.quay does not apply where it is outranked by handling.QC1; change that too"
    ]
    load_scenario(scenario, handling={"quay": 50, "QC1": 60})
    timed = load_scenario(scenario, **{"jobs.j1.quay_s": 70})
    with pytest.warns(InputWarning, match="not apply to the jobs that have their own quay_s"):
        load_scenario(timed, handling={"quay": 50})


def test_the_class_and_the_environment_warn_too():
    for make in (Scenario, lambda **keys: gym.make(ENV_ID, **keys)):
        with pytest.warns(InputWarning, match="lead_s has no effect, as the scenario has no vessels"):
            make(lead_s=60)
        with pytest.warns(InputWarning, match="speed_mps has no effect"):
            make(speed_mps=9, travel=PRESETS["paper-1"]["travel"])
    with pytest.warns(InputWarning, match="encoding has no effect"):
        load_scenario(encoding="cp1252")
    with pytest.warns(InputWarning, match="timezone has no effect"):
        load_scenario(timezone="Europe/Berlin")


def test_several_scenarios_share_one_warning():
    with pytest.warns(InputWarning) as caught:
        gym.make(NEUTRAL_ID, scenarios=["paper-1", "paper-2", "berth"], blocks={"bay_m": 9})
    assert [str(each.message) for each in caught] == [
        "in paper-1, paper-2, blocks.bay_m has no effect, as a block has one bay; set blocks.bays"
    ]


@pytest.mark.parametrize("name", [NEUTRAL_ID, "terminal_env:YardTruckDispatchMulti-v0"])
def test_a_mix_is_judged_once_and_its_episodes_never(name, monkeypatch):
    with pytest.warns(InputWarning, match="lead_s has no effect") as caught:
        envs = [gym.make(name, scenarios=mix, lead_s=60) for mix in ("mix-plain", "mix")]
    assert len(caught) == 1
    monkeypatch.setattr(keys_module, "differences", None)
    for env in envs:
        for seed in range(5):
            env.reset(seed=seed)
            assert env.unwrapped.current_scenario.lead_s == 60
    for draw in MIXES.values():
        draw(np.random.default_rng(0))
