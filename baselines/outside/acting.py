"""From a description and an environment to an actor: a function of the observation and the masks."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from baselines.online.policy import RulePolicy
from baselines.online.rollout import Lookahead, RolloutPolicy
from baselines.online.row_policy import BuiltIn, RowPolicy, tables_batches_of
from baselines.outside.calling import Caller
from baselines.outside.description import Description, Reads, describe, made_for
from baselines.outside.older_models import through_candidates
from baselines.outside.sb3_models import preprocessing_for, takes_any_size
from baselines.outside.table_settings import Settings, recorded_settings, shown_under
from baselines.outside.torch_modules import for_each_part
from terminal_env.core.build import Model
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.errors import InputError, InputWarning
from terminal_env.states.options import chosen_option, look_at
from terminal_env.states.terminal_state import TerminalState
from terminal_env.tables.config import TablesConfig
from terminal_env.tables.layout import Layout
from terminal_env.tables.observer import observe_tables, sizes_of_moment
from terminal_env.tables.settings import ALL_OPTIONS
from terminal_env.tables.sizes import TableSizes, sizes_of

Act = Callable[[Any, Array], Any]


class Moment(NamedTuple):
    """A decision that comes from outside the environment, as the dispatcher's do."""

    state: TerminalState
    sim: Sim
    runner: EpisodeRunner  # its view shows `sim`


def actor(description: Description, env: Any, vec_env: Any = None, moment: Moment | None = None) -> Act:
    """The policy for one episode of `env`, or of each environment in a batch of tables.

    `vec_env` is a Stable-Baselines3 vector environment, through whose wrappers the policy observes `env`.
    A `moment` takes the place of the environment's own present.
    """
    if description.reads is Reads.NOT_YET_KNOWN:
        description = describe(made_for(env, description))
    policy, reads, batches = description.policy, description.reads, tables_batches_of(env)
    if isinstance(policy, RulePolicy) and batches:
        policy, reads = BuiltIn(policy.rule, seed=0), Reads.SIMULATOR
    elif isinstance(policy, RulePolicy | RolloutPolicy):
        policy.check_plays(env)
        vec_env = None  # these read observations as the simulator gives them
    if reads in (Reads.OBSERVATION, Reads.CANDIDATES):
        if batches and (learned := recorded_settings(policy)):  # a model that reads the tables flattened
            _check_settings(description._replace(settings=learned), batches[0].config)
        return through_candidates(caller(description, env, vec_env), policy, env, vec_env)
    if reads is Reads.TABLES and batches:
        _check_settings(description, batches[0].config)
        return partial(ask_for_rows, caller(description, env, vec_env))
    if env.action_space is not env.unwrapped.action_space:
        raise InputError("this policy chooses routes; play it without wrappers that change actions")
    if batches:
        # It is made at the first decision, when the episodes have their instances.
        in_rows = cache(partial(RowPolicy, policy, batches))
        return lambda _, masks: in_rows().rows(masks).reshape(np.shape(masks)[:-1])
    if reads is Reads.STATE:
        return _state_actor(policy, env.unwrapped, moment)
    if reads is Reads.TABLES:
        return _tables_actor(description, env, moment)
    return _built_in_actor(policy, env.unwrapped)


def caller(description: Description, env: Any, vec_env: Any = None) -> Caller:
    assert description.call
    return Caller(
        description.call, preprocessing_for(description.policy, env, vec_env, description.call.batched)
    )


def ask_for_rows(ask: Caller, observation: Any, masks: Array) -> Any:
    """A policy that reads tables takes a batch, so a single observation becomes a batch of one."""
    masks = np.asarray(masks, bool)
    if masks.ndim == 2:
        return ask(observation, masks)
    return ask(for_each_part(lambda table: table[None], observation), masks[None]).reshape(())


def settings_of(config: TablesConfig) -> Settings:
    """The arguments of an environment of tables that a policy may depend on."""
    return config.layout.settings._asdict() | {"table_sizes": config.layout.sizes}


