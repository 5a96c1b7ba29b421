"""What would not fit in memory is refused before it is allocated, by an estimate that is near the truth."""

import re
import subprocess
import sys
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from support import ENV_ID, ROOT, TABLES_ID

from terminal_env import InputError, load_scenario
from terminal_env.adapters import memory_limit
from terminal_env.sb3 import TablesVecEnv, YardTruckDispatchVecEnv
from terminal_env.tables.columns import TABLES

SHORT = {"inbound": 8, "outbound": 8}
LARGEST = {"quay_cranes": 128, "yard_cranes": 512, "trucks": 2000, "inbound": 500_000, "outbound": 500_000}


def base(**arguments):
    return lambda size: gym.make_vec(ENV_ID, size, **SHORT, **arguments)


def tables(scenarios, **arguments):
    return lambda size: gym.make_vec(TABLES_ID, size, scenarios=scenarios, **arguments)


BATCHES = {
    "base": base(),
    "same step": base(autoreset_mode="SameStep"),
    "disabled": base(autoreset_mode="Disabled", scenario="berth", reward="delay"),
    "features": base(route_features=True),
    "extended": base(route_features="extended", autoreset_mode="SameStep"),
    "schedules": base(schedule_in_info=True),
    "sb3": lambda size: YardTruckDispatchVecEnv(size, **SHORT),
    "sb3 features": lambda size: YardTruckDispatchVecEnv(size, route_features=True, **SHORT),
    "options": tables("berth", **SHORT),
    "many options": tables("berth", options=256, autoreset_mode="Disabled", **SHORT),
    "all tables": tables(["berth", "default"], tables=TABLES, autoreset_mode="SameStep", **SHORT),
    "large tables": tables("berth", tables=TABLES, table_sizes={"cranes": 150}, **SHORT),
    "sb3 tables": lambda size: TablesVecEnv(size, "berth", tables=TABLES, **SHORT),
    "mix": tables("mix"),
    "mix-days": tables("mix-days"),
    "sb3 mix": lambda size: TablesVecEnv(size, "mix-wide"),
}


def play(envs):
    results = envs.reset() if isinstance(envs, TablesVecEnv | YardTruckDispatchVecEnv) else envs.reset(seed=0)
    restarts = envs.metadata.get("autoreset_mode") != gym.vector.AutoresetMode.DISABLED
    for _ in range(18 if restarts else 16):
        results = envs.step(np.zeros(envs.num_envs, int))
    return results


def peak_bytes(call, most=np.inf):
    tracemalloc.start()
    try:
        call()
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < most
    return peak


def refusal(call):
    """Its words. Nothing large may be allocated on the way."""
    with pytest.raises(InputError) as refused:
        peak_bytes(call, most=30e6)
    return str(refused.value)


@pytest.fixture
def room(monkeypatch):
    def leave(size_bytes):
        only = memory_limit.Room(size_bytes + memory_limit._CODE_BYTES, "this test")
        monkeypatch.setattr(memory_limit, "_rooms", lambda: [only])

    return leave


@pytest.mark.parametrize("name", BATCHES)
def test_the_estimate_is_near_the_peak(name, room, monkeypatch):
    monkeypatch.setattr("terminal_env.tables.memory_guard._MOST_SAMPLES", 64)
    make, size = BATCHES[name], 64
    room(10**10)
    with pytest.raises(InputError, match="ask for fewer") as refused:
        make(10**30)
    most = int(re.search(r"at most ([\d,]+)", str(refused.value))[1].replace(",", ""))
    play(make(4))
    is_mix = "mix" in name  # it grows later, as the long episodes gather
    of_one = 0 if is_mix else peak_bytes(lambda: play(make(1)))
    each_bytes = (peak_bytes(lambda: play(make(size))) - of_one) / size
    assert 0.9 < 10**10 / most / each_bytes < (1.7 if is_mix else 1.2)


@pytest.mark.parametrize("rows", [10**11, 10**30, 10**400])
@pytest.mark.parametrize("table", ["trucks", "cranes", "jobs"])
def test_huge_tables_are_refused(table, rows):
    arguments = {"scenarios": "berth", "tables": TABLES, "table_sizes": {table: rows}}
    assert "make table_sizes" in refusal(lambda: gym.make(TABLES_ID, **arguments))
    assert "make table_sizes" in refusal(lambda: TablesVecEnv(2, **arguments))


def test_a_table_that_only_links_point_to_has_a_limit_too():
    arguments = {"tables": ["trucks"], "table_sizes": {"cranes": 10**30}}
    assert "make table_sizes" in refusal(lambda: gym.make(TABLES_ID, **arguments))


@pytest.mark.parametrize(("env_id", "argument"), [(ENV_ID, "scenario"), (TABLES_ID, "scenarios")])
def test_one_environment_of_a_huge_scenario_is_refused(env_id, argument, room):
    room(10**8)
    assert "take fewer jobs" in refusal(lambda: gym.make(env_id, **{argument: "work-list"}, **LARGEST))


def test_a_users_function_is_judged_by_its_real_draws(room):
    scenario, calls = load_scenario("berth"), []
    room(10**8)
    envs = tables(lambda stream: calls.append(None) or scenario, options=4)(5000)
    assert calls == []
    assert "ask for fewer" in refusal(envs.reset) and len(calls) == 16


@pytest.mark.parametrize(
    ("own_groups", "file"),
    [
        ("0::/", "memory.max"),
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("5:cpu:/other\n4:memory:/docker/a1", "memory/docker/a1/memory.limit_in_bytes"),
        ("4:memory:/docker/a1", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_containers_limit_counts(own_groups, file, tmp_path, monkeypatch):
    (tmp_path / "own").write_text(own_groups)
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    monkeypatch.setattr(memory_limit, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory_limit, "_GROUPS", tmp_path)
    (tmp_path / file).write_text("max\n")
    gym.make_vec(ENV_ID, 2000)
    (tmp_path / file).write_text("100000000\n")
    assert "container's limit" in refusal(lambda: gym.make_vec(ENV_ID, 2000))


UNDER_ULIMIT = """
import re, resource, gymnasium as gym, numpy as np, psutil, terminal_env

def play(size):
    envs = gym.make_vec("YardTruckDispatch-v0", size, inbound=2, outbound=2, autoreset_mode="SameStep")
    results = envs.reset(seed=0)
    for _ in range(5):
        results = envs.step(np.zeros(size, int))

limit = psutil.Process().memory_info().vms + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    play(100_000)
except terminal_env.InputError as error:
    print(error)
    play(int(re.search(r"at most ([\\d,]+)", str(error))[1].replace(",", "")) * 98 // 100)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_as_many_as_the_refusal_allows_fit_under_ulimit():
    ended = subprocess.run([sys.executable, "-c", UNDER_ULIMIT], cwd=ROOT, capture_output=True, text=True)
    assert "ulimit -v leaves" in ended.stdout and ended.returncode == 0, ended.stderr
