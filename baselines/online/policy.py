"""A compiled rule behind Stable-Baselines3's `predict`."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

import numpy as np

from terminal_env.compiler.jit import helper, kernel
from terminal_env.core.build import Model, build_model
from terminal_env.core.observation import View, any_legal
from terminal_env.core.observation_layout import LOWS, observation_parts, whole
from terminal_env.core.records import NONE, QUOTAS, Array
from terminal_env.core.routes import split_route
from terminal_env.deciding.episodes import Choose, EpisodeRunner, Rule
from terminal_env.deciding.workspace import Workspace
from terminal_env.errors import InputError, InputWarning, listed
from terminal_env.scenario.keys import Scenario
from terminal_env.schedules.instance import seed_keys


class Policy(Protocol):
    """The protocol of a policy: any object with Stable-Baselines3's `predict`, such as a trained model.

    Examples:
        >>> class FirstLegal:
        ...     def predict(self, observation, action_masks):
        ...         return action_masks.argmax(), None
        >>> env = gym.make("terminal_env:YardTruckDispatch-v0", scenario="paper-1")
        >>> compare(FirstLegal(), env, episodes=2)["illegal_actions"]
        0.0
    """

    def predict(self, observation: Any, *arguments: Any, **options: Any) -> tuple[Any, Any]:
        """Choose an action.

        Args:
            observation: What the environment returned. The rules and agents also take a batch.
            *arguments: Stable-Baselines3's `state`, `episode_start` and `deterministic`.
            **options: The same by name, and `action_masks`. Your own policy is given those that it takes.

        Returns:
            The action, and the state to pass to the next call. A policy without a memory gives None for it.
        """


@helper
def _could_be_real(view: View, lows: Array) -> bool:
    """Rules index arrays by what they observe, and compiled code checks no bounds."""
    cranes = len(view.crane_inventory)
    for place in range(len(view.flat)):
        if not lows[place] <= view.flat[place] <= 1:
            return False
    for truck in range(len(view.truck_sink)):
        if whole(max(view.truck_position[truck], view.truck_sink[truck]), cranes) >= cranes:
            return False
    return True


@helper
def _is_legal(view: View, action: int) -> bool:
    direction, quay, yard = split_route(view.setup[0], action)
    offered = view.setup[0].work == QUOTAS or view.flat[view.layout[0].route_legal + action] > 0
    return offered and view.crane_quota[direction, quay] > 0 and view.crane_quota[direction, yard] > 0


@helper
def _is_own_site(view: View) -> bool:
    """The drives that the deciding truck sees must be those that the rule knows."""
    for here in range(len(view.deciding_crane)):
        if view.deciding_crane[here] == 1:
            for goal in range(len(view.deciding_travel)):
                if abs(view.deciding_travel[goal] - view.travel_time[here, goal]) > 1e-4:
                    return False
    return True


@kernel
def _choose_each(
    choose: Choose,
    weights: Array,
    view: View,
    workspace: Workspace,
    lows: Array,
    observations: Array,
    masks: Array,
    actions: Array,
) -> bool:
    """Writes `actions`, and says whether all observations could be of the view's own site."""
    own_site = True
    for index in range(len(actions)):
        for place in range(len(view.flat)):
            view.flat[place] = observations[index, place]
        for action in range(len(view.legal)):
            view.legal[action] = masks[index, action] and _is_legal(view, action)
        if not _could_be_real(view, lows):
            actions[index] = NONE
        else:
            actions[index] = choose(view, workspace, weights) if any_legal(view) else 0
        if not _is_own_site(view):
            own_site = False
    return own_site


class RulePolicy:
    """Decides from the observation alone, for one environment or a batch of them."""

    def __init__(self, rule: Rule, model: Model, seed: int = 0) -> None:
        self.rule = rule
        self._parts = observation_parts(model)
        sizes = [part.stop - part.start for part in self._parts.values()]
        self._lows = np.repeat(np.array([LOWS[name] for name in self._parts], np.float32), sizes)
        self._runner = EpisodeRunner(model)
        self._runner.workspace.chance["key"] = seed_keys([seed])

    def predict(
        self,
        observation: Mapping[str, Array],
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Array | None = None,
    ) -> tuple[Array, None]:
        """The action, and None for the state. It is legal with or without `action_masks`."""
        view, workspace = self._runner.view, self._runner.workspace
        flat = self._flattened(observation)
        shape = (*flat.shape[:-1], len(view.legal))
        masks = np.ones(shape, bool) if action_masks is None else np.array(action_masks, bool, order="C")
        if masks.size != np.prod(shape):
            raise InputError(f"action_masks has shape {masks.shape}; this observation needs {shape}")
        flat, masks = flat.reshape(-1, len(view.flat)), masks.reshape(-1, len(view.legal))
        actions = np.empty(len(flat), np.int64)
        own_site = self._runner.call(
            _choose_each,
            self.rule.choose,
            self.rule.weights,
            view,
            workspace,
            self._lows,
            flat,
            masks,
            actions,
        )
        if NONE in actions:
            raise InputError(
                "the observation is out of range; pass it as the environment gave it, not rescaled"
            )
        if not own_site:
            self._warn_of("a site with other drives")
        return actions.reshape(shape[:-1]), None

    def check_plays(self, env: Any) -> None:
        """A rule takes drives, handling times and lists from its scenario, not from the observation."""
        own, played = self._runner.model.scenario, env.unwrapped.scenario
        if own is played:
            return
        keys = [key for key in Scenario.model_fields if getattr(own, key) != getattr(played, key)]
        if differing := [key for key in keys if key != "name"]:
            self._warn_of(f"one that differs in {listed(differing)}")

    def _warn_of(self, other: str) -> None:
        warnings.warn(
            f"the policy was made for scenario {self._runner.model.scenario.name!r}, and goes by its figures "
            f"while it plays {other}; make the policy for the environment that it plays",
            InputWarning,
            stacklevel=3,
        )

    def _flattened(self, observation: Mapping[str, Array]) -> Array:
        try:
            parts = [np.asarray(observation[name], np.float32) for name in self._parts]
            if [part.shape[-1] for part in parts] == [
                span.stop - span.start for span in self._parts.values()
            ]:
                return np.ascontiguousarray(np.concatenate(parts, axis=-1))
        except (LookupError, TypeError, ValueError):
            pass
        raise InputError(
            f"this is no observation of scenario {self._runner.model.scenario.name!r}; "
            "make the policy for the "
            "environment that it plays, and pass it the dictionary that reset() or step() returned"
        )


def model_of(env: Any) -> Model:
    """The scenario of a single, vector or Stable-Baselines3 environment, wrapped or not."""
    inner = getattr(env, "unwrapped", env)
    scenario = getattr(inner, "scenario", None)
    if scenario is None:
        with suppress(AttributeError):
            scenario, *others = inner.get_attr("scenario")
            if any(other is not scenario and other != scenario for other in others):
                warnings.warn(
                    "the vector environment holds several scenarios, and only the first is used; "
                    "give each its own environment",
                    InputWarning,
                    stacklevel=3,
                )
    if not isinstance(scenario, Scenario):
        raise InputError(f"env must be a YardTruckDispatch environment, not {type(env).__name__}")
    return build_model(scenario)
