"""How release 0.2.0 wrote stored_0_2/ and expected_0_2.json. It runs with that release alone."""

import json
import os
import shutil
from importlib import import_module
from pathlib import Path

import behaviour_0_2 as behaviour
from sb3_contrib import MaskablePPO

import agents
import terminal_env
from train.cli import main

SHORT_BERTH = "--scenario berth-lean --set inbound=24 outbound=24 trucks=8"
# Pickled functions would name the machine, and the last observations are large.
NOT_SAVED = ["lr_schedule", "clip_range", "_last_obs", "_last_original_obs"]


def run(line, status=0):
    assert main(line.split()) == status, line


def _learned(policy, env, **options):
    return MaskablePPO(policy, env, n_steps=128, seed=1_000_000, **options).learn(512)


def store_models():
    extended = _learned(agents.RoutePolicy, behaviour.make("short berth", route_features="extended"))
    extended.policy.optimizer.state.clear()  # two thirds of the file
    extended.save("extended.zip", exclude=NOT_SAVED)
    agents.save_agent(extended, "agent-lists")
    for folder, name in (("agent-any-route", "short berth"), ("agent-quotas", "quotas")):
        agents.save_agent(_learned(agents.RoutePolicy, behaviour.make(name, route_features=True)), folder)
    env = terminal_env.CandidateRoutes(behaviour.make("short berth", route_features="extended"), 4)
    _learned("MlpPolicy", env, policy_kwargs={"net_arch": [4]}).save("candidates.zip", exclude=NOT_SAVED)


def store_interrupted_run():
    """Stopped after the first update that moves the network, so that all of npg's memory is in it."""
    runs = import_module("train.learning.runs")
    write = runs.write_checkpoint

    def write_and_stop(folder, standing, weights, best, memory):
        write(folder, standing, weights, best, memory)
        if "npg/seed" in memory:
            raise KeyboardInterrupt

    runs.write_checkpoint = write_and_stop
    run(f"train {SHORT_BERTH} --method npg --steps 230000 --out npg", status=130)
    shutil.rmtree("npg/tensorboard")
    Path("npg/.lock").unlink(missing_ok=True)


def store_rules_and_results():
    for rule in behaviour.FITTED_RULES:
        run(f"tune --policy {rule} {SHORT_BERTH} --generations 12 --out {rule}.json")
    policies = "has matching.json agent-lists"
    outputs = "--json results.json --checkpoint done.jsonl"
    run(f"benchmark {SHORT_BERTH} --policy {policies} --episodes 2 {outputs}")
    run("suite export paper-1_01 --out suite")
    run("suite check suite/best --json suite/checked.json")


def store_states():
    for name in behaviour.STORED_STATES:
        lines = [state.to_json() + "\n" for state in behaviour.states(name)]
        Path(f"{name.replace(' ', '-')}.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    assert terminal_env.__version__ == "0.2.0"
    os.chdir(behaviour.STORED)
    if not os.listdir():
        store_states()
        store_models()
        store_rules_and_results()
        store_interrupted_run()
    expected = {"signatures": behaviour.all_signatures(), "flags": behaviour.flags()}
    expected |= {pin: behaviour.measure(pin) for pin in behaviour.PINS}
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in expected.items())
    behaviour.EXPECTED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
