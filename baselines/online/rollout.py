"""`rollout`: try a compiled policy's best few routes on redrawn futures, and take the quickest.

The base policy's four best routes are each played to the end of the episode, on the same 6 to 64 futures. The
base's choice gives way only to a route that leads by more than one standard error. The budget is the most
decisions that are simulated for each real one, so only the last budget / 24 decisions get a lookahead.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from terminal_env.compiler.jit import kernel
from terminal_env.core.copying import copy_instance, copy_progress
from terminal_env.core.distributions import POLICY, uniform
from terminal_env.core.observation import View, any_legal
from terminal_env.core.records import Array, Sim, record
from terminal_env.core.redraw import redraw
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import is_over, steps_left
from terminal_env.deciding.episodes import Choose, EpisodeRunner, Rule, look, play_on
from terminal_env.deciding.workspace import Workspace
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError, whole_number
from terminal_env.schedules.instance import Instance, seed_keys
from terminal_env.schedules.schedule import Schedule, schedule_from_log

DEFAULT_BUDGET = 2000
_CANDIDATES, _FEWEST_FUTURES, _MOST_FUTURES = 4, 6, 64
SMALLEST_BUDGET = _CANDIDATES * _FEWEST_FUTURES  # it pays for a look ahead at the last decision
_CAUTION = 1.0  # standard errors by which a route must lead the policy's own

_CANDIDATE = record(action="i8", objective_s="f8", gain_s="f8", gain_squared="f8")


class _Plan(NamedTuple):
    trial: Sim  # the copy in which futures are played
    candidates: Array  # (_CANDIDATES,) _CANDIDATE, the policy's own route first
    key: Array  # (1,): seeds the futures
    budget: int  # in simulated decisions
    allowed: Array  # (actions,) bool: the caller's mask for this decision


@kernel
def _look_ahead(
    choose: Choose, weights: Array, detailed: bool, sim: Sim, view: View, workspace: Workspace, plan: _Plan
) -> int:
    """A route is judged by the objective alone, so the search begins once the budget reaches the end."""
    left = steps_left(sim)
    look(sim, view, detailed)
    for action in range(len(view.legal)):
        if not plan.allowed[action]:
            view.legal[action] = 0
    if not any_legal(view):
        return 0
    if left * _CANDIDATES * _FEWEST_FUTURES > plan.budget:
        return choose(view, workspace, weights)
    count = 0
    while count < _CANDIDATES and any_legal(view):
        candidate = plan.candidates[count]
        candidate.action = choose(view, workspace, weights)
        candidate.gain_s = candidate.gain_squared = 0.0
        count += 1
        for action in range(len(view.legal)):  # a rule may have narrowed the mask
            view.legal[action] = sim.legal[action] and plan.allowed[action]
        for tried in plan.candidates[:count]:
            view.legal[tried.action] = 0
    candidates = plan.candidates[:count]
    if count == 1:
        return candidates[0].action
    trial = plan.trial
    copy_instance(sim, trial)
    futures = min(plan.budget // (count * left), _MOST_FUTURES)
    for number in range(futures):  # all routes meet the same futures
        future = np.uint64(uniform(plan.key[0], POLICY, left * _MOST_FUTURES + number) * 2.0**63)
        for candidate in candidates:
            copy_progress(sim, trial, sim.cranes["last_job"])
            redraw(trial, future)  # it writes the events and the jobs' hidden times anew
            step(trial, candidate.action)
            play_on(choose, weights, detailed, trial, view, workspace, steps_left(trial))
            candidate.objective_s = trial.totals[0].objective_s
            gain_s = candidates[0].objective_s - candidate.objective_s
            candidate.gain_s += gain_s / futures
            candidate.gain_squared += gain_s**2 / futures
    best, lead_s = candidates[0].action, 0.0
    for candidate in candidates[1:]:
        error_s = math.sqrt(max(candidate.gain_squared - candidate.gain_s**2, 0.0) / (futures - 1))
        if candidate.gain_s - _CAUTION * error_s > lead_s:
            best, lead_s = candidate.action, candidate.gain_s - _CAUTION * error_s
    return best


class Lookahead:
    """The search, for one scenario. `budget` is the most decisions that it simulates for each real one."""

    def __init__(self, rule: Rule, runner: EpisodeRunner, budget: int, seed: int = 0) -> None:
        self._rule, self._runner = rule, runner
        budget = min(whole_number("budget", budget, 1), 2**62)
        trial = runner.model.new_sim()
        allowed = np.ones(len(trial.legal), bool)
        self._plan = _Plan(trial, np.zeros(_CANDIDATES, _CANDIDATE), ~seed_keys([seed]), budget, allowed)

    def choose(self, sim: Sim, allowed: Array | bool = True) -> int:
        """`allowed` narrows this decision alone; the simulated ones after it are free."""
        self._plan.allowed[:] = allowed
        return self._runner.call_in(_look_ahead, self._rule, sim, self._plan)

    def schedule(self, instance: Instance) -> Schedule:
        sim = self._runner.sim
        reset(sim, instance.key)
        plain_steps = max(steps_left(sim) - self._plan.budget // (_CANDIDATES * _FEWEST_FUTURES), 0)
        self._runner.call_in(play_on, self._rule, sim, plain_steps)
        while not is_over(sim.clock[0]):
            step(sim, self.choose(sim))
        return schedule_from_log(instance, sim.log)


class RolloutPolicy:
    """Looks ahead from the present state of one environment, whose hidden future it redraws."""

    def __init__(self, rule: Rule, env: Any, budget: int, seed: int) -> None:
        self._env = getattr(env, "unwrapped", env)
        if not isinstance(self._env, YardTruckDispatchEnv):
            raise InputError("rollout plays a single environment; give one from gym.make")
        self._lookahead = Lookahead(rule, EpisodeRunner(self._env.episode.model), budget, seed)

    def check_plays(self, env: Any) -> None:
        if env.unwrapped is not self._env:
            raise InputError(
                "this rollout looks ahead in the environment that it was made for, and cannot play another; "
                "make it anew with make_policy"
            )

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Array | None = None,
    ) -> tuple[Array, None]:
        if not self._env.episode.decisions_left:
            raise InputError("rollout needs an episode that is under way; call reset() on its environment")
        sim = self._env.episode.sim
        masks = np.ones(sim.legal.shape, bool) if action_masks is None else np.asarray(action_masks, bool)
        if masks.size != sim.legal.size:
            raise InputError(
                f"action_masks has shape {masks.shape}; this observation needs {sim.legal.shape}"
            )
        action = self._lookahead.choose(sim, masks.ravel())
        return np.full(np.shape(observation["deciding_truck"])[:-1], action), None
