"""An assessment as one self-contained HTML page. Its pictures are HTML and SVG, so names stay text."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from terminal_env.core.build import build_model
from terminal_env.core.records import INBOUND
from terminal_env.errors import counted
from terminal_env.schedules.instance import Instance, seeded_instance
from train.analysis.assess.assessment import SAME_TIME, Assessment
from train.analysis.assess.conclusions import amount, conclude, span, todays_way, way_of
from train.analysis.assess.saving import MODEL_ERROR
from train.analysis.checks import CAVEAT, shown
from train.analysis.history import FIGURES
from train.analysis.report import write_page
from train.studies.study import versions

_MOST_VESSELS = 12  # in a picture; the longest stays come first
_MOST_LABELS = 40  # on the map


class Axis:
    """Places values from 0 to 100, between round ticks."""

    def __init__(self, values: Iterable[float], whole: bool = False) -> None:
        from matplotlib.ticker import MaxNLocator  # slow to import

        values = list(values)
        low, high = min(values), max(max(values), min(values) + (1 if whole else 0.5))
        self.ticks: list[float] = list(
            MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
        )

    def __call__(self, value: float) -> float:
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)


class Fact(NamedTuple):
    subject: str
    value: str
    source: str  # "given", "from the history", "fitted" or "guessed"


class Place(NamedTuple):
    name: str
    at_quay: bool
    x_pct: float
    y_pct: float


def write_assessment(path: Path, found: Assessment, command: str) -> None:
    instance = seeded_instance(build_model(found.scenario), found.seeds.start)
    longest = sorted(found.vessels.items(), key=lambda item: -item[1].today.mean)[:_MOST_VESSELS]
    vessels = dict(longest) if len(found.vessels) > 1 else {}
    savings = [found.saving.minutes, *(pair.saved for pair in vessels.values())]
    what_ifs = [found.minutes.saved, *(each.minutes_saved for each in found.saving.what_ifs)]
    times = [each for curve in found.fleets.values() for each in curve.minutes.values()]
    sizes = list(found.fleets["today"].minutes)
    places, size_m = _places(instance)
    write_page(
        path,
        "assess/page.html.jinja",
        found=found,
        conclusions=conclude(found),
        facts=_facts(found, instance),
        places=places,
        size_m=size_m,
        labelled=len(places) <= _MOST_LABELS,
        vessels=vessels,
        saving_axis=Axis([0.0, *(end for each in savings for end in each)]),
        what_if_axis=Axis([0.0, *(end for each in what_ifs for end in each)]),
        sizes=sizes,
        trucks_axis=Axis(sizes, whole=True),
        time_axis=Axis(end for each in times for end in each),
        same_minutes=(1 + SAME_TIME) * found.fleets["today"].minutes[found.scenario.trucks].mean,
        todays_way=todays_way(found),
        model_error_pct=100 * MODEL_ERROR,
        figures=FIGURES,
        caveat=CAVEAT,
        command=command,
        versions=versions(),
        **{each.__name__: each for each in (amount, span, shown, counted, way_of)},
    )


def _places(instance: Instance) -> tuple[list[Place], tuple[float, float]]:
    """The cranes on a map, and the site's length and depth. None are placed if some have no position."""
    cranes = instance.model.cranes
    if any(crane.x_m is None for crane in cranes):
        return [], (0.0, 0.0)
    points_m = np.array([(crane.x_m, crane.y_m) for crane in cranes], float)
    size_m = np.ptp(points_m, axis=0)
    shares = np.where(size_m > 0, (points_m - points_m.min(axis=0)) / np.maximum(size_m, 1e-9), 0.5)
    places = [
        Place(crane.name, crane.kind == "quay", round(100 * x, 2), round(100 * y, 2))
        for crane, (x, y) in zip(cranes, shares.tolist(), strict=True)
    ]
    return places, (float(size_m[0]), float(size_m[1]))


def _facts(found: Assessment, instance: Instance) -> list[Fact]:
    scenario, reading, quays = found.scenario, found.reading, instance.quay_cranes
    fitted = reading.fitted or ()
    time_was_fitted = found.history is not None and found.history.checks[0].fitted
    recorded = "from the history" if found.history else "given"

    def source(guesses: tuple[str, ...], figures: tuple[str, ...] = (), otherwise: str = "given") -> str:
        if not any(guess in reading.guessed for guess in guesses):
            return otherwise
        return "fitted" if any(figure in fitted for figure in figures) else "guessed"

    discharges = int(np.sum(instance.direction == INBOUND))
    work = (
        f"{found.boxes:,.0f} boxes, in {counted(discharges, 'trip')} from the quay and "
        f"{len(instance) - discharges:,} to it"
    )
    if found.vessels:
        work += f", for {counted(len(found.vessels), 'vessel')}"
    terminal = instance.model.terminal
    means_s = terminal.distributions["mean_s"][terminal.specs["distribution"]]
    hours = found.crane_hours["today"].sum(axis=0)
    cycle_s = 3600 * hours[0] / len(instance)
    drive = f"{instance.travel_s[:quays, quays:].mean() / 60:.1f} minutes between a quay crane and a block"
    carries = ("inbound_carry_s", "outbound_carry_s")
    drives_source = source(("positions",), carries, source(("the trucks' speed",)))
    trucks_source = source(("the number of trucks",), otherwise=recorded)
    cycle_source = source(("quay times",), otherwise="fitted" if time_was_fitted else "given")
    cranes = (
        f"{counted(quays, 'quay crane')}, and {counted(len(means_s) - quays, 'block')} with one crane each"
    )
    return [
        Fact("Work", work, source(("the jobs",), otherwise=recorded)),
        Fact("Cranes", cranes, recorded),
        Fact("Trucks", f"{scenario.trucks:,}, all the time", trucks_source),
        Fact("A quay move", f"{cycle_s:,.0f} seconds on average, if the truck is there", cycle_source),
        Fact("A yard lift", f"{means_s[quays:].mean():,.0f} seconds", source(("yard times",), carries[:1])),
        Fact("A drive", f"{drive}, on average", drives_source),
        Fact("Stops", f"{amount(hours[-1])} crane hours while a vessel was there", recorded),
        Fact("Dispatching today", todays_way(found), "fitted" if found.today.change_cost > 0 else "guessed"),
    ]
