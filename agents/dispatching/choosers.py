"""Asking a policy of any make for its choice in a state."""

import operator
import os
import zlib
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np

from agents.dispatching.to_simulator import Situation
from baselines.lookup import describe_policy
from baselines.online.policy import RulePolicy
from baselines.online.rollout import RolloutPolicy
from baselines.online.row_policy import BuiltIn
from baselines.outside.acting import Moment, actor
from baselines.outside.description import Description, Reads, describe, made_for
from baselines.outside.older_models import RouteDescriber
from terminal_env.compiler.jit import entry_point
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Rule
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.states.options import legal_action
from terminal_env.states.terminal_state import Option, TerminalState

# Gives an action. Offered all of the situation's options, it picks one. Offered fewer, it may not.
Chooser = Callable[[TerminalState, Situation, tuple[Option, ...]], int]
_NO_CHOICE = -1


def chooser_for(policy: Any, scenario: Scenario) -> Chooser:
    name = os.fspath(policy) if isinstance(policy, str | os.PathLike) else None
    description = describe_policy(policy if name is None else name, as_command=True)
    if description.reads is Reads.NOT_YET_KNOWN:
        with description.blamed():
            made = describe(made_for(_env_for(description, scenario), description))
        settings = made.settings if made.reads is Reads.TABLES else description.settings
        description = made._replace(settings=settings, blamed=description.blamed)
    found = description.policy
    if isinstance(found, RolloutPolicy) or (isinstance(found, BuiltIn) and found.budget):
        raise InputError(
            f"{name or 'rollout'} needs a whole episode of the simulator; for a look ahead, name plan"
        )
    if isinstance(found, BuiltIn | RulePolicy):
        return _CompiledRule(found.rule)
    return _UsersPolicy(description, scenario)


def _env_for(description: Description, scenario: Scenario) -> YardTruckDispatchEnv:
    """It is never played, and only shows the policy its spaces."""
    return YardTruckDispatchEnv(scenario, route_features=description.settings.get("route_features", False))


def _timely(situation: Situation, options: tuple[Option, ...]) -> tuple[Option, ...]:
    """The options without the premature ones, unless no other is left."""
    return tuple(option for option in options if option.action not in situation.premature) or options


def _mask(situation: Situation, options: tuple[Option, ...]) -> Array:
    mask = np.zeros_like(situation.legal)
    mask[[option.action for option in options]] = 1
    return mask


class _CompiledRule:
    """Asks a rule, the agent or the planner. It is never asked with an empty mask."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._choose: Any = None  # the machine code: looking it up would take longer than a choice

    def __call__(self, state: TerminalState, situation: Situation, options: tuple[Option, ...]) -> int:
        view, workspace, weights = situation.runner.view, situation.runner.workspace, self._rule.weights
        view.legal[:] = _mask(situation, _timely(situation, options))
        # A rule that draws does so from the state, so that the same state gets the same answer.
        workspace.chance[0] = zlib.crc32(view.flat.tobytes() + repr(state.now_s).encode()), 0
        if self._choose is None:
            self._choose = entry_point(self._rule.choose, view, workspace, weights)
        return self._choose(view, workspace, weights)


class _UsersPolicy:
    """Asks a new actor for each choice, so that the policy remembers nothing."""

    def __init__(self, description: Description, scenario: Scenario) -> None:
        self._description, self._env = description, _env_for(description, scenario)
        self._observes = description.reads in (Reads.OBSERVATION, Reads.CANDIDATES)
        if self._observes:
            with description.blamed():
                actor(description, self._env)  # refuses a policy that does not fit the site

    def __call__(self, state: TerminalState, situation: Situation, options: tuple[Option, ...]) -> int:
        reads_lifts = self._description.reads is Reads.STATE
        offered = options if reads_lifts else _timely(situation, options)
        try:
            with self._description.blamed():
                return self._choose(state, situation, _mask(situation, offered).astype(bool))
        except Exception:
            if len(options) == len(situation.options):
                raise
            return _NO_CHOICE  # a user's rule need not cope with options that the terminal would never leave

    def _choose(self, state: TerminalState, situation: Situation, mask: Array) -> int:
        state = msgspec.structs.replace(state, deciding_truck=situation.truck, options=situation.options)
        act = actor(self._description, self._env, moment=Moment(state, situation.sim, situation.runner))
        answer = act(self._observation(situation) if self._observes else None, mask)
        try:
            action = range(len(mask)).index(operator.index(answer))
        except (TypeError, ValueError):
            raise InputError(
                f"the policy chose {answer!r}; it must give an action from 0 to {len(mask) - 1}"
            ) from None
        return legal_action(situation.runner.view.setup, situation.legal, action)

    def _observation(self, situation: Situation) -> dict[str, Array]:
        flat = situation.runner.view.flat.copy()
        observation = {name: flat[part] for name, part in situation.parts.items()}
        if feature_set := self._description.settings.get("route_features"):
            features_of = RouteDescriber(situation.runner.model, feature_set)
            observation["route_features"] = features_of(flat[None], situation.legal[None]).ravel()
        return observation
