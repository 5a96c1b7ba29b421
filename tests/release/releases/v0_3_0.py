"""Release 0.3.0: the tables, the days, drafts fitted to a history, assessments, and agents in format 3."""

from functools import partial

from pinning import (
    dispatching,
    drafts,
    episodes,
    interface,
    policies,
    stored_files,
    storing,
    suites,
    tables,
    terminals,
    users_policies,
)
from pinning.comparison import calls_still_work, no_greater, none_lost
from pinning.description import Pin, Release
from pinning.terminals import TABLES_ID

FITTED_RULES = ("tuned", "pooled", "inventory", "matching")
FITTED = (*FITTED_RULES, "agent")
POLICIES = (
    *("has", "random", "nearest", "dedicated", "single-cycle", *FITTED, "plan"),
    *("tuned-v0", "agent-v0", *(f"{name}-v1" for name in (*FITTED, "plan"))),
)
ROLLOUTS = ("rollout", "rollout+agent")
DAYS = tuple(f"day-{number}" for number in range(1, 13))
MIXES = ("mix", "mix-plain", "mix-windows", "mix-days", "mix-wide", "mix-agent")
SUITES = ("standard", "days")

# What docs/api.md lists beside the exported names.
UNEXPORTED = (
    "terminal_env.tables_env.TablesEnv",
    "terminal_env.tables_env.TablesVectorEnv",
    "terminal_env.vector.YardTruckDispatchVectorEnv",
    "terminal_env.multi.MultiScenarioEnv",
    *(
        f"terminal_env.states.terminal_state.{name}State"
        for name in ("Truck", "Job", "Crane", "Vessel", "Quota")
    ),
    "baselines.suite.instances.SuiteInstance",
)
NAMED_IN_FILES = (
    # by an environment's spec
    "terminal_env.env:YardTruckDispatchEnv",
    "terminal_env.vector:YardTruckDispatchVectorEnv",
    "terminal_env.multi:MultiScenarioEnv",
    "terminal_env.tables_env:TablesEnv",
    "terminal_env.tables_env:TablesVectorEnv",
    "terminal_env.candidates:CandidateRoutes",
    "terminal_env.wrappers:FlatObservationWithMask",
    "terminal_env.wrappers:StateReward",
    "baselines.reference:HASReference",
    # by the files of Stable-Baselines3 and torch
    "agents.network:RoutePolicy",
    "agents.network:_Options",
    "agents.network:_Routes",
    "agents.option_network:OptionNetwork",
    "terminal_env.sb3",
    # by the installed command and the installed package's entry points
    "train.cli:main",
    "agents.policies",
)

ALL_TABLES = ("options", "trucks", "cranes", "jobs", "travel_s")
SIZES = {"trucks": 12, "cranes": 20, "jobs": 60}
# The number of steps, and the environment's arguments.
TABLES = {
    "the defaults": (60, {}),
    "berth": (620, {"scenarios": "berth", "tables": ALL_TABLES, "reward_parts": True, "sharp_prices": True}),
    "port": (300, {"scenarios": "preset:port", "tables": ALL_TABLES}),
    "a day": (710, {"scenarios": "day-6", "tables": ALL_TABLES, "reward_parts": True}),
    "quotas": (210, {"scenarios": "disrupted", "tables": ALL_TABLES, "reward_parts": True}),
    "a mix of days": (40, {"scenarios": "mix-days", "tables": ("trucks", "jobs"), "options": 64}),
    "instant handover": (210, {"terminals": ["instant lists"], "tables": ALL_TABLES}),
    "changed keys": (50, {"scenarios": "realistic", "inbound": 10, "outbound": 10, "trucks": 6}),
    **{
        f"the reward {reward}": (100, {"terminals": ["given vessels", "two cranes"], "reward": reward})
        for reward in ("dense", "makespan", "delay")
    },
}
# Small terminals of different sizes, so that a batch's episodes end at different steps.
EVERY_ARGUMENT = {
    "terminals": ["given vessels", "two cranes", "paper-1"],
    "options": 6,
    "tables": ALL_TABLES,
    "table_sizes": SIZES,
    "reward": {"quay_delay_s": 1, "empty_s": 0.2},
    "reward_parts": True,
    "sharp_prices": True,
    "schedule_in_info": True,
    "travel_noise": 0.05,
}
DRAFTS = ("history", "legs", "work-list")
STORED_POLICIES = ("es", "npg", *(f"{name}.json" for name in FITTED_RULES))


def _calls_work_whatever_the_defaults(then, now):
    """For defaults that may come to depend on another argument. Their effect has a pin of its own."""

    def without_values(parameters):
        return [[name, kind, default and "optional"] for name, kind, default in parameters]

    return calls_still_work(without_values(then), without_values(now))


