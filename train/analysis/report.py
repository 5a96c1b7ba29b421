"""A benchmark as one self-contained HTML page."""

from pathlib import Path
from typing import Any

import jinja2

from terminal_env.drawing import palette
from terminal_env.storage.output import write_bytes
from train.analysis.origins import Origin
from train.studies.fleet import curves
from train.studies.study import OBJECTIVE_NAMES, Result, rival_name, verdict

_TRUCK_TIME = (
    ("loaded_travel_pct", "loaded travel", palette.SKY),
    ("empty_travel_pct", "empty travel", palette.PALE),
    ("truck_handling_pct", "under a crane", palette.ORANGE),
    ("truck_waiting_pct", "waiting", palette.VERMILION),
    ("truck_parked_pct", "parked", "#FFFFFF"),
)


def write_page(path: Path, template: str, **values: Any) -> None:
    """The template lies in this folder. Every value is escaped, so users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    write_bytes(path, environment.get_template(template).render(values).encode())


def _reach_pct(results: list[Result]) -> float:
    """How far a scenario's axis runs from zero."""
    ends_pct = [end for each in results for end in each["vs_against_ci95_pct"] or [each["vs_against_pct"]]]
    return max(1, 1.05 * max(map(abs, ends_pct)))


def write_report(path: Path, benchmark: dict[str, Any], origins: dict[str, Origin] | None = None) -> None:
    scenarios = curves(benchmark["results"], "scenario")
    write_page(
        path,
        "report.html.jinja",
        **benchmark,
        origins=origins or {},
        scenarios=scenarios,
        reach_pct={name: _reach_pct(results) for name, results in scenarios.items()},
        truck_time=_TRUCK_TIME,
        verdict=verdict,
        rival=rival_name(benchmark["results"][0]),
        objective_names=OBJECTIVE_NAMES,
    )
