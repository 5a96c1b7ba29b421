"""The day as it happened, beside the same day simulated."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from baselines.online.registry import RULES, rule_schedule
from terminal_env.core.build import Model, build_model
from terminal_env.core.records import INBOUND
from terminal_env.scenario.cranes_and_jobs import Job
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.limits import MAX_TRUCKS
from terminal_env.scenario_files.loading import load_scenario
from terminal_env.schedules.instance import seeded_instance

REFERENCE_RULE = "matching"  # a model is judged under a rule that a terminal would run
CAVEAT = (
    "The gaps between a crane's moves include its waits for trucks, "
    "so times fitted to them are too long, and "
    "leave a policy less to gain. Agreement with the history that a model was fitted to is a check of "
    "consistency, not a proof."
)

_AMPLE_PER_CRANE = 12
_MOST_EPISODES, _MOST_SIMULATED_JOBS = 10, 100_000

Day = dict[tuple[str, str], float]  # figures, by what they measure and whose they are
_VESSEL, _CRANE, _ALL = "vessel time, min", "boxes an hour", "mean"


@dataclass(frozen=True)
class Comparison:
    title: str
    rows: list[dict[str, str]]  # as they are shown


def compare_with_history(scenario: Scenario, finished_s: Mapping[str, float]) -> Comparison:
    """Under the reference rule, with the scenario's trucks and with so many that none is waited for."""
    jobs = scenario.jobs or ()
    episodes = max(1, min(_MOST_EPISODES, _MOST_SIMULATED_JOBS // len(jobs)))
    ample = min(_AMPLE_PER_CRANE * len({job.quay_crane for job in jobs}), MAX_TRUCKS)
    simulated = {}
    for trucks in sorted({scenario.trucks, max(ample, scenario.trucks)}):
        model = build_model(load_scenario(scenario, trucks=trucks))
        simulated[trucks] = [_day(scenario, _quay_ends(model, seed)) for seed in range(episodes)]
    rows = []
    for key, real in _day(scenario, finished_s).items():
        row = {"figure": key[0], "of": key[1], "happened": f"{real:,.1f}"}
        for trucks, days in simulated.items():
            mean = fmean(day.get(key, 0.0) for day in days)
            row[f"{trucks} trucks"] = f"{mean:,.1f}" + (
                f" ({100 * (mean / real - 1):+z.0f}%)" if real > 0 else ""
            )
        rows.append(row)
    seeds = f"seeds 0 to {episodes - 1}" if episodes > 1 else "seed 0"
    return Comparison(f"The day as it happened, and as simulated under {REFERENCE_RULE} on {seeds}", rows)


def _quay_ends(model: Model, seed: int) -> dict[str, float]:
    rows = rule_schedule(RULES[REFERENCE_RULE], seeded_instance(model, seed)).rows
    return {
        model.job_names[job]: source_s if direction == INBOUND else sink_s
        for job, direction, source_s, sink_s in rows[
            ["job", "direction", "source_end_s", "sink_end_s"]
        ].tolist()
    }


def _day(scenario: Scenario, ends_s: Mapping[str, float]) -> Day:
    """Only the ends of quay moves are known of a history, so both days are measured by those alone."""
    arrivals_s = {vessel.name: vessel.arrival_s for vessel in scenario.vessels or ()} or {"all work": 0.0}
    only = next(iter(arrivals_s))
    stays: dict[tuple[str, str], list[Job]] = defaultdict(list)
    for job in scenario.jobs or ():
        stays[job.quay_crane, job.vessel or only].append(job)
    left_s = dict(arrivals_s)
    boxes: dict[str, int] = defaultdict(int)
    working_s: dict[str, float] = defaultdict(float)
    for (crane, vessel), jobs in stays.items():
        times_s = [ends_s[job.name] for job in jobs]
        left_s[vessel] = max(left_s[vessel], *times_s)
        boxes[crane] += _boxes(jobs[1:])  # the first move lies before the span that is measured
        working_s[crane] += max(times_s) - min(times_s)
    minutes = {(_VESSEL, name): (left_s[name] - arrival_s) / 60 for name, arrival_s in arrivals_s.items()}
    rates = {
        (_CRANE, crane): 3600 * boxes[crane] / working_s[crane] for crane in sorted(boxes) if working_s[crane]
    }
    mean = (
        {(f"{_ALL} {_VESSEL}", f"{len(minutes):,} vessels"): fmean(minutes.values())}
        if len(minutes) > 1
        else {}
    )
    return mean | minutes | rates


def _boxes(jobs: Sequence[Job]) -> int:
    return sum(job.boxes for job in jobs)
