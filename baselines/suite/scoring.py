"""From a result on each of the suite's instances to a score."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from baselines.suite.best_known import LEAST_GAIN_S
from baselines.suite.instances import Suite
from terminal_env.core.records import Array


def mean_with_interval(suite: Suite, values: Array) -> tuple[float, list[float]]:
    """The mean over the instances, and its 95% interval for other seeds of the same scenarios.

    The mix of scenarios is fixed, so only the spread within each counts (Welch and Satterthwaite).
    """
    from scipy.special import stdtrit  # slow to import

    sets = np.array([each.set_name for each in suite.values()])
    groups = [values[sets == name] for name in suite.sets]
    parts = np.array([len(group) * group.var(ddof=1) for group in groups]) / len(values) ** 2
    mean, margin = float(values.mean()), 0.0
    if parts.sum() > 1e-18:
        freedom = parts.sum() ** 2 / (parts**2 / [len(group) - 1 for group in groups]).sum()
        margin = float(stdtrit(freedom, 0.975) * np.sqrt(parts.sum()))
    return mean, [mean - margin, mean + margin]


def score_summary(suite: Suite, objectives_s: ArrayLike, rival_s: ArrayLike | None = None) -> dict[str, Any]:
    """A policy's score and its changes against HA-S and a rival, each with its interval.

    The results are in the suite's order. The rival is HA-S unless another's results are given.
    """
    own_s = np.asarray(objectives_s, float)
    best_s, has_s = np.transpose([(each.best_known_s, each.has_s) for each in suite.values()])
    families = np.array([each.family for each in suite.values()])
    gaps_pct = 100 * (own_s / best_s - 1)
    figures: dict[str, Any] = {}
    for name, values in (
        ("score", gaps_pct),
        ("vs_has", 100 * (own_s / has_s - 1)),
        ("vs_against", 100 * (own_s / (has_s if rival_s is None else np.asarray(rival_s)) - 1)),
    ):
        figures[f"{name}_pct"], figures[f"{name}_ci95_pct"] = mean_with_interval(suite, values)
    return figures | {
        "families_pct": {
            family: float(gaps_pct[families == family].mean()) for family in dict.fromkeys(families.tolist())
        },
        "beats_best_known": [
            name for name, ahead_s in zip(suite, best_s - own_s, strict=True) if ahead_s > LEAST_GAIN_S
        ],
        "objectives_s": dict(zip(suite, own_s.tolist(), strict=True)),
    }
