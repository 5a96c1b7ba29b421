"""The comparison of what a release gave with what today's code gives.

A rule is a function of the two values, `then` and `now`, that says whether the release's promise is kept.
"""

from fnmatch import fnmatchcase

import pytest


def differences(then, now, rules=None, place=""):
    """A line for each place where `now` departs from `then`.

    A mapping may have gained keys, and a float may differ in its last bits. All else must be equal.
    `rules` maps patterns of places, such as "/*/bound_s", to the rules that hold there instead. The whole
    value is the place "". The first pattern that matches counts.
    """
    rule = next((rule for pattern, rule in (rules or {}).items() if fnmatchcase(place, pattern)), None)
    if rule is None and isinstance(then, dict) and isinstance(now, dict):
        lost = [f"{place}/{key}: is missing" for key in then if key not in now]
        kept = [key for key in then if key in now]
    elif rule is None and isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        lost = []
        kept = range(len(then))
    elif (rule or _nearly_equal)(then, now):
        return []
    else:
        return [f"{place}: was {then!r:.400}, is {now!r:.400}"]
    return lost + [line for key in kept for line in differences(then[key], now[key], rules, f"{place}/{key}")]


def _nearly_equal(then, now):
    if isinstance(then, float):
        return now == pytest.approx(then, rel=1e-7, abs=1e-4)
    return now == then


def equal(then, now):
    return now == then


def within(**tolerances):
    """A rule for a number, or a flat list or mapping of numbers, with the tolerances of `pytest.approx`."""
    return lambda then, now: now == pytest.approx(then, **tolerances)


def none_lost(then, now):
    """For a list that may grow, in any order."""
    return all(each in now for each in then)


def no_greater(then, now):
    return now <= then


def calls_still_work(then, now):
    """For the parameters of `interface.signatures`. Each stays as it is, and a new one needs no value."""
    positional = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
    added = [each for each in now if each not in then]
    are_optional = all(default is not None or kind.startswith("VAR_") for _, kind, default in added)
    return now[: len(positional)] == positional and none_lost(then, now) and are_optional
