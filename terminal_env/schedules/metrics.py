"""The figures by which an episode is judged. docs/model.md defines them.

`boxes_per_quay_hour` divides by the time in which a quay crane has work on a vessel that is in port. For each
move, that time runs from the crane's previous move or the vessel's arrival, whichever is later. Without
strict order, moves of no length at one instant count from the earliest of their vessels.

A yard crane's utilisation includes its gantry's drives, and leaves out road trucks. In `gate_wait_s`, a road
truck that still waits at the end counts up to the makespan.
"""

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.records import QUAY, SINK, SOURCE, YARD, Array


def metric_arrays(model: Model, totals: Array) -> dict[str, Array]:
    """Each metric, for an array of TOTALS."""
    setup = model.setup
    span_s = np.maximum(totals["makespan_s"], 1e-9)
    truck_pct = {
        name: 100 * seconds / (setup["trucks"] * span_s)
        for name, seconds in (
            ("loaded_travel_pct", totals["travel_s"][..., SINK]),
            ("empty_travel_pct", totals["travel_s"][..., SOURCE]),
            ("truck_handling_pct", totals["held_s"]),
            ("truck_waiting_pct", totals["wait_s"]),
        )
    }
    return {
        "makespan_s": totals["makespan_s"].copy(),
        "moves_per_quay_hour": model.job_count * 3600 / (setup["quays"] * span_s),
        "quay_utilization_pct": 100 * totals["work_s"][..., QUAY] / (setup["quays"] * span_s),
        "yard_utilization_pct": 100 * totals["work_s"][..., YARD] / (setup["yards"] * span_s),
        **truck_pct,
        "truck_parked_pct": np.maximum(100 - sum(truck_pct.values()), 0.0),
        "dual_cycle_pct": 100 * totals["dual_cycles"] / np.maximum(totals["follow_ons"], 1),
        "illegal_actions": totals["illegal_actions"].copy(),
        "vessel_time_s": totals["vessel_time_s"].copy(),
        "boxes_per_quay_hour": totals["boxes"] * 3600 / np.maximum(totals["quay_open_s"], 1e-9),
        "empty_s_per_job": totals["travel_s"][..., SOURCE] / model.job_count,
        "gate_wait_s": totals["road_wait_s"] / np.maximum(totals["road_trucks"], 1),
    }


def metric_rows(model: Model, totals: Array) -> list[dict[str, float]]:
    """The metrics of each episode, as plain numbers."""
    columns = {name: values.tolist() for name, values in metric_arrays(model, totals).items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
