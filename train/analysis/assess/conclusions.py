"""An assessment's answers, in an operator's words."""

import math
from typing import NamedTuple

from terminal_env.errors import counted, listed
from train.analysis.assess.assessment import SAME_TIME, Assessment
from train.analysis.checks import Check
from train.analysis.fitting.moments import FEWEST_GAPS
from train.studies.crane_time import USES
from train.studies.fleet import TrucksNeeded
from train.studies.intervals import Estimate

_WORTHWHILE = 0.005  # a saving below this share of a vessel's time is none
_DECISIVE = ("vessel_time_s", "inbound_carry_s", "outbound_carry_s", "same_crane_pct")
_CARRIES = ("inbound_carry_s", "outbound_carry_s")
# The figures of a history, any of which checks one of a draft's guesses.
_CHECKED_BY = {
    "positions": _CARRIES,
    "the trucks' speed": _CARRIES,
    "yard times": _CARRIES,
    "quay times": ("vessel_time_s",),
}
_WAYS = {
    "has": "a simple rule that sends each truck where the fewest others are bound",
    "pooled": "one pool of trucks, each sent to the most urgent job near it",
    "inventory": "one pool of trucks, which keeps a set number bound for each crane",
    "matching": "one pool of trucks, all assigned together to the coming jobs",
    "tuned": "one pool of trucks, under a rule that weighs each job's drive and urgency",
    "agent": "one pool of trucks, under a dispatcher that has learned from simulated days",
    "plan": "one pool of trucks, under a dispatcher that plans some moves ahead",
}
_WAITS = {"trucks": "for trucks", "yard": "for trucks that the yard held up", "stops": "in stops"}


class Conclusions(NamedTuple):
    trust: str
    saving: str
    besides: str  # what else there is to say of the saving
    fleet: str
    waits: str
    distrusted: bool

    def in_order(self) -> list[str]:
        """Distrust comes before all else. Otherwise the saving does, or that there is none."""
        answers = [self.saving, self.besides, self.fleet, self.waits]
        return [self.trust, *answers] if self.distrusted else [*answers, self.trust]


def conclude(found: Assessment) -> Conclusions:
    failed = found.history.failed() if found.history else []
    decisive = [each for each in failed if each.figure in _DECISIVE]
    unchecked = _unchecked_guesses(found)
    return Conclusions(
        _trust(found, failed, decisive, unchecked),
        _time_saved(found),
        _against_gangs(found) + _driving_saved(found),
        _fleet(found),
        _waits(found),
        distrusted=bool(decisive or unchecked),
    )


def amount(value: float) -> str:
    """No more digits than a model can stand for."""
    return f"{value:z,.{0 if abs(value) >= 9.95 else 1}f}".replace("-", "\N{MINUS SIGN}")


def span(estimate: Estimate) -> str:
    return f"{amount(estimate.low)} to {amount(estimate.high)}"


def way_of(policy: str) -> str:
    return _WAYS.get(policy, "the policy that you named")


def todays_way(found: Assessment) -> str:
    if found.today.change_cost > 0:
        return "a good industry rule that keeps trucks at their cranes as often as the history shows"
    return f"a good industry rule: {way_of(found.today.name)}"


def _trucks_text(needed: TrucksNeeded, sizes: list[int]) -> str:
    if needed.mean is None:
        return f"more than {counted(sizes[-1], 'truck')}"
    low = math.ceil(needed.low or sizes[0])
    high = f"over {sizes[-1]:,}" if needed.high is None else f"{math.ceil(needed.high):,}"
    trucks = counted(math.ceil(needed.mean), "truck")
    if needed.mean == sizes[0] and sizes[0] > 1:
        trucks += " or fewer"
    return trucks if f"{low:,}" == high else f"{trucks} ({low:,} to {high})"


def _unchecked_guesses(found: Assessment) -> list[str]:
    """A history that is too short for a fit checks none."""
    figures = set()
    if found.history and len(found.scenario.jobs or ()) > FEWEST_GAPS:
        figures = {each.figure for each in found.history.checks}
    return [guess for guess in found.reading.guessed if figures.isdisjoint(_CHECKED_BY.get(guess, ()))]


