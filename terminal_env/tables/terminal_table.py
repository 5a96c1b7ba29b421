"""Writing the table `terminal`: one row with the scenario's rules and means."""

from terminal_env.compiler.jit import routine
from terminal_env.core.records import Record, Sim


@routine
def write_terminal(sim: Sim, row: Record) -> None:
    setup = sim.terminal.setup[0]
    row.by_vessel_time = setup.by_vessel
    row.instant_handover = setup.instant
    row.work_lists = setup.has_lists
    row.strict_order = setup.strict
    row.dispatch_window = setup.dispatch_window
    row.max_ahead = setup.max_ahead
    row.quay_window = setup.quay_window
    row.lead_s = setup.lead_s
    row.bays = setup.bays
    row.bay_s = setup.bay_s
    row.gantry_s = setup.usual_gantry_s
    row.rehandles = setup.rehandles
    row.rehandle_s = setup.rehandle_s
    row.boxes_per_job = setup.usual_boxes
    row.gate_per_hour = 3600 / setup.road_gap_s if setup.road_gap_s > 0 else 0.0
    row.gate_s = sim.terminal.distributions[setup.gate_distribution].mean_s
    row.time_scale_s = setup.time_scale_s