RELEASE = Release(
    version="0.3.0",
    commit="51400a9",
    renamed={
        "tuned": "tuned-v2",
        "pooled": "pooled-v2",
        "inventory": "inventory-v2",
        "matching": "matching-v2",
    },
    pins={
        "signatures": Pin(
            interface.signatures,
            UNEXPORTED,
            rules={"*.TablesVecEnv": _calls_work_whatever_the_defaults, "/*": calls_still_work},
        ),
        "named in files": Pin(interface.named_in_files, NAMED_IN_FILES),
        "flags": Pin(interface.flags, rules={"/*": none_lost}),
        "keys": Pin(interface.default_keys),
        "columns": Pin(interface.constant, "TABLE_COLUMNS"),
        "reward parts": Pin(interface.constant, "REWARD_PARTS"),
        "days": Pin(terminals.presets, DAYS),
        **{f"draws of {mix}": Pin(terminals.mix_draws, TABLES_ID, mix, 12) for mix in MIXES},
        **{
            f"suite {name}": Pin(suites.instances, name, rules={"*/best_known_s": no_greater})
            for name in SUITES
        },
        **{f"first instances of {name}": Pin(suites.first_instances, name) for name in SUITES},
        "episode of day-6": Pin(episodes.episode, "day-6"),
        "stored specs": Pin(episodes.specs, "specs.jsonl"),
        **{
            f"tables with {name}": Pin(tables.single, steps, **each) for name, (steps, each) in TABLES.items()
        },
        "tables with every argument": Pin(tables.single, 130, **EVERY_ARGUMENT),
        "a batch with the defaults": Pin(tables.vector, 30),
        **{
            f"a batch under {mode}": Pin(tables.vector, 100, autoreset_mode=mode, **EVERY_ARGUMENT)
            for mode in ("NextStep", "SameStep", "Disabled")
        },
        "TablesVecEnv with the defaults": Pin(tables.for_sb3, 30),
        "TablesVecEnv with every argument": Pin(tables.for_sb3, 100, **EVERY_ARGUMENT),
        "strictness and rendering": Pin(tables.strictness_and_rendering),
        "teachers": Pin(tables.teachers, POLICIES, 45, terminals=["short berth", "quotas"], options=6),
        **{
            f"choices on {name}": Pin(policies.choices, name, (*POLICIES, *ROLLOUTS))
            for name in ("short berth", "given vessels", "quotas")
        },
        **{
            f"choices on {name}": Pin(policies.choices, name, (*FITTED, "plan"))
            for name in ("berth", "day-6", "disrupted", "work-list", "instant lists", "arrival order")
        },
        "objectives": Pin(policies.objectives_s, ("default", "berth-lean", "port", *DAYS), FITTED),
        "comparison": Pin(policies.comparison),
        **{
            f"stored policies on {name}": Pin(policies.stored_choices, name, STORED_POLICIES)
            for name in ("short berth", "given vessels", "quotas")
        },
        "options on day-6": Pin(dispatching.options, "day-6"),
        **{
            f"orders on {name}": Pin(dispatching.orders, name, POLICIES)
            for name in ("given vessels", "quotas")
        },
        **{
            f"orders on {name}": Pin(dispatching.orders, name, (*FITTED, "plan"))
            for name in ("berth", "day-6")
        },
        "orders for all trucks": Pin(dispatching.orders_for_all, ("has", *FITTED, "plan")),
        "users' policies on the tables": Pin(users_policies.comparisons_on_tables),
        "orders of users' policies": Pin(users_policies.orders_of_users_policies),
        "stored models": Pin(users_policies.models_on_tables),
        **{f"the draft {name}": Pin(drafts.draft, name) for name in DRAFTS},
    },
    uses={
        "states open whole": partial(stored_files.states_open_whole, terminal="given vessels"),
        "policies give the stored results": partial(stored_files.results_repeat, line=storing.BENCHMARK),
        "a checkpoint opens": partial(
            stored_files.checkpoint_opens, line=f"{storing.BENCHMARK} --checkpoint done.jsonl", episodes=12
        ),
        **{
            f"readers of {file} still work": partial(stored_files.readers_still_work, line=line, file=file)
            for file, line in storing.DOCUMENTS.items()
        },
        "an exported instance is today's": partial(stored_files.instance_is_todays, name="paper-1_02"),
        "a schedule passes the check": partial(stored_files.schedule_passes_the_check, name="paper-1_02"),
        "a day's schedule passes the check": partial(
            stored_files.schedule_passes_the_check, name="day-6_01", folder="days", suite="days"
        ),
        "a finished run goes on": partial(stored_files.run_resumes, folder="es", budget="--steps 90000"),
        "an interrupted run resumes": partial(stored_files.run_resumes, folder="npg", methods=["npg"]),
        "a model learns on": partial(
            stored_files.model_learns_on, file="tables.zip", make_envs=storing.training_envs
        ),
    },
    store=storing.store_everything,
)
