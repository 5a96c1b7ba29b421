"""From a user's object to a description of it. What plays a policy goes by the description alone."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from enum import Enum, auto
from typing import Any, NamedTuple

from baselines.online.row_policy import BuiltIn, RowPolicy
from baselines.outside.calling import Call, call_of, is_required, parameters_of
from baselines.outside.older_models import may_read_candidates, wanted_route_features
from baselines.outside.table_settings import Settings, declared_settings, is_declaration, settings_in_spaces
from baselines.outside.torch_modules import is_torch_module, uncompiled


class Reads(Enum):
    """What a policy decides from."""

    SIMULATOR = auto()  # the simulator's present, as a `BuiltIn` does
    STATE = auto()  # a `TerminalState`
    OBSERVATION = auto()  # whatever the environment shows, with the `route_features` of the settings
    CANDIDATES = auto()  # what `CandidateRoutes` shows
    TABLES = auto()  # a batch of observations of the tables' environment
    NOT_YET_KNOWN = auto()  # the object makes a policy for each episode, which is described then


class Description(NamedTuple):
    """All that is needed to play a policy."""

    policy: Any
    reads: Reads
    settings: Settings  # the arguments of the environment that it learned in, as far as it tells them
    call: Call | None = None  # for a policy that reads an observation, candidates or tables
    blamed: Callable[[], AbstractContextManager[None]] = nullcontext  # puts its name on its failures


def describe(policy: Any, shown_tables: Settings | None = None, *, may_make: bool = False) -> Description:
    """Find out what an object is, or refuse it.

    A torch module that declares nothing is taken to read the `shown_tables`, if there are any.
    With `may_make`, a class or function that is no policy is taken to make one.
    """
    policy = uncompiled(policy)
    if isinstance(known := getattr(policy, "description", None), Description):  # `make_policy` made it
        return known
    if isinstance(policy, RowPolicy):
        return describe(policy.policy)
    if isinstance(policy, BuiltIn):
        return Description(policy, Reads.SIMULATOR, {})
    is_function = callable(policy) and not inspect.isclass(policy) and not hasattr(policy, "predict")
    names_tables = is_declaration("tables", getattr(policy, "tables", None))
    if is_function and not names_tables and _takes_state(policy):
        return Description(policy, Reads.STATE, {})
    if tables := _table_settings(policy, names_tables):
        return Description(policy, Reads.TABLES, tables, call_of(policy, batched=True))
    settings = {"route_features": wanted_route_features(policy)}
    if is_function and is_torch_module(policy):
        if shown_tables:
            return Description(policy, Reads.TABLES, shown_tables, call_of(policy, batched=True))
    elif may_make and (inspect.isclass(policy) or (is_function and not _takes_observation(policy))):
        return Description(policy, Reads.NOT_YET_KNOWN, settings)
    reads = Reads.CANDIDATES if may_read_candidates(policy) else Reads.OBSERVATION
    return Description(policy, reads, settings, call_of(policy, batched=False))


def made_for(env: Any, description: Description) -> Any:
    """The policy itself. An object that only makes one is asked to make it for this environment."""
    target = description.policy
    if description.reads is not Reads.NOT_YET_KNOWN:
        return target
    return target(env) if parameters_of(target) else target()


def _takes_state(function: Any) -> bool:
    """Is it a function of a `TerminalState`? Its first parameter's name or annotation says so."""
    parameters = parameters_of(function)
    if not parameters:
        return False
    is_annotated = "TerminalState" in str(parameters[0].annotation)
    if is_torch_module(function):  # a network's input is often called `state`
        return is_annotated
    takes_more = any(is_required(each) or each.name == "action_masks" for each in parameters[1:])
    return not takes_more and (is_annotated or parameters[0].name == "state")


def _takes_observation(function: Any) -> bool:
    """Does it choose, as f(observation, action_masks) does? f(env) and f() make a policy."""
    parameters = parameters_of(function)
    if sum(map(is_required, parameters)) > 1:
        return True
    names = [each.name for each in parameters]
    if not names or names[0] == "env":
        return False
    return names[0] in ("observation", "obs") or "action_masks" in names


def _table_settings(policy: Any, names_tables: bool) -> Settings | None:
    """A model's spaces say how it learned, whatever track it is given afterwards."""
    if names_tables:
        return declared_settings(policy)
    return settings_in_spaces(policy) or declared_settings(policy)
