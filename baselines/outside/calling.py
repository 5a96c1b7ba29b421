"""Calling a policy of any make with the arguments that it takes."""

import inspect
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.online.policy import RulePolicy
from baselines.online.rollout import RolloutPolicy
from baselines.online.row_policy import PresentPolicy, tables_batches_of
from baselines.outside.older_models import FeatureSet, candidates_to_show, wanted_route_features
from baselines.outside.sb3_models import preprocessing_for
from baselines.outside.table_playing import TablesActor
from baselines.outside.table_policies import declaration_of
from baselines.outside.torch_modules import (
    ModulePolicy,
    forward_parameters,
    is_torch_module,
    takes_predicts_arguments,
)
from terminal_env.deciding.columns import FEATURE_COUNT
from terminal_env.errors import InputError
from terminal_env.older.candidates import count_illegal_action, shortlist
from terminal_env.older.route_features import FEATURE_SETS
from terminal_env.states.options import chosen_option
from terminal_env.states.terminal_state import TerminalState

Act = Callable[[Any], Any]  # from an observation to an action

_OPTIONS = ("state", "episode_start", "deterministic", "action_masks")


def actor(policy: Any, env: gym.Env[Any, Any], trained_in: Any = None) -> Act:
    """A policy or a plain function, playing `env`. What it remembers lasts for one episode.

    `trained_in` is a Stable-Baselines3 vector environment whose wrappers replace the model's own.
    """
    if isinstance(policy, FunctionPolicy):
        policy = policy.function
    if isinstance(policy, RulePolicy | RolloutPolicy):
        policy.check_plays(env)
    if is_state_rule(policy):
        return _state_actor(policy, env)
    if declaration := declaration_of(policy):
        return TablesActor(policy, declaration, env, trained_in)
    if isinstance(policy, PresentPolicy) and not tables_batches_of(env):
        raise InputError("this policy answers in rows of the tables; give its name instead")
    predict = getattr(policy, "predict", policy)
    if is_torch_module(predict) and not takes_predicts_arguments(predict):
        predict = ModulePolicy(predict).predict
    if inspect.isclass(policy) or not callable(predict) or (predict is policy and _makes_one(policy)):
        raise InputError(
            "a policy needs a predict(observation, action_masks=...) method, or is a function "
            "f(state) or f(observation, action_masks); "
            f"{getattr(policy, '__name__', type(policy).__name__)} has none"
        )
    feature_set = candidates_to_show(policy, env, trained_in)
    act = _Actor(predict, preprocessing_for(policy, env, trained_in), env)
    return _candidate_actor(policy, feature_set, act, env) if feature_set else act


class FunctionPolicy:
    """A plain function behind `predict`, for one environment."""

    def __init__(self, function: Any, env: Any) -> None:
        if not isinstance(env, gym.Env):
            raise InputError("a plain function plays a single environment; give one from gym.make")
        self.function, self._act = function, actor(function, env)
        self.route_features = wanted_route_features(function)

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, None]:
        if isinstance(self._act, _Actor | TablesActor):
            return self._act(observation, action_masks), None
        return self._act(observation), None


def _candidate_actor(model: Any, feature_set: FeatureSet, act: "_Actor", env: gym.Env[Any, Any]) -> Act:
    """A model that learned through `CandidateRoutes`, in an environment without that wrapper."""
    count, route_masks = int(model.action_space.n), env.get_wrapper_attr("action_masks")
    width = FEATURE_COUNT * FEATURE_SETS.index(feature_set)

    def choose(observation: Any) -> int:
        masks = route_masks()
        if len(observation.get("route_features", ())) < width * len(masks):
            raise InputError(
                "the model learned through CandidateRoutes; play it in an environment made with "
                f"route_features={feature_set!r}"
            )
        actions, shown = shortlist(observation, masks, count, width)
        place = int(act(shown, np.arange(count) < len(actions)))
        if place >= len(actions):
            place = 0
            count_illegal_action(env)
        return int(actions[place])

    return choose