def _in_words(checks: list[Check]) -> str:
    return _joined([check.in_words() for check in checks])


def _trust(found: Assessment, failed: list[Check], decisive: list[Check], unchecked: list[str]) -> str:
    if decisive:
        return f"Do not rely on these figures yet. The model is off in {_in_words(decisive)}."
    if unchecked:
        lacking = "The history cannot check" if found.history else "There is no history to check"
        return f"Take these figures as a sketch. {lacking} what was guessed: {listed(unchecked)}."
    if found.history is None:
        return "No history was given, so these figures hold for the terminal as described, and are unchecked."
    vessel_time = found.history.checks[0]
    agreement = (
        f"The model has the history's vessel time within {max(1, math.ceil(abs(vessel_time.off_pct or 0)))}%"
    )
    agreement += ", but was fitted to it." if vessel_time.fitted else "."
    independent = [each for each in found.history.checks if not each.fitted]
    if not independent:
        return f"{agreement} The history allows no independent check."
    passed = sum(each not in failed for each in independent)
    verdict = f"{agreement} It passes {passed} of {counted(len(independent), 'independent check')}"
    return f"{verdict}, and is off in {_in_words(failed)}." if failed else f"{verdict}."


def _time_saved(found: Assessment) -> str:
    saved, gangs = found.saving.minutes, found.saving.with_gangs
    today, best = found.minutes.today.mean, found.minutes.best.mean
    whose, on_average = "the vessel" if found.vessels else "the whole work", ""
    if len(found.vessels) > 1:
        whose, on_average = "each vessel", " on average"
    worthwhile = saved.mean > _WORTHWHILE * today
    if worthwhile and found.minutes.saved.low > 0:
        return (
            f"Better dispatching would save {whose} about {amount(saved.mean)} of its {amount(today)} minutes"
            f"{on_average}. The likely range is {span(saved)} minutes"
            f"{', so it may be nothing' if saved.low <= 0 else ''}."
        )
    model = "If today's dispatching is good, this model" if gangs else "This model"
    verdict = "no clear gain in time" if worthwhile else "little or no time to gain"
    return (
        f"{model} shows {verdict}. With the best way tried, {whose} takes {amount(best)} minutes"
        f"{on_average}, against {amount(today)} today. The likely range of the saving is {span(saved)} "
        "minutes."
    )


def _against_gangs(found: Assessment) -> str:
    if not found.saving.with_gangs:
        return ""
    return (
        "Today's trucks seem to work in fixed gangs. If those do not plan ahead, the saving is about "
        f"{amount(found.saving.with_gangs.mean)} minutes. "
    )


def _driving_saved(found: Assessment) -> str:
    empty = found.empty_km
    if empty.saved.low <= 0 <= empty.saved.high:
        return "The trucks would drive about as far empty as today."
    change = f"{amount(abs(empty.saved.mean))} km {'less' if empty.saved.mean > 0 else 'more'}"
    return f"The trucks would drive {change} empty, against {amount(empty.today.mean)} km today."


def _fleet(found: Assessment) -> str:
    sizes = list(found.fleets["today"].minutes)
    today, best = (_trucks_text(found.fleets[way].needed, sizes) for way in ("today", "best"))
    have = "The model assumes" if "the number of trucks" in found.reading.guessed else "You have"
    return (
        f"{have} {counted(found.scenario.trucks, 'truck')} at work. To keep the vessel time within "
        f"{SAME_TIME:.0%} of today's, you need {today} with today's dispatching, and {best} with the best "
        "way tried."
    )


def _waits(found: Assessment) -> str:
    hours = found.crane_hours["today"].sum(axis=0)
    minutes = dict(zip(USES, (60 * hours / max(hours.sum(), 1e-9)).tolist(), strict=True))
    waits = [f"{amount(minutes[use])} {_WAITS[use]}" for use in _WAITS if minutes[use] >= 0.05]
    working = (
        f"In an hour with a vessel to work, a quay crane today works {amount(minutes['working'])} minutes"
    )
    if not waits:
        return f"{working}."
    return f"{working}, and waits {_joined(waits)}."


def _joined(phrases: list[str]) -> str:
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last
