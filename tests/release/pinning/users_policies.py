"""Pins of how users' own policies are played: their code, their saved networks and their models."""

import runpy

import gymnasium as gym

import agents
import baselines
import terminal_env
from pinning.dispatching import states
from pinning.policies import played
from pinning.terminals import TABLES_ID, make, scenario_of


def _maskable_ppo(path, **arguments):
    from sb3_contrib import MaskablePPO

    return MaskablePPO.load(path, **arguments)


def model_makespan_s(release):
    env = make("paper-1", route_features=True)
    return baselines.compare(_maskable_ppo(release.stored / "model.zip"), env, episodes=3)["makespan_s"]


def models_on_route_features(release):
    envs = {
        "extended.zip": make("short berth", route_features="extended"),
        "candidates.zip": terminal_env.CandidateRoutes(make("short berth", route_features="extended"), 4),
    }
    found = {}
    for file, env in envs.items():
        model = _maskable_ppo(release.stored / file)
        order = agents.Dispatcher(env.unwrapped.scenario, model).decide(states("short berth")[2])
        found[file] = [baselines.compare(model, env, episodes=2)["objective_s"], order.action]
    return found


def _on_tables(release):
    """A policy of each kind that can play the tables, by name and as an object."""
    file, weights = release.stored / "mine.py", release.stored / "scorer.safetensors"
    code = runpy.run_path(str(file))
    return {
        "a rule by name": release.present_name("matching"),
        "an agent by name": release.present_name("agent"),
        "a function of the state": code["least_lost_time"],
        "a function of the state by name": f"{file}:least_lost_time",
        "a function of the observation": code["last_row"],
        "an object that gives scores": code["ShortestDrive"](),
        "an object that predicts rows": code["SecondRow"](),
        "a class by name": f"{file}:SecondRow",
        "a saved network": agents.load_policy(code["Scorer"], weights),
        "a saved network by name": f"{file}:Scorer@{weights}",
    }


def comparisons_on_tables(release):
    """Every option has a row here, and nothing is wrapped, so the results are the environment's own."""
    from terminal_env.sb3 import TablesVecEnv

    scenario, policies = scenario_of("two cranes"), _on_tables(release)
    env = gym.make(TABLES_ID, scenarios=scenario, tables=("options", "trucks", "cranes", "jobs", "travel_s"))
    against = release.present_name("pooled")
    found = {
        kind: baselines.compare(policy, env, episodes=3, seed=4, against=against)
        for kind, policy in policies.items()
    }
    for kind, other in {
        "in the base environment": make("two cranes"),
        "in a batch": gym.make_vec(TABLES_ID, 2, scenarios=scenario),
        "in TablesVecEnv": TablesVecEnv(2, scenario),
    }.items():
        found[kind] = baselines.compare(policies["a saved network"], other, episodes=3, seed=4)
    return found


def orders_of_users_policies(release):
    scenario, given, found = scenario_of("two cranes"), states("two cranes"), {}
    for kind, policy in _on_tables(release).items():
        if kind not in ("a function of the observation", "a class by name"):  # these two declare no tables
            dispatcher = agents.Dispatcher(scenario, policy)
            found[kind] = [dispatcher.decide(state).action for state in given]
    return found


def models_on_tables(release):
    """`model.save` wrote the two archives, and `model.policy.save` the third file."""
    path = release.stored / "tables.zip"
    policies = {
        "by its path": str(path),
        "loaded": _maskable_ppo(path),
        "its policy alone": agents.RoutePolicy.load(str(release.stored / "tables-policy.pth")),
        "a stock network": _maskable_ppo(release.stored / "plain-tables.zip"),
    }
    scenario, given, found = scenario_of("two cranes"), states("two cranes"), {}
    for kind, policy in policies.items():
        dispatcher = agents.Dispatcher(scenario, policy)
        found[kind] = {
            "objective_s": baselines.compare(policy, make("two cranes"), episodes=2)["objective_s"],
            "orders": [dispatcher.decide(state).action for state in given],
        }
    env = gym.make(TABLES_ID, scenarios=scenario_of("given vessels"), options=8)
    return found | {"in rows": played(baselines.make_policy(str(path), env), env)}
