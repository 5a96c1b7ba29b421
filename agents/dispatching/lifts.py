"""Lifts that begin before their truck comes, where the simulator, and so every policy, knows no such moment.

The simulator lifts ahead only under instant handover, and only for a job that has a truck. An outside
terminal may do so at any time. The options' figures count such a lift as it is. A policy is then shown the
nearest moment that it knows, since it would count the lift twice, or take a waiting crane to be served.
"""

from collections.abc import Sequence

import numpy as np

from agents.dispatching.conversion.arrays import ConvertedState
from terminal_env.core.observation import View
from terminal_env.core.observation_layout import list_scale, turn_scale
from terminal_env.core.records import AWAITED, INBOUND, PARKED, TO_SOURCE, Array
from terminal_env.states.options import no_lifts
from terminal_env.states.terminal_state import Option


def lifts_by_crane(converted: ConvertedState) -> Array:
    """The lifts without a truck, as `list_options` takes them."""
    lifts = no_lifts(len(converted.sim.cranes))
    for lift in converted.lifts:
        lifts[lift.crane] = lift.job, lift.ready_s
    return lifts


def show_lifts(converted: ConvertedState, view: View, parts: dict[str, slice]) -> None:
    """Rewrite the observation, once the options have been worked out from it.

    Under held handover, the moment at which a quay crane hands over a lifted box stands for the start of its
    move. The handovers then follow each other just as held moves do: each needs its truck, and comes at least
    one move after the last. Everywhere else a lift stands for itself, and is shown as starting when it did.
    """
    sim, setup = converted.sim, view.setup[0]
    for lift in converted.lifts:
        crane = sim.cranes[lift.crane]
        if (setup["instant"] or lift.crane >= setup["quays"]) and not crane["down"]:
            until_start_s = max(lift.ready_s - crane["mean_s"][sim.jobs["direction"][lift.job]], 0.0)
            view.crane_busy[lift.crane] = until_start_s / (until_start_s + setup["time_scale_s"])
    if not setup["instant"]:
        awaited = (sim.trucks["phase"] == AWAITED) & (sim.trucks["direction"] == INBOUND)
        for truck in np.flatnonzero(awaited).tolist():
            _show_move_as_next(converted, truck, view, parts)


def _show_move_as_next(converted: ConvertedState, truck: int, view: View, parts: dict[str, slice]) -> None:
    """The truck's quay move has yet to begin, and comes before every other at its crane."""
    trucks, setup = converted.sim.trucks, view.setup[0]
    record = view.setup.view(np.recarray)[0]  # the scales read its fields as attributes
    quay = trucks["place"][truck]
    view.truck_phase[truck] = TO_SOURCE / PARKED
    if converted.sim.cranes["holding"][quay]:  # a move that has ended is not in the inventory
        view.crane_inventory[quay] += 1 / (setup["trucks"] + 1)
    if "truck_turn" in parts:
        at_crane = trucks["route"].min(axis=1) == quay
        turns, step = view.flat[parts["truck_turn"]], 1 / turn_scale(record)
        turns[at_crane & (turns > 0)] += step
        turns[truck] = step
    if "vessel_jobs" in parts:
        view.flat[parts["vessel_jobs"]][quay] += 1 / list_scale(record)


def premature_actions(converted: ConvertedState, options: Sequence[Option]) -> frozenset[int]:
    """The routes on which the truck would wait for a quay crane's lift, with a ready box sooner to hand.

    Such a route makes both a truck and a crane wait. No observation can show a policy that a crane stands
    with its box, so the dispatcher sees to this itself.
    """
    ready_s = {converted.job_name(lift.job): lift.ready_s for lift in converted.lifts}
    lifted = [option for option in options if option.direction == "inbound" and option.job in ready_s]
    drives_s = [option.empty_s for option in lifted if ready_s[option.job] <= option.empty_s]
    soonest_s = min(drives_s, default=np.inf)
    return frozenset(
        option.action for option in lifted if ready_s[option.job] > max(option.empty_s, soonest_s)
    )
