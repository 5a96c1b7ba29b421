"""The recipes for libraries that are not dependencies. Each runs where its library is installed."""

import re

import pytest
from support import ROOT


def run_recipe(library):
    pytest.importorskip(library)
    page = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    (code,) = (block for block in re.findall(r"```py\n(.*?)```", page, re.DOTALL) if library in block)
    exec(code, names := {"__name__": "recipe"})
    return names


def test_torchrl_takes_only_legal_actions():
    names = run_recipe("torchrl")
    masks, actions = names["episode"]["action_mask"], names["episode"]["action"]
    assert len(actions) == 20 and masks[range(20), actions].all() and not masks.all()
    names["env"].check_env_specs()


def test_minari_records_the_masks(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    names = run_recipe("minari")
    masks, actions = names["masks"], names["dataset"][0].actions
    assert masks.shape == (21, 16) and masks[range(20), actions].all() and not masks[:20].all()
    assert names["dataset"].recover_environment().unwrapped.scenario.name == "paper-1"


def test_rllib_samples_legal_episodes():
    episodes = run_recipe("ray.rllib")["episodes"]
    assert [(len(each), each.get_infos(-1)["illegal_actions"]) for each in episodes] == [(20, 0)] * 2
