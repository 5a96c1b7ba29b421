"""Calling a policy of any make with the arguments that it takes."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from baselines.outside.torch_modules import ModuleFunction, forward_parameters, is_torch_module
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.states.terminal_state import TerminalState

_PREDICTS_KEYWORDS = ("state", "episode_start", "deterministic", "action_masks")  # Stable-Baselines3's


class Call(NamedTuple):
    """How a policy is called."""

    function: Callable[..., Any]  # it takes the observation first
    masks_second: bool  # does it take the masks next, by position?
    keywords: tuple[str, ...]  # which of `predict`'s other arguments it takes by name
    batched: bool  # does it take a batch of observations, and give rows or their scores?


def call_of(policy: Any, batched: bool) -> Call:
    function = getattr(policy, "predict", policy)
    if is_torch_module(function) and (batched or not _is_like_predict(function)):
        return Call(ModuleFunction(function, batched), True, (), batched)
    if inspect.isclass(policy) or not callable(function) or (function is policy and _takes_env(policy)):
        raise InputError(
            "a policy needs a predict(observation, action_masks=...) method, or is a function "
            "f(state) or f(observation, action_masks); "
            f"{getattr(policy, '__name__', type(policy).__name__)} has none"
        )
    parameters = parameters_of(function)
    is_scorer = batched and function is policy  # a function of the tables, which is given only the masks
    masks_second = len(parameters) > 1 and _is_for_masks(parameters[1], is_scorer)
    keywords = {"action_masks"} if is_scorer else set(_PREDICTS_KEYWORDS)
    if not any(each.kind == each.VAR_KEYWORD for each in parameters):
        keywords &= {each.name for each in parameters if each.kind != each.POSITIONAL_ONLY}
    keywords -= {each.name for each in parameters[:1]}  # the observation may itself be called `state`
    if masks_second:
        keywords.discard("action_masks")
    return Call(function, masks_second, tuple(keywords), batched)


def parameters_of(function: Any) -> list[inspect.Parameter]:
    if is_torch_module(function):
        return forward_parameters(function)
    return list(inspect.signature(function).parameters.values())


def is_required(parameter: inspect.Parameter) -> bool:
    variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not variadic


def _is_like_predict(module: Any) -> bool:
    """A module whose `forward` is written like `predict` is called like any function."""
    return any(
        each.kind == each.VAR_KEYWORD or each.name == "episode_start" for each in parameters_of(module)
    )


def _takes_env(function: Any) -> bool:
    parameters = parameters_of(function)
    return not parameters or parameters[0].name == "env"


def _is_for_masks(second: inspect.Parameter, is_scorer: bool) -> bool:
    """A second parameter that needs a value, and is none of `predict`'s, is the mask by another name."""
    if is_scorer:
        return second.kind == second.POSITIONAL_OR_KEYWORD and (is_required(second) or "mask" in second.name)
    is_predicts = second.name in _PREDICTS_KEYWORDS and second.kind != second.POSITIONAL_ONLY
    return is_required(second) and not is_predicts


class Caller:
    """Asks a policy for its actions through one episode, and carries its memory from step to step."""

    def __init__(self, call: Call, preprocess: Callable[[Any], Any] | None) -> None:
        self._call, self._preprocess = call, preprocess
        self._memory, self._is_first = None, True

    def __call__(self, observation: Any, masks: Array) -> Any:
        function, masks_second, keywords, batched = self._call
        if self._preprocess:
            observation = self._preprocess(observation)
        arguments = (observation, masks) if masks_second else (observation,)
        offered = {"state": self._memory, "deterministic": True, "action_masks": masks}
        if "episode_start" in keywords:
            offered["episode_start"] = np.full(len(masks) if batched else 1, self._is_first)
        try:
            answer = function(*arguments, **{name: offered[name] for name in keywords})
        except AttributeError as error:
            if hint := misnamed_state(error):
                raise InputError(hint) from error
            raise
        self._memory, self._is_first = None, False
        if isinstance(answer, tuple):
            self._memory = answer[1] if len(answer) > 1 else None
            answer = answer[0]
        return _rows_of(answer, masks) if batched else answer


def misnamed_state(error: BaseException) -> str:
    """A hint, if a function took an observation or an environment for the state."""
    given = getattr(error, "obj", None)
    if isinstance(given, dict | gym.Env) and getattr(error, "name", None) in TerminalState.__struct_fields__:
        return "a function of the state must name its parameter state, or annotate it as TerminalState"
    return ""


def _rows_of(answer: Any, masks: Array) -> Array:
    """From each row's score, or from the rows themselves."""
    values = np.asarray(answer.detach().cpu() if hasattr(answer, "detach") else answer)
    if values.shape == masks.shape and values.dtype.kind in "fiu":
        if np.isnan(values[masks]).any():
            raise InputError("the policy scored a legal row as NaN; its weights may have diverged")
        return np.where(masks, np.maximum(values, np.finfo(np.float32).min), -np.inf).argmax(axis=1)
    if values.shape != masks.shape[:1] or values.dtype.kind not in "iu":
        raise InputError(
            f"the policy gave {values.dtype} of shape {values.shape}; for {len(masks)} observations, it must "
            f"give scores of shape {masks.shape}, or {len(masks)} whole numbers"
        )
    if ((values < 0) | (values >= masks.shape[1])).any():
        raise InputError(f"the policy chose a row that is out of range; give 0 to {masks.shape[1] - 1}")
    return values
