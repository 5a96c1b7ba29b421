"""What `tabu` and `genetic` search: one rank for each decision, among the best routes of `tuned-v1`.

Any ranks give a legal episode, so the searches need no repair step, and all zeros is `tuned-v1` itself.
"""

from typing import NamedTuple

import numpy as np

from baselines.online.registry import RULES
from baselines.online.tuned import score_routes_v1
from baselines.solvers.clock import now_s
from terminal_env.compiler.jit import entry_point, helper, kernel
from terminal_env.core.draw import handling_s
from terminal_env.core.observation import View
from terminal_env.core.records import SINK, SOURCE, Array, Sim
from terminal_env.core.routes import split_route, swap_if_outbound
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import count_steps
from terminal_env.core.windows import job_on_route
from terminal_env.deciding.episodes import EpisodeRunner, look
from terminal_env.deciding.workspace import Workspace, best_scored_route
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule, schedule_from_log

RANKS = 5
LONGEST = -1  # in place of a rank: whichever of the best routes has the longest processing time


class Sequence(NamedTuple):
    """An episode, by decision."""

    objective_s: float
    ranks: Array  # (steps,): which route was taken, counted from the best scored
    actions: Array  # (steps,): that route's number
    regrets: Array  # (steps, RANKS): how far each rank's score lay below the best; infinite if there was none


@helper
def _processing_s(sim: Sim, action: int) -> float:
    terminal = sim.terminal
    direction, quay, yard = split_route(terminal.setup[0], action)
    source, sink = swap_if_outbound(direction, quay, yard)
    job = sim.jobs[job_on_route(sim, action)]
    source_s = handling_s(terminal, job, SOURCE, terminal.specs[source].distribution[direction])
    return source_s + handling_s(terminal, job, SINK, terminal.specs[sink].distribution[direction])


@kernel
def _decode(
    sim: Sim, view: View, workspace: Workspace, weights: Array, key: np.uint64, first: int, out: Sequence
) -> float:
    """Replay the actions before `first`, and from there on follow the ranks and write down the rest."""
    reset(sim, key)
    for number in range(first):
        step(sim, out.actions[number])
    for number in range(first, count_steps(len(sim.jobs))):
        look(sim, view, True)
        count = score_routes_v1(view, workspace, weights)
        wanted = out.ranks[number]
        longest_s = -1.0
        top_score = workspace.scores[best_scored_route(workspace, count)]
        for rank in range(RANKS):
            out.regrets[number, rank] = np.inf
            if rank < count:
                route = best_scored_route(workspace, count)
                out.regrets[number, rank] = top_score - workspace.scores[route]
                workspace.scores[route] = -np.inf  # so that the next rank finds the next best
                seconds = _processing_s(sim, workspace.actions[route]) if wanted == LONGEST else 0.0
                if rank <= wanted or (wanted == LONGEST and seconds > longest_s):
                    out.ranks[number] = rank
                    out.actions[number] = workspace.actions[route]
                    longest_s = seconds
        step(sim, out.actions[number])
    return sim.totals[0].objective_s


class Search:
    """Simulates sequences on one instance, and keeps the best, until the time is up."""

    def __init__(self, instance: Instance, seconds: float) -> None:
        self.instance, self.stream = instance, np.random.default_rng(int(instance.key))
        self._runner = runner = EpisodeRunner(instance.model, logged=True)
        zeros = np.zeros(instance.model.step_count, np.int64)
        self.best = blank = Sequence(np.inf, zeros, zeros.copy(), np.zeros((len(zeros), RANKS)))
        self._fixed = runner.sim, runner.view, runner.workspace, RULES["tuned-v1"].weights, instance.key
        self._decode = entry_point(_decode, *self._fixed, 0, blank)
        self._deadline = now_s() + seconds  # compiling is not searching
        self.start = self.vary(blank, blank.ranks, 0)

    @property
    def running(self) -> bool:
        return now_s() < self._deadline

    def vary(self, parent: Sequence, ranks: Array, first: int) -> Sequence:
        """Simulate ranks that agree with the parent's before decision `first`."""
        child = Sequence(0.0, ranks.copy(), parent.actions.copy(), parent.regrets.copy())
        child = child._replace(objective_s=self._decode(*self._fixed, first, child))
        if child.objective_s < self.best.objective_s:
            self.best = child
        return child

    def changes(self, parent: Sequence, count: int) -> list[tuple[int, int]]:
        """Some different (decision, rank) to try. Routes that scored nearly as well are likelier."""
        regrets = parent.regrets.copy()
        regrets[np.arange(len(regrets)), parent.ranks] = np.inf
        possible = np.flatnonzero(np.isfinite(regrets))
        waits = self.stream.exponential(size=len(possible)) * (0.3 + regrets.flat[possible])
        return [divmod(int(index), RANKS) for index in possible[np.argsort(waits)[:count]]]

    def schedule(self) -> Schedule:
        self.vary(self.best, self.best.ranks, len(self.best.ranks))
        return schedule_from_log(self.instance, self._runner.sim.log)
