"""Asking a policy of any make for its choice in a state."""

import operator
import os
import zlib
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import gymnasium as gym
import msgspec
import numpy as np

from agents.dispatching.to_simulator import Situation
from baselines.lookup import Rollout, find_policy
from baselines.online.policy import RulePolicy
from baselines.online.rollout import RolloutPolicy
from baselines.online.row_policy import RowPolicy
from baselines.outside.calling import actor, is_state_rule
from baselines.outside.table_playing import choose_route
from baselines.outside.table_policies import Declaration, RowChooser, declaration_of
from baselines.outside.users_code import wanted_route_features
from terminal_env.compiler.jit import entry_point
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Rule
from terminal_env.env import YardTruckDispatchEnv
from terminal_env.errors import InputError
from terminal_env.older.route_features import RouteDescriber
from terminal_env.scenario.keys import Scenario
from terminal_env.states.options import chosen_option, legal_action
from terminal_env.states.terminal_state import Option, TerminalState

# Gives an action. Offered all of the situation's options, it picks one. Offered fewer, it may not.
Chooser = Callable[[TerminalState, Situation, tuple[Option, ...]], int]
_NO_CHOICE = -1


def chooser_for(policy: Any, scenario: Scenario) -> Chooser:
    if not isinstance(policy, str | os.PathLike):
        return _for_object(policy, scenario, wanted_route_features(policy), nullcontext)
    named = find_policy(os.fspath(policy), as_command=True)
    if isinstance(named, Rollout):
        raise _needs_an_episode(os.fspath(policy))
    if isinstance(named, Rule):
        return _CompiledRule(named)
    with named.blamed():
        made = named.policy_for(YardTruckDispatchEnv(scenario, route_features=named.wants_route_features))
        return _for_object(made, scenario, named.wants_route_features, named.blamed)


def _needs_an_episode(name: str) -> InputError:
    return InputError(f"{name} needs a whole episode of the simulator; for a look ahead, name plan")


def _for_object(policy: Any, scenario: Scenario, route_features: Any, blamed: Callable[[], Any]) -> Chooser:
    if isinstance(policy, RolloutPolicy):  # it would answer for the episode of its own environment
        raise _needs_an_episode("rollout")
    if isinstance(policy, RulePolicy | RowPolicy):
        return _CompiledRule(policy.rule)
    ask: Chooser
    if declaration := declaration_of(policy):
        RowChooser(policy)  # refuses what is no policy
        ask = partial(_ask_in_tables, policy, declaration)
    elif is_state_rule(policy):
        ask = partial(_ask_state_rule, policy)
    else:
        ask = _ObservingPolicy(policy, scenario, route_features)

    def guarded(state: TerminalState, situation: Situation, options: tuple[Option, ...]) -> int:
        try:
            with blamed():
                return ask(state, situation, options)
        except Exception:
            if len(options) == len(situation.options):
                raise
            return _NO_CHOICE  # a user's rule need not cope with options that the terminal would never leave

    return guarded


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
        view.legal[:] = _mask(situation, options)
        # A rule that draws does so from the state, so that the same state gets the same answer.
        workspace.chance[0] = zlib.crc32(view.flat.tobytes() + repr(state.now_s).encode()), 0
        if self._choose is None:
            self._choose = entry_point(self._rule.choose, view, workspace, weights)
        return self._choose(view, workspace, weights)


def _ask_state_rule(
    rule: Any, state: TerminalState, situation: Situation, options: tuple[Option, ...]
) -> int:
    state = msgspec.structs.replace(state, deciding_truck=situation.truck, options=options)
    return chosen_option(state, rule(state)).action


def _ask_in_tables(
    policy: Any,
    declaration: Declaration,
    state: TerminalState,
    situation: Situation,
    options: tuple[Option, ...],
) -> int:
    layout = declaration.layout(situation.runner.model)
    choose = RowChooser(policy)  # a new one remembers nothing
    return choose_route(choose, layout, situation.sim, situation.runner, _mask(situation, options))


class _ObservingPolicy(gym.Wrapper[Any, Any, Any, Any]):
    """Stands for the environment of a policy that reads observations."""

    def __init__(self, policy: Any, scenario: Scenario, route_features: Any) -> None:
        super().__init__(YardTruckDispatchEnv(scenario, route_features=route_features))
        self._policy = policy
        self._route_features = route_features
        self._mask = np.zeros(0, np.int8)
        actor(policy, self)  # refuses what is no policy

    def action_masks(self) -> Array:
        return self._mask.astype(bool)

    def __call__(self, state: TerminalState, situation: Situation, options: tuple[Option, ...]) -> int:
        view = situation.runner.view
        flat = view.flat.copy()
        self._mask = _mask(situation, options)
        observation = {name: flat[part] for name, part in situation.parts.items()}
        if self._route_features:
            describe = RouteDescriber(situation.runner.model, self._route_features)
            observation["route_features"] = describe(flat[None], situation.legal[None]).ravel()
        answer = actor(self._policy, self)(observation)  # a new actor remembers nothing
        try:
            action = operator.index(answer)
        except TypeError:
            action = _NO_CHOICE
        last = len(self._mask) - 1
        if not 0 <= action <= last:
            raise InputError(f"the policy chose {answer!r}; it must give an action from 0 to {last}")
        return legal_action(view.setup, situation.legal, action)
