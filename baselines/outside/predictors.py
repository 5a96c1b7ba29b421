"""A described policy behind Stable-Baselines3's `predict`, which is what `make_policy` returns."""

from typing import Any

import gymnasium as gym
import numpy as np

from baselines.online.policy import RulePolicy
from baselines.online.row_policy import BuiltIn, RowPolicy, tables_batches_of
from baselines.outside.acting import actor, ask_for_rows, caller, other_settings, settings_of
from baselines.outside.description import Description, Reads, describe, made_for
from terminal_env.core.records import NONE
from terminal_env.errors import InputError
from terminal_env.tables.columns import TABLE_COLUMNS


def predictor(description: Description, env: Any) -> Any:
    """The policy itself if its own `predict` suits the environment, and otherwise an object whose does."""
    policy, batches = made_for(env, description), tables_batches_of(env)
    description = describe(policy, settings_of(batches[0].config) if batches else None)
    if batches and isinstance(policy, RulePolicy):
        return RowPolicy(BuiltIn(policy.rule, seed=0), batches)
    if batches and description.reads is Reads.STATE:
        return RowPolicy(description.policy, batches)
    reads_tables = description.reads is Reads.TABLES
    if batches and reads_tables and (fault := other_settings(description, batches[0].config)):
        raise InputError(fault)
    if hasattr(policy, "predict") and (batches or not reads_tables):
        return policy
    return Predictor(description, env)


class Predictor:
    """Plays one environment, or scores the tables of any number. It can still be called like the function."""

    def __init__(self, description: Description, env: Any) -> None:
        self.description, self._env, self._serial = description, env, None
        self._scores_tables = description.reads is Reads.TABLES and bool(tables_batches_of(env))
        if self._scores_tables:
            self._env = None  # it needs none, and so can be copied alone
        elif not isinstance(env, gym.Env):
            raise InputError("a plain function plays a single environment; give one from gym.make")
        else:
            with description.blamed():
                self._act = actor(description, env)

    def __call__(self, *arguments: Any) -> Any:
        return self.description.policy(*arguments)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Any, None]:
        """The action, and None for the state. What the policy remembers lasts for one episode."""
        if self._scores_tables:
            tables = {name: np.asarray(table) for name, table in observation.items()}
            real = _real_rows(tables)
            masks = real if action_masks is None else np.reshape(action_masks, real.shape)
            return ask_for_rows(caller(self.description, None), tables, masks), None
        serial = self._env.unwrapped.episode.serial
        masks = self._env.get_wrapper_attr("action_masks")() if action_masks is None else action_masks
        with self.description.blamed():
            if self._serial not in (None, serial):
                self._act = actor(self.description, self._env)
            self._serial = serial
            return self._act(observation, np.ravel(masks)), None


def _real_rows(tables: dict[str, Any]) -> Any:
    if "option_job" in tables:
        return tables["option_job"] != NONE
    return tables["options"][..., TABLE_COLUMNS["options"].index("legal")] > 0
