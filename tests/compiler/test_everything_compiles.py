"""A routine is compiled when a call first reaches it, so a typo in a rare branch would fail mid-episode."""

import inspect
import pkgutil
from importlib import import_module

import gymnasium as gym
import pytest

from agents import Dispatcher
from baselines import compare, make_policy, solve
from baselines.online.staying import staying_schedule
from terminal_env import check_schedule, load_scenario
from terminal_env.compiler.calls import routine_calls
from terminal_env.core.records import Array
from terminal_env.schedules.instance import seeded_instance

ENV_ID = "terminal_env:YardTruckDispatch-v0"
TABLES_ID = "terminal_env:YardTruckDispatchTables-v0"
PACKAGES = ("terminal_env", "baselines", "agents", "train")
SHORT = {"inbound": 8, "outbound": 8}


class FirstAction:
    def predict(self, observation, **options):
        return 0, None


def compiled_functions():
    """Every kernel and routine of the four packages, by name."""
    found = {}
    for package in map(import_module, PACKAGES):
        for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for value in vars(import_module(each.name)).values():
                if type(value).__name__ == "_Compiled":
                    found[f"{value.__module__}.{value.__qualname__}"] = value
    return found


def call_the_kernels(command):
    """Python gives a kernel its types, so each kernel that only Python calls needs a short use here."""
    breakdowns = load_scenario("disrupted").breakdowns
    for scenario in (
        load_scenario("default", **SHORT),
        load_scenario("berth", breakdowns=breakdowns, **SHORT),
    ):
        env = gym.make(ENV_ID, scenario=scenario, route_features="extended").unwrapped
        make_policy("has", env).predict(env.reset(seed=0)[0])
        for policy in ("has", FirstAction()):
            Dispatcher(scenario, policy).decide(env.state())
        env.restore(env.snapshot(), redraw_seed=1)
        compare(make_policy("rollout", env, budget=20), env, episodes=1)
        compare(lambda state: state.options[0], env, episodes=1)
        envs = gym.make_vec(ENV_ID, 2, scenario=scenario, strict=True, reward={"quay_delay_s": 1})
        envs.step(envs.reset(seed=0)[1]["action_mask"].argmax(axis=1))
        envs.call("snapshot")
        tables = gym.make_vec(TABLES_ID, 2, scenarios=[scenario])
        tables.step(make_policy("has", tables).predict(tables.reset(seed=0)[0])[0])
        compare("has", tables, episodes=1)
        for method in ("tabu", "search"):
            assert check_schedule(solve(scenario, method=method, seconds=0.05).schedule) == []
    staying_schedule(seeded_instance(env.episode.model, 0), 1.0)
    command("train --scenario paper-1 --method imitation ppo --steps 1 --out quotas")
    command("train --scenario berth --set inbound=8 outbound=8 --steps 1 --out lists")
    return make_policy("has", env).rule.choose


def not_compiled(functions):
    return {name: function for name, function in functions.items() if not function.dispatcher.signatures}


def compile_with_all_routines(calls):
    for function, kinds in calls:  # the list grows meanwhile
        calls += [call for call in routine_calls(function.compiled(kinds)) if call not in calls]


def calls_like_a_rules(functions, rule_kinds):
    """Of the functions that take `view`, `workspace` and `weights`, as all rules do, or some of them."""
    view, workspace, weights = rule_kinds
    kinds = {"view": view, "workspace": workspace, "weights": weights, "vector": weights}
    for function in functions:
        parameters = inspect.signature(function).parameters
        if "weights" in parameters and parameters["weights"].annotation is not Array:
            continue  # it takes them as a record, and is compiled with its caller
        if "view" in parameters and parameters.keys() <= kinds.keys():
            yield function, tuple(kinds[name] for name in parameters)


@pytest.mark.filterwarnings("ignore::terminal_env.InputWarning")
def test_every_kernel_and_routine_compiles(command):
    functions = compiled_functions()
    rule_kinds = call_the_kernels(command).dispatcher.signatures[0]
    calls = [(function, kinds) for function in functions.values() for kinds in function.dispatcher.signatures]
    compile_with_all_routines(calls)
    compile_with_all_routines(list(calls_like_a_rules(not_compiled(functions).values(), rule_kinds)))
    never_compiled = list(not_compiled(functions))
    assert not never_compiled, f"use these in call_the_kernels, or remove them: {never_compiled}"
