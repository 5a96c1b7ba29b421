import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

from support import ROOT

USERS_SCRIPT = """
import importlib.resources
import sys
import gymnasium as gym
import agents, baselines

env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="paper-1")
agents.load_agent("agent", env)
assert importlib.resources.files("terminal_env").joinpath("states/schema.json").is_file()
assert baselines.__file__.startswith(sys.prefix)
assert baselines.compare(baselines.make_policy("has", env), env, episodes=2)["vs_has_pct"] == 0
"""


def test_a_wheel_works_outside_the_checkout_beside_a_users_train_py(tmp_path):
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "runs", "docs", "tests")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=unwanted)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    home, work = tmp_path / "env", tmp_path / "work"
    venv.create(home)
    python = home / "bin/python"
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (wheel,) = source.glob("dist/*.whl")
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index", wheel],
        check=True,
        capture_output=True,
    )
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))  # borrowed, to save minutes
    work.mkdir()
    (work / "train.py").write_text(USERS_SCRIPT)
    variables = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    benchmark = "benchmark --scenario t/terminal.toml --policy has --episodes 2 --json b.json --report b.html"
    for line in (
        [python, "train.py"],
        *([home / "bin/terminal-env", *words.split()] for words in ("init t", benchmark)),
    ):
        subprocess.run(line, cwd=work, env=variables, check=True)
    assert json.loads((work / "b.json").read_text())["results"][0]["episodes"] == 2