def misnamed_state(error: BaseException) -> str:
    """A hint, if a function took an observation or an environment for the state."""
    given = getattr(error, "obj", None)
    if isinstance(given, dict | gym.Env) and getattr(error, "name", None) in TerminalState.__struct_fields__:
        return "a function of the state must name its parameter state, or annotate it as TerminalState"
    return ""


def is_state_rule(target: Any) -> bool:
    """Is it a function of a `TerminalState`? Its first parameter's name or annotation says so."""
    if isinstance(target, FunctionPolicy):
        return is_state_rule(target.function)
    if (
        inspect.isclass(target)
        or hasattr(target, "predict")
        or not callable(target)
        or declaration_of(target)
    ):
        return False
    if is_torch_module(target):  # a network's input is often called `state`
        return any("TerminalState" in str(each.annotation) for each in forward_parameters(target)[:1])
    parameters = list(inspect.signature(target).parameters.values())
    if not parameters or any(_is_required(each) or each.name == "action_masks" for each in parameters[1:]):
        return False
    return parameters[0].name == "state" or "TerminalState" in str(parameters[0].annotation)


def _state_actor(rule: Any, env: Any) -> Act:
    if env.action_space is not env.unwrapped.action_space:
        raise InputError(
            "a function of the state chooses routes; play it without wrappers that change actions"
        )

    def act(_: Any) -> int:
        state = env.unwrapped.state()
        return chosen_option(state, rule(state)).action

    return act


def is_plain_function(target: Any) -> bool:
    """Does it choose, as f(state) and f(observation, action_masks) do? f(env) and f() make a policy."""
    if is_state_rule(target) or is_torch_module(target) or declaration_of(target):
        return True
    if inspect.isclass(target) or hasattr(target, "predict") or not callable(target):
        return False
    parameters = list(inspect.signature(target).parameters.values())
    names = [parameter.name for parameter in parameters]
    if sum(map(_is_required, parameters)) > 1:
        return True
    return (
        bool(names) and names[0] != "env" and (names[0] in ("observation", "obs") or "action_masks" in names)
    )


def _makes_one(function: Any) -> bool:
    return next(iter(inspect.signature(function).parameters), "env") == "env"


def _is_required(parameter: inspect.Parameter) -> bool:
    variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not variadic


class _Actor:
    def __init__(self, predict: Any, preprocess: Callable[[Any, bool], Any], env: gym.Env[Any, Any]) -> None:
        self._predict, self._preprocess = predict, preprocess
        self._env: Any = env.unwrapped
        self._masks = env.get_wrapper_attr("action_masks")
        self._serial = self._state = None
        parameters = list(inspect.signature(predict).parameters.values())
        takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters)
        named = [each.name for each in parameters[1:] if each.kind != each.POSITIONAL_ONLY]
        taken = [each.name for each in parameters[:1]]  # the observation may itself be called `state`
        # A second parameter that needs a value, and is none of the options, is the mask by another name.
        self._masks_by_position = any(
            _is_required(each) and (each.kind == each.POSITIONAL_ONLY or each.name not in _OPTIONS)
            for each in parameters[1:2]
        )
        taken += ["action_masks"] * self._masks_by_position
        self._options = [name for name in _OPTIONS if (takes_any or name in named) and name not in taken]

    def __call__(self, observation: Any, masks: Any = None) -> Any:
        serial, masks = self._env.episode.serial, self._masks() if masks is None else masks
        first, self._serial = serial != self._serial, serial
        options = {
            "state": None if first else self._state,
            "episode_start": np.array([first]),
            "deterministic": True,
            "action_masks": masks,
        }
        try:
            result = self._predict(
                self._preprocess(observation, first),
                *[masks] * self._masks_by_position,
                **{name: options[name] for name in self._options},
            )
        except AttributeError as error:
            if hint := misnamed_state(error):
                raise InputError(hint) from error
            raise
        action, self._state = (*result, None)[:2] if isinstance(result, tuple) else (result, None)
        return action
