"""What the leaderboard says of a policy besides its figures: its track, its help and its training.

A policy's record holds these keys for that. Each may be missing.

track: the narrowest track that it keeps to, or null for an offline solver. The default is "features".
help: what our fitted score did for it, as words for the table.
reward, teacher: what it used in training, in the words of whoever entered it.
method: the name of the row that it shares with the other training seeds of its method.
"""

from typing import NamedTuple

from agents.storage import SHIPPED_AGENTS
from baselines.lookup import describe_policy, is_solver
from baselines.online.registry import RULES
from baselines.outside.description import Reads, describe, made_for
from baselines.outside.table_settings import shown_under
from terminal_env import InputError
from terminal_env.tables.settings import ALL_OPTIONS
from terminal_env.tables.sizes import sizes_of
from train.studies.suite import beyond_track

NOT_STATED = "not stated"
_ON_DELAY = ("the objective, then `quay_delay_s` and `empty_s`", "`tuned-v0`")
# The reward and the teacher of each built-in policy that holds a network. docs/training.md has the recipe.
SHIPPED_TRAINING = {
    "agent": _ON_DELAY,
    "agent-v1": _ON_DELAY,
    "agent-v0": ("the objective", "`tuned-v0`"),
    "plan": ("as `agent`", "as `agent`"),
}


class Statement(NamedTuple):
    """What the flags say of the policies that are entered."""

    policies: list[str]
    method: str | None
    reward: str | None
    teacher: str | None


def has_no_network(name):
    return name in RULES or name == "rollout" or is_solver(name)


def is_built_in(name):
    return has_no_network(name) or name in SHIPPED_AGENTS or name in SHIPPED_TRAINING


def track_of(record):
    return None if record["offline"] else record.get("track", "features")


def seeds_of(method, records):
    return [name for name, record in records.items() if method and record.get("method") == method]


def training_of(name, record):
    """The reward and the teacher, which are empty for a rule or a solver of ours."""
    if has_no_network(name):
        return "", ""
    return SHIPPED_TRAINING.get(name, (record.get("reward", NOT_STATED), record.get("teacher", NOT_STATED)))


def conditions(suite, contender):
    """The keys `track` and `help`. They follow from the policy itself, so nobody has to state them."""
    track = next((each for each in ("plain", "features") if not beyond_track(contender, each)), None)
    return {"track": track, "help": [] if contender.offline else _help(suite, contender)}


def _help(suite, contender):
    if contender.rule is RULES["ranked"]:
        return ["ranked rows"]
    if contender.rule is not None:
        return []
    examples = [members[0] for members in suite.sets.values()]
    description = describe_policy(contender.name, as_command=True)
    if description.reads is Reads.NOT_YET_KNOWN:
        with description.blamed():
            description = describe(made_for(contender.new_env(examples[0].scenario), description))
    if description.reads is Reads.CANDIDATES:
        return ["ranked candidates"]
    if description.reads is not Reads.TABLES:
        return []
    settings = shown_under(description.settings)
    needed_rows = max(sizes_of(each.instance.model).options for each in examples)
    helps = []
    if settings.order == "ranked":
        helps.append("ranked rows")
    if settings.options != ALL_OPTIONS and settings.options < needed_rows:
        helps.append(f"only {settings.options} rows")
    return helps


def check_statement(statement, records, conditions_by_policy):
    """Refuse flags that would give a wrong row, before anything is played."""
    policies, method, reward, teacher = statement
    if (method, reward, teacher) == (None, None, None):
        return
    if not policies:
        raise InputError("--method, --reward and --teacher describe the policies of --policy; name those")
    if not (reward or "").strip() or not (teacher or "").strip():
        raise InputError("give both --reward and --teacher; write none for one that training did not use")
    if built_in := [name for name in policies if is_built_in(name)]:
        raise InputError(f"{built_in[0]} is built in and has a row of its own; remove it from --policy")
    if method is None:
        return
    has_own_row = method in records and method not in policies and "method" not in records[method]
    if not method.strip() or is_built_in(method) or has_own_row:
        raise InputError(f"--method {method!r} is empty or is the name of a policy; choose another name")
    for name in policies:
        if conditions_by_policy[name] != conditions_by_policy[policies[0]]:
            raise InputError(
                f"{policies[0]} plays with {conditions_by_policy[policies[0]]}, and {name} with "
                f"{conditions_by_policy[name]}; enter them as two methods"
            )


def enter(statement, records):
    """Put the statement in the records. A method's seeds replace its earlier ones, which this returns."""
    policies, method, reward, teacher = statement
    replaced = [name for name in seeds_of(method, records) if name not in policies]
    for name in replaced:
        del records[name]
    for name in policies:
        records[name].pop("method", None)
        records[name] |= {"reward": reward, "teacher": teacher}
        if method is not None:
            records[name]["method"] = method
    return replaced
