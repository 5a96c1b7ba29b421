"""Whole episodes inside compiled code, for any compiled policy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import ArrayLike

from terminal_env.compiler.jit import dispatcher_of, entry_point, helper, kernel
from terminal_env.compiler.simd import copy_numbers
from terminal_env.core.build import Model
from terminal_env.core.observation import View, new_view, observe, observe_choice
from terminal_env.core.records import TOTALS, Array, Sim
from terminal_env.core.simulator import reset, step
from terminal_env.core.steps import is_over, steps_left
from terminal_env.deciding.workspace import Workspace, new_workspace

Choose = Callable[[View, Workspace, Array], int]


class Rule(NamedTuple):
    """A compiled policy: a kernel that picks a legal action, and the float32 weights that it is given."""

    choose: Choose
    weights: Array = np.zeros(0, np.float32)
    detailed: bool = False  # does it need more of the observation than `observe_choice` writes?


@helper
def look(sim: Sim, view: View, detailed: bool) -> None:
    """Write the observation and the mask into the view: all of it, or only what a simple rule reads."""
    if detailed or sim.terminal.setup[0].dispatch_window > 1:
        observe(sim, view.layout, view.flat)
    else:
        observe_choice(sim, view.layout[0], view.flat)
    copy_numbers(sim.legal, view.legal)


@kernel
def play_on(
    choose: Choose, weights: Array, detailed: bool, sim: Sim, view: View, workspace: Workspace, steps: int
) -> None:
    """Follow a rule for so many decisions, or to the end."""
    for _ in range(steps):
        if is_over(sim.clock[0]):
            return
        look(sim, view, detailed)
        step(sim, choose(view, workspace, weights))


@kernel
def play_many(
    choose: Choose,
    weights: Array,
    detailed: bool,
    sim: Sim,
    view: View,
    workspace: Workspace,
    keys: Array,
    totals: Array,
) -> None:
    for member in range(len(weights)):
        for episode in range(len(keys)):
            reset(sim, keys[episode])
            workspace.chance[0].key = keys[episode]
            workspace.chance[0].drawn = 0
            play_on(choose, weights[member], detailed, sim, view, workspace, steps_left(sim))
            totals[member, episode] = sim.totals[0]


@kernel
def _advise(
    choose: Choose, weights: Array, detailed: bool, sim: Sim, view: View, workspace: Workspace
) -> int:
    look(sim, view, detailed)
    return choose(view, workspace, weights)


_ENTRIES: dict[Any, Callable[..., Any]] = {}


def call_with_rule(function: Any, choose: Choose, view: View, workspace: Workspace, *arguments: Any) -> Any:
    """Call a kernel whose first argument is a rule's `choose`. One compilation serves all rules."""
    if function not in _ENTRIES:
        signature = numba.int64(numba.typeof(view), numba.typeof(workspace), numba.float32[::1])
        _ENTRIES[function] = entry_point(function, numba.types.FunctionType(signature), *arguments)
    return _ENTRIES[function](dispatcher_of(choose), *arguments)


class EpisodeRunner:
    """Plays whole episodes of one scenario."""

    def __init__(self, model: Model, logged: bool = False) -> None:
        self.model = model
        self.sim = model.new_sim(logged)
        self.view = new_view(model)
        self.workspace = new_workspace(self.view)

    def __reduce__(self) -> tuple[Any, ...]:  # a copy would cut the view's parts from their array
        return EpisodeRunner, (self.model, len(self.sim.log) > 0), self.workspace.chance

    def __setstate__(self, chance: Array) -> None:
        self.workspace.chance[:] = chance

    def call(self, function: Any, choose: Choose, *arguments: Any) -> Any:
        return call_with_rule(function, choose, self.view, self.workspace, *arguments)

    def call_in(self, function: Any, rule: Rule, sim: Sim, *more: Any) -> Any:
        """Call a kernel whose first six arguments are those of `play_on`."""
        arguments = rule.weights, rule.detailed, sim, self.view, self.workspace, *more
        return self.call(function, rule.choose, *arguments)

    def advise(self, rule: Rule, sim: Sim) -> int:
        """The rule's action in an episode that is under way."""
        return self.call_in(_advise, rule, sim)

    def play(self, rule: Rule, keys: ArrayLike) -> Array:
        """The totals of one episode for each key. Weights with two axes give one row of totals each."""
        population = np.array(rule.weights, np.float32, order="C", ndmin=2)
        keys = np.array(keys, np.uint64)
        totals = np.zeros((len(population), len(keys)), TOTALS)
        self.call_in(play_many, rule._replace(weights=population), self.sim, keys, totals)
        return totals if rule.weights.ndim == 2 else totals[0]
