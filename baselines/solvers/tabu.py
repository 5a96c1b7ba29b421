"""Tabu search: our reconstruction of the paper's rival TA1."""

from collections import deque

from baselines.solvers.sequences import Search
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule

_NEIGHBOURS, _TENURE, _PATIENCE = 40, 7, 25


def tabu_search(instance: Instance, seconds: float) -> Schedule:
    """Move to the best neighbour, even uphill. A decision just changed is tabu, but for a new record."""
    search = Search(instance, seconds)
    current, stalled = search.start, 0
    tabu: deque[int] = deque(maxlen=min(_TENURE, len(current.ranks) // 4))
    while search.running and (changes := search.changes(current, _NEIGHBOURS)):
        record_s, allowed = search.best.objective_s, []
        for decision, rank in changes:
            ranks = current.ranks.copy()
            ranks[decision] = rank
            neighbour = search.vary(current, ranks, decision)
            moved = neighbour.objective_s != current.objective_s  # plateaus would trap the search
            if neighbour.objective_s < record_s or (moved and decision not in tabu):
                allowed.append((decision, neighbour))
            if not search.running:
                break
        if allowed:
            decision, current = min(allowed, key=lambda pair: pair[1].objective_s)
            tabu.append(decision)
        stalled = 0 if search.best.objective_s < record_s else stalled + 1
        if stalled >= _PATIENCE:
            current, stalled = search.best, 0
    return search.schedule()
