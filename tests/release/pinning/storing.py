"""How a release writes its stored files, into the working folder.

Only the recorder runs this, with the release's own code, so it may reach inside that code.
"""

import runpy
import shutil
from importlib import import_module
from pathlib import Path
from unittest import mock

import gymnasium as gym

import agents
import baselines
import terminal_env
from pinning.dispatching import states, states_file
from pinning.terminals import ENV_ID, MULTI_ID, TABLES_ID, scenario_of
from train.cli import main

SHORT_BERTH = "--scenario berth-lean --set inbound=24 outbound=24 trucks=8"
BENCHMARK = (
    f"benchmark {SHORT_BERTH} --episodes 2 --policy has matching.json npg tables.zip "
    "mine.py:Scorer@scorer.safetensors"
)
# The commands whose JSON is stored, by file.
DOCUMENTS = {
    "results.json": BENCHMARK,
    "fleet.json": "fleet --scenario paper-1 --trucks 6,8,10 --policy has nearest --episodes 2",
    "score.json": "benchmark --suite standard:paper-1 --policy has",
    "assessment.json": "assess drafts/history/terminal.toml --policy has --episodes 2",
}
_TRAINING_SEED = 1_000_000
# Pickled functions would name the machine, and the last observations are large.
_NOT_SAVED = ["lr_schedule", "clip_range", "_last_obs", "_last_original_obs"]


def _run(line, status=0):
    assert main(line.split()) == status, line


def store_everything(release):
    _store_states()
    _store_specs()
    _store_users_policies()
    _store_models()
    _store_rules()
    _store_runs()
    _store_drafts()
    _store_suite_files()
    _run(f"{BENCHMARK} --checkpoint done.jsonl")
    for file, line in DOCUMENTS.items():
        _run(f"{line} --json {file}")


def _store_states():
    lines = [state.to_json() + "\n" for state in states("given vessels")]
    Path(states_file("given vessels")).write_text("".join(lines))


def _store_specs():
    def base():
        return gym.make(ENV_ID, scenario="paper-1", route_features=True)

    envs = [
        terminal_env.CandidateRoutes(base(), 4),
        terminal_env.FlatObservationWithMask(baselines.HASReference(base())),
        gym.make(MULTI_ID, scenarios=["paper-1", "paper-2"]),
        gym.make(TABLES_ID, scenarios="berth", tables=["options", "jobs"], options=8, trucks=9),
    ]
    Path("specs.jsonl").write_text("".join(env.spec.to_json() + "\n" for env in envs))


def _store_users_policies():
    import torch

    shutil.copy(Path(__file__).with_name("users_code.py"), "mine.py")
    torch.manual_seed(0)
    agents.save_policy(runpy.run_path("mine.py")["Scorer"](4), "scorer.safetensors", width=4)


def training_envs(**arguments):
    from terminal_env.sb3 import TablesVecEnv

    return TablesVecEnv(2, scenario_of("two cranes"), options=8, **arguments)


def _store_models():
    from sb3_contrib import MaskablePPO

    def learned(policy, envs, **sizes):
        return MaskablePPO(policy, envs, n_steps=32, seed=_TRAINING_SEED, policy_kwargs=sizes).learn(256)

    model = learned(agents.RoutePolicy, training_envs(), width=8)
    model.save("tables.zip", exclude=_NOT_SAVED)
    model.policy.save("tables-policy.pth")
    stock = learned("MultiInputPolicy", training_envs(tables=("trucks", "cranes")), net_arch=[4])
    stock.policy.optimizer.state.clear()  # it would double the file
    stock.save("plain-tables.zip", exclude=_NOT_SAVED)


def _store_rules():
    for rule in ("tuned", "pooled", "inventory", "matching"):
        _run(f"tune --policy {rule} {SHORT_BERTH} --generations 12 --out {rule}.json")


def _store_runs():
    """The second stops after the first update that moves its network, so it holds all of npg's memory."""
    _run("train --scenario paper-1 --from agent --method es --steps 10000 --out es")
    run_folder = import_module("train.learning.run_folder")
    write_checkpoint = run_folder.write_checkpoint

    def write_and_stop(folder, state, agent, best, memory):
        write_checkpoint(folder, state, agent, best, memory)
        if "npg/seed" in memory:
            raise KeyboardInterrupt

    with mock.patch.object(run_folder, "write_checkpoint", write_and_stop):
        _run(f"train {SHORT_BERTH} --method npg --steps 230000 --out npg", status=130)
    for folder in ("es", "npg"):
        shutil.rmtree(f"{folder}/tensorboard")
        Path(folder, ".lock").unlink(missing_ok=True)


def _store_drafts():
    exports = import_module("exports")  # the tests' own, in tests/
    moves = exports.invented_moves(1, cranes=2, each=8)
    legs = exports.n4_rows(moves)
    for name, rows, flags in (
        ("history", exports.n4_machine_rows(exports.invented_day(1, each=24)), ""),
        ("legs", legs, ""),
        ("work-list", exports.without(legs, "Time Completed"), "--trucks 8"),
    ):
        folder = Path("drafts", name)
        folder.mkdir(parents=True)
        (folder / "moves.csv").write_bytes(exports.as_text(rows))
        _run(f"init {folder} --from {folder}/moves.csv {flags}")


def _store_suite_files():
    for folder, suite, name in (("suite", "standard", "paper-1_02"), ("days", "days", "day-6_01")):
        _run(f"suite export {name} --suite {suite} --out {folder}")
        _run(f"suite check {folder}/best --suite {suite} --json {folder}/checked.json")
    Path("days/day-6_01.json").unlink()  # it is large, and a pin holds its checksums
