"""Release 0.1.0: the base environment, the first rules and agent, and stored files in format 1."""

from functools import partial
from pathlib import Path

from pinning import episodes, interface, policies, stored_files, users_policies
from pinning.comparison import calls_still_work, equal, none_lost, within
from pinning.description import Pin, Release

TERMINALS = (
    *("default", "paper-1", "paper-11", "uneven", "disrupted", "work-list"),
    *("lean", "instant", "instant lists", "arrival order", "own terminal", "sparse reward"),
)
POLICIES = ("has", "random", "nearest", "dedicated", "single-cycle", "tuned", "agent")
UNEXPORTED = (
    "terminal_env.env.YardTruckDispatchEnv",
    "terminal_env.vector.YardTruckDispatchVectorEnv",
    "terminal_env.vector.YardTruckDispatchVectorEnv.__init__",
)
BENCHMARK = "benchmark --scenario terminal.toml --policy has run --episodes 2"


def _gained_only_defaults(then, now):
    return calls_still_work(then, now) and all(each[2] is not None for each in now if each not in then)


def _same_digests(then, now):
    """No array is added either, since a flattened observation would change with it."""
    is_close = within(rel=1e-7, abs=1e-5)
    return list(now) == list(then) and all(is_close(then[key], now[key]) for key in then)


def _run_resumes_without_its_scenario_file(command):
    Path("terminal.toml").unlink()
    stored_files.run_resumes(command, "run", budget="--steps 50000", reaches=50_000)


RELEASE = Release(
    version="0.1.0",
    commit="6604557",
    renamed={"agent": "agent-v0", "tuned": "tuned-v0"},
    pins={
        "signatures": Pin(interface.signatures, UNEXPORTED, rules={"/*": _gained_only_defaults}),
        "flags": Pin(interface.flags, with_arguments=True, rules={"/*": none_lost}),
        "keys": Pin(interface.default_keys, rules={"/*": equal}),
        "route_features": Pin(interface.constant, "ROUTE_FEATURES"),
        "episodes": Pin(
            episodes.episodes_with_bounds,
            TERMINALS,
            rules={
                "*/steps": _same_digests,
                "*/schedule": _same_digests,
                "*/info/*": within(),
                "*/bound_s": within(rel=1e-3),  # the programme's duals are not unique
            },
        ),
        "makespans_s": Pin(policies.makespans_s, TERMINALS, POLICIES, rules={"/*": within()}),
        "batch": Pin(episodes.batch_rewards, rules={"": within()}),
        "model_makespan_s": Pin(users_policies.model_makespan_s, rules={"": within()}),
    },
    uses={
        "a scenario and an agent give the stored results": partial(
            stored_files.results_repeat, line=BENCHMARK, keys=["makespans_s"], rules={"/*": within()}
        ),
        "a checkpoint opens": partial(
            stored_files.checkpoint_opens, line=f"{BENCHMARK} --checkpoint episodes.jsonl", episodes=6
        ),
        "a run resumes without its scenario file": _run_resumes_without_its_scenario_file,
        "an interrupted run resumes in the middle of its method": partial(
            stored_files.run_resumes, folder="interrupted", at_step=4080, methods=["ppo", "es"]
        ),
    },
)
