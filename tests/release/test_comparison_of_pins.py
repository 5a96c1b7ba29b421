"""The comparison passes additions, and nothing else."""

import pytest
from pinning.comparison import calls_still_work, differences, none_lost
from pinning.description import Release

THEN = {"info": {"time_s": 100.0, "name": "berth"}, "rows": [1, 2], "flags": ["--a"]}
RULES = {"/flags": none_lost}
SCENARIO, SEED = ["scenario", "POSITIONAL_OR_KEYWORD", None], ["seed", "POSITIONAL_OR_KEYWORD", "0"]


def test_additions_and_last_bits_pass():
    now = {"info": {"time_s": 100.000001, "name": "berth", "new": 1}, "rows": [1, 2], "flags": ["--b", "--a"]}
    assert differences(THEN, now, RULES) == []


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"info": {"time_s": 100.01, "name": "berth"}}, "/info/time_s"),
        ({"info": {"time_s": 100.0}}, "/info/name"),
        ({"info": None}, "/info"),
        ({"rows": [1, 3]}, "/rows/1"),
        ({"rows": [1, 2, 3]}, "/rows"),
        ({"flags": ["--b"]}, "/flags"),
    ],
)
def test_a_change_is_found_at_its_place(change, place):
    assert [line.partition(":")[0] for line in differences(THEN, THEN | change, RULES)] == [place]


@pytest.mark.parametrize(
    ("now", "works"),
    [
        ([SCENARIO, SEED, ["track", "KEYWORD_ONLY", "None"]], True),
        ([SCENARIO, SEED, ["track", "KEYWORD_ONLY", None]], False),
        ([SCENARIO, ["track", "POSITIONAL_OR_KEYWORD", "None"], SEED], False),
        ([SCENARIO, ["seed", "POSITIONAL_OR_KEYWORD", "1"]], False),
        ([SCENARIO], False),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(now, works):
    assert calls_still_work([SCENARIO, SEED], now) == works


def test_a_renamed_policy_is_found_under_a_rollout_too():
    release = Release("9.0.0", "", {"agent": "agent-v9"}, {})
    names = [release.present_name(name) for name in ("has", "agent", "rollout+agent")]
    assert names == ["has", "agent-v9", "rollout+agent-v9"]
