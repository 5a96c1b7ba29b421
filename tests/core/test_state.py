"""Copying the state, and the size of its event list."""

import numpy as np
import pytest
from hypothesis import given
from support import scenarios, seeds

from terminal_env import Scenario, load_scenario
from terminal_env.compiler.jit import kernel
from terminal_env.core import events
from terminal_env.core.build import build_model
from terminal_env.core.copying import INSTANCE_ARRAYS, copy_instance, copy_progress, copy_sim
from terminal_env.core.records import Sim
from terminal_env.core.simulator import reset, step


@kernel
def copy_into(origin: Sim, target: Sim) -> None:
    copy_instance(origin, target)
    copy_progress(origin, target, origin.cranes.last_job)


def play_on(sim, decisions):
    for _ in range(decisions):
        step(sim, int(sim.legal.argmax()))


def test_the_compiled_copy_leaves_out_no_array_but_the_log():
    model = build_model(load_scenario("port", travel={"quay_yard_s": [60, 130], "same_side_s": [10, 30]}))
    origin, target = model.new_sim(), model.new_sim()
    reset(origin, np.uint64(1))
    origin.totals["wait_s"] = 1
    origin.events[origin.clock[0]["events"] :] = 0
    names = [name for name in Sim._fields if name not in ("terminal", "log")]
    assert not any(np.array_equal(getattr(origin, name), getattr(target, name)) for name in names)
    copy_into(origin, target)
    for name in names:
        assert repr(getattr(origin, name).tolist()) == repr(getattr(target, name).tolist()), name


@given(scenarios(real=True), seeds)
def test_a_branch_that_is_taken_back_plays_the_same_episode(scenario, seed):
    sim = build_model(scenario).new_sim()
    reset(sim, np.uint64(seed))
    branch = copy_sim(sim, shared=INSTANCE_ARRAYS)
    jobs = len(sim.jobs)
    play_on(branch, jobs)
    totals = branch.totals.tolist()
    play_on(sim, jobs // 2)
    copy_into(sim, branch)
    play_on(branch, jobs - jobs // 2)
    assert repr(branch.totals.tolist()) == repr(totals)


def test_each_kind_of_event_has_room():
    kinds = [value for name, value in vars(events).items() if name.isupper() and isinstance(value, int)]
    assert sorted(kind for group in events.EVENT_OWNERS for kind in group) == sorted(kinds)


def test_a_full_event_list_raises_and_writes_nothing_beyond_its_end():
    sim = build_model(Scenario(trucks=10)).new_sim()
    with pytest.raises(RuntimeError, match="event list is full"):
        reset(sim._replace(events=sim.events[:9]), np.uint64(0))
    assert not sim.events["order"][9:].any()
