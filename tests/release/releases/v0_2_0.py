"""Release 0.2.0: vessels, windows, states, the dispatcher, the suite, and stored files in format 2."""

from functools import partial

import gymnasium as gym
from pinning import (
    dispatching,
    episodes,
    interface,
    policies,
    stored_files,
    suites,
    terminals,
    users_policies,
)
from pinning.comparison import calls_still_work, none_lost
from pinning.description import Pin, Release
from pinning.terminals import MULTI_ID, make

import baselines
import terminal_env

TERMINALS = ("berth", "short berth", "quotas", "disrupted", "work-list", "twins alone", "given vessels")
WITH_STORED_STATES = ("given vessels", "quotas")
FITTED_RULES = ("tuned", "pooled", "inventory", "matching")
POLICIES = (
    *("has", "random", "nearest", "dedicated", "single-cycle", "tuned-v0"),
    *FITTED_RULES,
    *("agent-v0", "agent", "plan"),
)
STORED_POLICIES = (
    "agent-quotas",
    "agent-any-route",
    "agent-lists",
    *(f"{name}.json" for name in FITTED_RULES),
)
PRESETS = (
    "default",
    *(f"paper-{number}" for number in range(1, 28)),
    *(f"lean-{number}" for number in range(24, 28)),
    *("uneven", "disrupted", "work-list", "berth", "berth-lean", "port"),
)
UNEXPORTED = (
    "terminal_env.env.YardTruckDispatchEnv",
    "terminal_env.vector.YardTruckDispatchVectorEnv",
    "terminal_env.vector.YardTruckDispatchVectorEnv.__init__",
    "terminal_env.multi.MultiScenarioEnv",
    "terminal_env.multi.MultiScenarioEnv.__init__",
)
BENCHMARK = (
    "benchmark --scenario berth-lean --set inbound=24 outbound=24 trucks=8 "
    "--policy has matching.json agent-lists --episodes 2"
)


def _waiting_reward(before, option, after):
    return before.now_s - after.now_s - option.quay_wait_s


VARIANTS = {
    "plain features on lists": lambda: make("short berth", route_features=True),
    "sparse reward": lambda: make("given vessels", reward="makespan"),
    "candidates": lambda: terminal_env.CandidateRoutes(make("short berth", route_features="extended"), 5),
    "state reward": lambda: terminal_env.StateReward(make("given vessels"), _waiting_reward),
    "flat": lambda: terminal_env.FlatObservationWithMask(make("given vessels"), single_array=True),
    "HA-S as reference": lambda: baselines.HASReference(make("short berth"), relative_reward=True),
    "multi": lambda: gym.make(MULTI_ID),
    "multi, extended": lambda: gym.make(MULTI_ID, route_features="extended", candidates=6),
    "multi, of groups": lambda: gym.make(MULTI_ID, scenarios=["realistic", "paper-2", "berth"]),
}

RELEASE = Release(
    version="0.2.0",
    commit="66731a8",
    renamed={
        "agent": "agent-v1",
        "plan": "plan-v1",
        "tuned": "tuned-v1",
        "pooled": "pooled-v1",
        "inventory": "inventory-v1",
        "matching": "matching-v1",
    },
    pins={
        "signatures": Pin(interface.signatures, UNEXPORTED, rules={"/*": calls_still_work}),
        "flags": Pin(interface.flags, rules={"/*": none_lost}),
        "keys": Pin(interface.default_keys),
        "extended features": Pin(interface.constant, "EXTENDED_ROUTE_FEATURES"),
        "presets": Pin(terminals.presets, PRESETS),
        "draws of the mix": Pin(terminals.mix_draws, MULTI_ID, "mix", 40),
        "suite": Pin(suites.standard_instances),
        **{f"episode of {name}": Pin(episodes.episode, name) for name in (*TERMINALS, "port")},
        **{f"steps with {name}": Pin(episodes.first_steps, each) for name, each in VARIANTS.items()},
        "batch": Pin(episodes.batch),
        "redrawn future": Pin(episodes.redrawn_future),
        **{
            f"choices on {name}": Pin(policies.choices, name, POLICIES)
            for name in TERMINALS
            if name not in WITH_STORED_STATES
        },
        **{
            f"choices on {name}": Pin(policies.choices, name, (*POLICIES, "rollout"))
            for name in WITH_STORED_STATES
        },
        "choices on port": Pin(policies.choices, "port", ("has", "tuned", "matching", "agent")),
        **{
            f"stored policies on {name}": Pin(policies.stored_choices, name, STORED_POLICIES)
            for name in ("short berth", *WITH_STORED_STATES)
        },
        "comparison": Pin(policies.comparison),
        **{f"options on {name}": Pin(dispatching.options, name) for name in ("berth", "port", "work-list")},
        **{
            f"orders on {name}": Pin(dispatching.orders, name, POLICIES)
            for name in ("berth", "work-list", *WITH_STORED_STATES)
        },
        "stored models": Pin(users_policies.models_on_route_features),
    },
    uses={
        **{
            f"states of {name} open whole": partial(stored_files.states_open_whole, terminal=name)
            for name in WITH_STORED_STATES
        },
        "policies give the stored results": partial(stored_files.results_repeat, line=BENCHMARK),
        "a checkpoint gives the stored results": partial(
            stored_files.results_repeat, line=f"{BENCHMARK} --checkpoint done.jsonl"
        ),
        "an exported instance is today's": partial(stored_files.instance_is_todays, name="paper-1_01"),
        "a schedule passes the check": partial(stored_files.schedule_passes_the_check, name="paper-1_01"),
        "an interrupted run resumes": partial(
            stored_files.run_resumes, folder="npg", methods=["npg"], reaches=230_000
        ),
        **{
            f"the draft {name} has its jobs": partial(stored_files.draft_has_its_jobs, name=name)
            for name in ("machines", "offsets", "legs")
        },
    },
)
