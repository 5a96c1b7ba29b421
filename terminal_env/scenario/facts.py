"""What follows from a scenario's keys for the simulator, the observation and the policies."""

from typing import NamedTuple

from terminal_env.scenario.keys import Scenario, vessel_names


class Facts(NamedTuple):
    """Each is also a field of the compiled `SETUP` record, under the same name."""

    has_lists: bool  # each quay crane works through a list of jobs, and not against quotas
    chained_lists: bool  # the simulator runs the lists by core/windows.py, so a truck may wait for work
    observes_windows: bool  # the observation shows each list's next jobs, and the trucks' turns
    v1_list_features: bool  # the `-v1` policies score the list features, and not those for quotas


def facts_for(has_lists: bool, extended: bool) -> Facts:
    """`extended`: is there any rule beyond the paper's, such as a window, a vessel, a bay or a twin lift?

    The last three facts have one condition, since released observations and choices depend on it.
    """
    extended_lists = has_lists and extended
    return Facts(
        has_lists=has_lists,
        chained_lists=extended_lists,
        observes_windows=extended_lists,
        v1_list_features=extended_lists,
    )


def facts_of(scenario: Scenario) -> Facts:
    blocks = scenario.blocks
    windows = scenario.dispatch_window > 1 or scenario.quay_window > 1 or scenario.max_ahead
    twins = scenario.twin_share or any(job.boxes > 1 for job in scenario.jobs or ())
    yard_work = blocks.bays > 1 or blocks.rehandles or blocks.gate_per_hour
    extended = windows or twins or yard_work or scenario.runs or vessel_names(scenario)
    return facts_for(has_lists=bool(scenario.jobs or scenario.work_lists), extended=bool(extended))
