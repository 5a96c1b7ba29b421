"""`benchmark --track`."""

import json
import shlex
from pathlib import Path

import pytest

from train.commands import studies

CODE = """
def declaring(**attributes):
    def policy(observation, masks):
        return masks.argmax(axis=1)
    vars(policy).update(attributes)
    return policy

plain, features = declaring(track="plain"), declaring(track="features")
sorted_rows = declaring(track="plain", order="ranked")
"""
with_and_without_a_suite = pytest.mark.parametrize(
    "instances", ["--suite standard:paper-1", "--scenario paper-1 --episodes 2"]
)


@pytest.fixture(autouse=True)
def policies(command):
    Path("my.py").write_text(CODE)


def read(path):
    return json.loads(Path(path).read_text())


@with_and_without_a_suite
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("plain --policy my.py:plain my.py:features", ["my.py:features reads more than the plain track"]),
        ("plain --policy my.py:sorted_rows pooled", ["order='ranked'", "or give --track features"]),
        ("plain --policy rollout+random", ["policy rollout+random reads more"]),
        ("plain --policy pooled --against pooled", ["policy pooled reads more"]),
        ("plain", ["policy has", "policy tuned", "policy agent"]),
        ("features --policy has search", ["in advance; name other policies with --policy, or remove"]),
        ("plian --policy random", ["unknown track 'plian'; choose from features, plain"]),
    ],
)
def test_a_policy_that_reads_too_much_is_refused_before_any_play(
    command, monkeypatch, instances, flags, words
):
    monkeypatch.delattr(studies, "Study")
    errors = command(f"benchmark {instances} --track {flags}", status=2).errors
    for word, error in zip(words, errors, strict=True):
        assert word in error


@with_and_without_a_suite
@pytest.mark.parametrize(
    ("track", "names"), [("plain", "my.py:plain random"), ("features", "my.py:plain my.py:features pooled")]
)
def test_the_result_names_the_track_and_has_the_same_figures(command, instances, track, names):
    assert "Track" not in command(f"benchmark {instances} --policy {names} --json free.json").out
    out = command(f"benchmark {instances} --policy {names} --track {track} --json held.json").out
    free, held = read("free.json"), read("held.json")
    assert f"Track: {track}." in out and (free["track"], held["track"]) == (None, track)
    for one, other in zip(free["results"], held["results"], strict=True):
        assert one["objectives_s"] == other["objectives_s"]


@with_and_without_a_suite
def test_a_rival_may_read_more_and_is_marked(command, instances):
    line = f"benchmark {instances} --track plain --policy my.py:plain --against pooled --json a.json"
    assert "The rival pooled is outside it" in command(line).out
    assert "built-in" in read("a.json")["rival_beyond_track"][0]
    command("", *shlex.split(read("a.json")["command"])[1:], "--json", "again.json")
    assert read("again.json")["track"] == "plain"
    assert [each["policy"] for each in read("again.json")["results"]] == ["pooled", "my.py:plain"]
