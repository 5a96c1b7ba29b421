"""A training run's folder: its plan, its checkpoint, its best agent and its logs."""

import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from agents.agent import LIST_KINDS, QUOTA_NETWORK, Agent, Network
from agents.storage import DESCRIPTION, TENSORS
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.storage.formats import damaged, read_json, read_tensors, write_tensors
from terminal_env.storage.locks import locked
from terminal_env.storage.output import check_writable, write_json

# Format 2 adds the name of the mix and the network for lists, and format 3 the network with prices.
FORMAT = 3
PLAN, CHECKPOINT, LOGS = "run.json", "checkpoint.safetensors", "tensorboard"
_LOCK = ".lock"
_ROOM_BYTES = 2**20  # for two checkpoints, the agent and the first logs
METHODS = ("imitation", "ppo", "es", "npg")

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Plan(BaseModel):
    """All that a run needs to go on, without the files that it started from."""

    recipe: str  # the command that started it
    scenarios: list[dict[str, Any]]  # their keys; none for a mix
    # Format 1 has no such key, and knew no windows.
    mix: Literal["mix", "mix-plain", "mix-windows", "mix-days", "mix-wide", "mix-agent"] = "mix-plain"
    # The methods in turn, each with its share of the budget.
    methods: Annotated[list[tuple[Literal["imitation", "ppo", "es", "npg"], Positive]], Field(min_length=1)]
    teacher: str  # the policy that imitation copies
    start: str | None  # the agent that it started from
    seed: Annotated[int, Field(ge=0)]
    minutes: Positive | None  # the budget is this, or the steps
    steps: Annotated[int, Field(gt=0)] | None
    typed: dict[str, list[str]] | None = None  # the values of --scenario and --set

    def scenario_flags(self) -> dict[str, list[str]]:
        if self.typed is not None:
            return self.typed
        words: list[str] = []
        with suppress(ValueError):  # release 0.1.0 kept them only in the recipe
            words = shlex.split(self.recipe)[2:]
        pairs = list(zip(words[::2], words[1::2], strict=False))
        return {flag: [value for name, value in pairs if name == f"--{flag}"] for flag in ("scenario", "set")}


class RunState(BaseModel):
    """How far a run has come."""

    method: int = Field(default=0, alias="stage")  # the place in the plan; the aliases are the stored names
    updates: int = 0  # of all methods; it seeds the next
    steps: int = 0  # the decisions simulated
    seconds: float = 0.0  # spent so far
    validations: int = 0  # how many of the evenly spaced ones have come due
    latest_pct: float = 0.0  # the last validation's result, against HA-S
    best_pct: float = 0.0  # the best one's
    finished: list[dict[str, Any]] = Field(default=[], alias="stages")  # what each finished method reached


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder for this run alone. One that is made for a run which is then refused goes again."""
    check_writable(folder / PLAN, _ROOM_BYTES)
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        with locked(folder, folder / _LOCK):
            yield
    finally:
        for each in missing:
            with suppress(OSError):  # it is not empty
                each.rmdir()


def clear(folder: Path, *, overwrite: bool) -> None:
    """Make a claimed folder ready for a new run."""
    if not overwrite:
        _refuse_unless_empty(folder)
    for name in (CHECKPOINT, TENSORS, DESCRIPTION):
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / LOGS, ignore_errors=True)


def _refuse_unless_empty(folder: Path) -> None:
    if any(path.name != _LOCK for path in folder.iterdir()):
        resume = "--resume to go on with its run, " if (folder / PLAN).exists() else ""
        raise InputError(
            f"{folder} is not empty; add {resume}--overwrite to train there anew, or choose another --out"
        )


def write_plan(folder: Path, plan: Plan) -> None:
    write_json(folder / PLAN, {"format": FORMAT, **plan.model_dump()})


def read_plan(folder: Path) -> Plan:
    if not (folder / PLAN).exists():
        raise InputError(f"{folder} holds no run to resume; leave out --resume to start one")
    try:
        return Plan(**read_json(folder / PLAN, FORMAT))
    except ValidationError as error:
        raise damaged(folder / PLAN, f"at key {error.errors()[0]['loc'][0]!r}") from None


def stored_vector(agent: Agent) -> Array:
    """An agent as a checkpoint holds it: its networks end to end, and a 1 if it takes any route."""
    parts = [network.weights for network in agent.networks]
    if agent.takes_any_route:
        parts.append(np.ones(1, np.float32))
    return np.concatenate(parts)


def agent_from_stored(vector: Array) -> Agent:
    """The reverse of `stored_vector`. It raises ValueError for an array that no agent gives."""
    if vector.ndim == 1 and vector.size >= QUOTA_NETWORK.size:
        for_quotas = Network(QUOTA_NETWORK, vector[: QUOTA_NETWORK.size])
        rest = vector[QUOTA_NETWORK.size :]
        if rest.size <= 1:
            return Agent(for_quotas, takes_any_route=rest.size == 1)
        for kind in LIST_KINDS:  # the format tells them apart by their sizes alone
            if rest.size == kind.size:
                return Agent(for_quotas, Network(kind, rest))
    raise ValueError(f"no agent has weights of shape {vector.shape}")


class Checkpoint(NamedTuple):
    """All that a run has learned."""

    state: RunState
    agent: Agent  # the latest
    best: Agent  # on the validation seeds
    memory: dict[str, Array]  # of the method under way


def write_checkpoint(
    folder: Path, state: RunState, agent: Agent, best: Agent, memory: dict[str, Array]
) -> None:
    tensors = {"weights": stored_vector(agent), "best": stored_vector(best)}
    tensors |= {f"memory/{name}": array for name, array in memory.items()}
    write_tensors(folder / CHECKPOINT, tensors, {"format": FORMAT, **state.model_dump(by_alias=True)})


def read_checkpoint(folder: Path) -> Checkpoint:
    tensors, header = read_tensors(folder / CHECKPOINT, FORMAT)
    try:
        agent = agent_from_stored(tensors.pop("weights"))
        best = agent_from_stored(tensors.pop("best"))
    except (KeyError, ValueError):
        raise damaged(folder / CHECKPOINT, "it is no checkpoint") from None
    memory = {name.removeprefix("memory/"): array for name, array in tensors.items()}
    return Checkpoint(RunState(**header), agent, best, memory)
