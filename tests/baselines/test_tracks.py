"""Which policies keep to a track, and what a policy's declaration stands for."""

import pytest

from baselines.outside.description import describe
from baselines.outside.table_settings import shown_under
from terminal_env import InputError
from terminal_env.tables.columns import PLAIN_TABLES
from train.studies.contenders import find_contender

CODE = """
def declaring(**attributes):
    def policy(observation, masks):
        return masks.argmax(axis=1)
    vars(policy).update(attributes)
    return policy

plain, features, older = declaring(track="plain"), declaring(track="features"), declaring(tables=["cranes"])
sorted_rows, few_rows = declaring(track="plain", order="ranked"), declaring(track="plain", options=8)
silent = declaring()

def of_state(state):
    return state.options[0]
of_state.track = "plain"

class Plain:
    track = "plain"
    def __call__(self, observation, masks):
        return masks.argmax(axis=1)

def of_env(env):
    return plain
"""


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("my.py:plain", []),
        ("my.py:Plain", []),
        ("my.py:features", ["track='features'"]),
        ("my.py:older", ["track='features'", "order='ranked'", "options=32"]),
        ("my.py:sorted_rows", ["order='ranked'"]),
        ("my.py:few_rows", ["options=8"]),
        ("my.py:silent", ["does not declare"]),
        ("my.py:of_state", ["function of the state"]),
        ("my.py:of_env", ["made from the environment"]),
        ("matching", ["built-in"]),
        ("agent", ["built-in"]),
    ],
)
def test_a_contender_says_why_it_is_beyond_the_plain_track(name, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(CODE)
    contender = find_contender(name)
    assert contender.beyond_track("features") == []
    for word, reason in zip(words, contender.beyond_track("plain"), strict=True):
        assert word in reason


def test_a_solver_is_on_no_track_and_a_track_must_exist():
    assert "offline" in find_contender("tabu").beyond_track("features")[0]
    with pytest.raises(InputError, match="plain"):
        find_contender("has").beyond_track("plane")


def settings_of(**attributes):
    def policy(observation, masks):
        return masks.argmax(axis=1)

    vars(policy).update(attributes)
    return shown_under(describe(policy).settings)


def test_a_track_brings_the_settings_of_v1_and_tables_alone_those_of_v0():
    assert settings_of(track="plain") == ("plain", "shuffled", "all", PLAIN_TABLES)
    assert settings_of(track="features") == ("features", "shuffled", "all", ("options",))
    assert settings_of(track="plain", tables=["jobs"]) == ("plain", "shuffled", "all", ("jobs",))
    assert settings_of(tables="options") == ("features", "ranked", 32, ("options",))
    assert settings_of(tables="options", order=2, track="losses") == settings_of(tables="options")
    with pytest.raises(InputError, match="plain"):
        settings_of(track="plane")
    with pytest.raises(InputError, match="no table of options"):
        settings_of(track="plain", tables=["options"])
