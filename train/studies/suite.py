"""Playing the suite, as a study, and holding policies to a track.

Beside the keys of any benchmark, with one of `results` for each set and policy, the JSON has these.

scores: each policy's score.
suite: its `name`, its `revision`, and `best_known_s` by instance.
standings: for each policy, `policy`, `offline` and `against`, and:
    score_pct, vs_has_pct, vs_against_pct: means over the instances, each with its `_ci95_pct`.
    families_pct: the score within each family.
    empty_s_per_job, decision_ms: means over the jobs.
    objectives_s: the result on each instance.
    beats_best_known: the instances on which it beat the best known value.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from baselines.online.registry import RULES
from baselines.suite.instances import Suite
from baselines.suite.scoring import score_summary
from terminal_env.errors import InputError, Problems, listed
from train.studies.contenders import Contender, find_contender
from train.studies.fleet import curves
from train.studies.study import Case, Result, Study


def beyond_track(contender: Contender, track: str) -> list[str]:
    """Why it may not enter the track. `random` reads nothing, so it may enter any."""
    reasons = contender.beyond_track(track)
    is_random = contender.rule is RULES["random"] and not contender.looks_ahead
    return [] if is_random else reasons


def refuse_beyond_track(contenders: Sequence[Contender], track: str) -> None:
    """The error has a line for each policy that reads more than the track allows."""
    problems = Problems()
    for contender in contenders:
        if reasons := beyond_track(contender, track):
            cure = "remove --track" if beyond_track(contender, "features") else "give --track features"
            problems.add(
                f"policy {contender.name} reads more than the {track} track allows: "
                f"{', and '.join(reasons)}; name other policies with --policy, or {cure}"
            )
    problems.raise_if_any()


def play_suite(
    study: Study, suite: Suite, contenders: Sequence[Contender], rival: Contender
) -> dict[str, Any]:
    """What the JSON holds: `scores` and `standings` by policy, and `results` by set and policy."""
    _refuse_drift(suite, study.results(_cases(suite, [find_contender("has")])))
    results = study.results(_cases(suite, contenders), rival)
    by_policy = curves(results)
    rival_s = _objectives_s(by_policy[rival.name]) if rival.name in by_policy else None
    jobs = [sum(each.jobs for each in members) for members in suite.sets.values()]
    standings = []
    for name, own in by_policy.items():
        standing = {"policy": name, "offline": own[0]["offline"], "against": rival.name}
        for figure in ("empty_s_per_job", "decision_ms"):
            standing[figure] = float(np.average([result[figure] for result in own], weights=jobs))
        standings.append(standing | score_summary(suite, _objectives_s(own), rival_s))
    return {
        "suite": {
            "name": suite.name,
            "revision": suite.revision,
            "best_known_s": {name: each.best_known_s for name, each in suite.items()},
        },
        "scores": {each["policy"]: each["score_pct"] for each in standings},
        "standings": standings,
        "results": results,
    }


def _cases(suite: Suite, contenders: Sequence[Contender]) -> list[Case]:
    return [
        Case(
            name,
            members[0].scenario,
            contenders,
            range(members[0].seed, members[-1].seed + 1),
            bounds_s=[each.lower_bound_s for each in members],
            timed=True,
        )
        for name, members in suite.sets.items()
    ]


def _objectives_s(results: Sequence[Result]) -> list[float]:
    return [value for result in results for value in result["objectives_s"]]


def _refuse_drift(suite: Suite, has_results: Sequence[Result]) -> None:
    """Another NumPy or processor could draw other instances, whose scores would mean nothing."""
    pairs = zip(suite.values(), _objectives_s(has_results), strict=True)
    if drifted := [each.name for each, has_s in pairs if abs(has_s - each.has_s) > 1e-3]:
        raise InputError(
            f"HA-S does not get the suite's value on {listed(drifted)}, so this installation plays other "
            "instances; install the versions in constraints.txt, and please report this"
        )