def layout_for(settings: Settings, needed: TableSizes, needed_by: str) -> Layout:
    """The tables of these settings. The sizes that they leave out are those that are needed."""
    layout = Layout(shown_under(settings), needed._replace(**settings["table_sizes"]))
    for name, rows in layout.sizes.items():
        if (least := getattr(needed, name)) > rows:
            raise InputError(
                f"{needed_by} needs {least} rows for {name}, and the policy's tables have {rows}; "
                f"train it with table_sizes={{{name!r}: {least}}} or more"
            )
    return layout


def scenario_layout(settings: Settings, model: Model) -> Layout:
    return layout_for(settings, sizes_of(model), f"scenario {model.scenario.name!r}")


def _check_settings(description: Description, config: TablesConfig) -> None:
    """The environment's settings hold, so a policy that cannot play under them is refused."""
    if not (fault := other_settings(description, config)):
        return
    policy, wanted, given = description.policy, description.settings, config.layout.settings
    lacks_tables = not set(wanted["tables"]) <= set(given.tables)
    leaves_plain_track = wanted["track"] == "plain" and given.track != "plain"
    follows_rows = wanted.get("options") == ALL_OPTIONS and takes_any_size(policy)
    has_fixed_rows = hasattr(policy, "observation_space") and not follows_rows
    has_other_rows = wanted.get("options", given.options) != given.options
    if lacks_tables or leaves_plain_track or (has_fixed_rows and has_other_rows):
        raise InputError(fault)
    warnings.warn(f"{fault}, or it plays under the environment's settings", InputWarning, stacklevel=1)


def other_settings(description: Description, config: TablesConfig) -> str:
    """A message with the cure, if the environment lacks the policy's tables or has other settings."""
    wanted, given = dict(description.settings), settings_of(config)
    wanted.pop("table_sizes", None)
    if set(wanted["tables"]) <= set(given["tables"]):
        del wanted["tables"]
    differing = " and ".join(f"{name}={value!r}" for name, value in wanted.items() if value != given[name])
    if not differing:
        return ""
    why = "learned on other tables" if "options" in wanted else "declares no track, so counts as one of -v0"
    return f"the policy {why}; make the environment with {differing}"


def _state_actor(rule: Any, base: Any, moment: Moment | None) -> Act:
    def act(_: Any, masks: Array) -> int:
        state = moment.state if moment else base.state()
        if 0 < np.count_nonzero(masks) < len(state.options):
            state = replace(state, options=tuple(each for each in state.options if masks[each.action]))
        return chosen_option(state, rule(state)).action

    return act


def _tables_actor(description: Description, env: Any, moment: Moment | None) -> Act:
    """Where the actions are routes, the policy is shown the tables of its own settings."""
    runner = moment.runner if moment else EpisodeRunner(env.unwrapped.episode.model)
    if moment:
        layout = layout_for(description.settings, sizes_of_moment(runner.model, moment.sim), "the state")
    else:
        layout = scenario_layout(description.settings, runner.model)
    ask = caller(description, env.unwrapped)

    def act(_: Any, allowed: Array) -> int:
        sim = moment.sim if moment else env.unwrapped.episode.sim
        if not (sim.legal * allowed).any():
            return 0
        if not moment:
            look_at(sim, runner.view)
        runner.view.legal[:] = sim.legal
        observation, routes = observe_tables(layout, sim, runner)
        mask = (routes != NONE) & (allowed[routes] != 0)
        if not mask.any():  # all allowed routes missed the shortlist, so it is made of them alone
            runner.view.legal[allowed == 0] = 0
            observation, routes = observe_tables(layout, sim, runner)
            mask = routes != NONE
        (row,) = ask(observation, mask[None])
        if not mask[row]:
            row = mask.argmax()
            sim.totals["illegal_actions"] += 1
        return int(routes[row])

    return act


def _built_in_actor(policy: BuiltIn, base: Any) -> Act:
    runner = EpisodeRunner(base.episode.model)
    # A budget of 1 pays for no look ahead, which leaves the rule's own choice among the allowed routes.
    lookahead = Lookahead(policy.rule, runner, policy.budget or 1, policy.seed or 0)

    def act(_: Any, masks: Array) -> int:
        episode = base.episode
        runner.workspace.chance["key"] = episode.key or 0
        return lookahead.choose(episode.sim, masks)

    return act
