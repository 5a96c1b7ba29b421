"""The day as it happened, beside the same day simulated under today's rule."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from statistics import fmean

from terminal_env.core.build import build_model
from terminal_env.scenario.keys import Scenario, vessel_names
from terminal_env.schedules.instance import seeded_instance
from terminal_env.spreadsheets.reading import Reading
from train.analysis.drafting.trucks import trucks_at_work
from train.analysis.history import FIGURES, Day, day_figures, part_figures, real_day, simulated_day
from train.analysis.today import Today, fit_today

CAVEAT = (
    "A fitted figure was used to build the model, so its agreement is a check of consistency, not a proof. "
    "An independent one was not."
)

_MOST_EPISODES, _MOST_SIMULATED_JOBS = 10, 100_000
_STEADY_FLEET = 0.7  # the fewest trucks at work, as a share of the most


@dataclass(frozen=True)
class Check:
    figure: str  # a key of FIGURES, or the name of a vessel or a quay crane
    happened: float
    simulated: float
    fitted: bool

    @property
    def off_pct(self) -> float | None:
        return 100 * (self.simulated / self.happened - 1) if self.happened > 0 else None

    def in_words(self) -> str:
        """For a figure of the whole terminal."""
        unit = self.figure.rpartition("_")[2]
        simulated, happened = shown(self.simulated, unit), shown(self.happened, unit)
        return f"{FIGURES[self.figure].words} ({simulated}, against {happened} in the history)"


@dataclass(frozen=True)
class Comparison:
    today: str  # the rule under which it was simulated
    checks: list[Check]  # of the whole terminal
    vessels: list[Check]  # their times, in seconds
    cranes: list[Check]  # their boxes an hour
    blind_spots: list[str]

    def failed(self) -> list[Check]:
        return [
            each for each in self.checks if not FIGURES[each.figure].agrees(each.happened, each.simulated)
        ]

    def rows(self) -> list[dict[str, str]]:
        """As they are shown."""
        return [
            *(_row(FIGURES[each.figure].words, each, each.figure.rpartition("_")[2]) for each in self.checks),
            *(_row(f"vessel {each.figure}", each, "s") for each in self.vessels),
            *(_row(f"crane {each.figure}", each, "boxes") for each in self.cranes),
        ]


def shown(value: float, unit: str) -> str:
    """The unit is "s", "pct" or "boxes"."""
    if unit == "s":
        return f"{value / 60:,.{1 if value < 6000 else 0}f} min"
    return f"{value:.0f}%" if unit == "pct" else f"{value:.1f} boxes an hour"


def _row(words: str, check: Check, unit: str) -> dict[str, str]:
    return {
        "figure": words,
        "happened": shown(check.happened, unit),
        "simulated": shown(check.simulated, unit),
        "off by": "" if check.off_pct is None else f"{check.off_pct:+z.0f}%",
        "kind": "fitted" if check.fitted else "independent",
    }


def compare_with_history(scenario: Scenario, reading: Reading) -> Comparison | None:
    """On a few episodes, in this process. None if the scenario has no history."""
    if (day := real_day(scenario, reading)) is None:
        return None
    today, model = fit_today(scenario, day), build_model(scenario)
    seeds = range(max(1, min(_MOST_EPISODES, _MOST_SIMULATED_JOBS // model.job_count)))
    days = [simulated_day(today.schedule(seeded_instance(model, seed))) for seed in seeds]
    episodes = [day_figures(each) | part_figures(each) for each in days]
    means = {name: fmean(each[name] for each in episodes if name in each) for name in episodes[0]}
    return comparison(scenario, reading, day, today, means)


def comparison(
    scenario: Scenario, reading: Reading, day: Day, today: Today, simulated: Mapping[str, float]
) -> Comparison:
    """`simulated` holds the means of `day_figures` and `part_figures` under today's rule."""
    happened = day_figures(day) | part_figures(day)
    # A file that does not say what it was fitted to is taken to have its quay times from the history.
    fitted = {"vessel_time_s"} if reading.fitted is None else set(reading.fitted)
    if today.change_cost > 0:
        fitted.add("same_crane_pct")
    if len(day.cranes) == 1:
        happened.pop("same_crane_pct", None)  # no model could get these wrong
        happened.pop("own_crane_pct", None)
    if len(set(day.moves["inbound"].tolist())) == 1:
        happened.pop("dual_cycle_pct", None)  # nor this

    def checks(labels: Mapping[str, str], fitted_keys: Collection[str]) -> list[Check]:
        return [
            Check(label, happened[key], simulated[key], key in fitted_keys)
            for key, label in labels.items()
            if key in happened and key in simulated
        ]

    names = vessel_names(scenario)
    vessels = {f"vessel_s:{number}": name for number, name in enumerate(names) if len(names) > 1}
    cranes = {f"rate:{name}": name for name in day.cranes}
    parts_fitted = {*vessels, *cranes} if "vessel_time_s" in fitted else ()
    return Comparison(
        today.name,
        checks({name: name for name in FIGURES}, fitted),
        checks(vessels, parts_fitted),
        checks(cranes, parts_fitted),
        blind_spots(scenario, reading, day),
    )


def blind_spots(scenario: Scenario, reading: Reading, day: Day) -> list[str]:
    """What this history cannot show, and what follows from that."""
    figures, spots = day_figures(day), []
    directions = {job.direction for job in scenario.jobs or ()}
    if len(directions) == 1:
        has, lacks = ("discharges", "loading") if "inbound" in directions else ("loads", "discharging")
        spots.append(
            f"The history has only {has}. If the cranes or the trucks were also {lacks}, that time counts as "
            "stops and slow moves, and the model can save nothing by pairing a discharge with a load."
        )
    if "same_crane_pct" not in figures:
        spots.append(
            "The history does not show which truck carried each box, so today is taken to be one pool for "
            "all cranes. If trucks keep to their cranes, there is more to gain."
        )
    if unseen := [each for each in sorted(directions) if f"{each}_carry_s" not in figures]:
        boxes = " or ".join("a discharge" if each == "inbound" else "a load" for each in unseen)
        spots.append(
            f"The history does not show how long a truck carries {boxes}, so those drives and yard times "
            "are unchecked. Export the time of the fetch as well as that of the put-down."
        )
    fleet = trucks_at_work(reading.trucks, reading.finished_s)
    if fleet and fleet.few < _STEADY_FLEET * fleet.many:
        spots.append(
            f"Between {fleet.few} and {fleet.many} trucks were at work, and the model has {scenario.trucks} "
            "throughout. The history does not show where the others were."
        )
    return spots
