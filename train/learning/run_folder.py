"""A training run's folder: its plan, its checkpoint, its best agent and its logs."""

import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from filelock import FileLock, Timeout
from pydantic import BaseModel, Field, ValidationError

from agents.inference import AGENT_SIZES
from agents.storage import DESCRIPTION, TENSORS
from terminal_env.core.records import Array
from terminal_env.errors import InputError
from terminal_env.storage.formats import damaged, read_json, read_tensors, write_tensors
from terminal_env.storage.output import check_writable, write_json

FORMAT = 2  # adds the name of the mix, and the network for lists
PLAN, CHECKPOINT, LOGS = "run.json", "checkpoint.safetensors", "tensorboard"
_LOCK = ".lock"
_ROOM_BYTES = 2**20  # for two checkpoints, the agent and the first logs
METHODS = ("imitation", "ppo", "es", "npg")

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Plan(BaseModel):
    """All that a run needs to go on, without the files that it started from."""

    recipe: str
    scenarios: list[dict[str, Any]]  # their keys; none for a mix
    mix: Literal["mix", "mix-plain", "mix-windows"] = "mix-plain"  # format 1 knew no windows
    methods: Annotated[
        list[tuple[Literal["imitation", "ppo", "es", "npg"], Positive]], Field(min_length=1)
    ]  # and shares
    teacher: str
    start: str | None
    seed: Annotated[int, Field(ge=0)]
    minutes: Positive | None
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


class Standing(BaseModel):
    """How far a run has come."""

    method: int = Field(default=0, alias="stage")  # the place in the plan; the aliases are the stored names
    updates: int = 0
    steps: int = 0
    seconds: float = 0.0
    validations: int = 0
    latest_pct: float = 0.0
    best_pct: float = 0.0
    finished: list[dict[str, Any]] = Field(default=[], alias="stages")  # what each finished method reached


@contextmanager
def claimed(folder: Path, plan: Plan, *, resume: bool, overwrite: bool) -> Iterator[None]:
    """Hold the folder for this run alone. The system drops the lock when the process ends, even by a kill."""
    check_writable(folder / PLAN, _ROOM_BYTES)
    must_be_empty = not (resume or overwrite)
    if must_be_empty:
        _refuse_unless_empty(folder)  # before a lock file is left among someone's files
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        with suppress(NotImplementedError):  # some clusters' file systems have no locks
            lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder} is in use by a training that is still running; stop that, or choose another --out"
        ) from None
    try:
        if must_be_empty:
            _refuse_unless_empty(folder)
        if not resume:
            for name in (CHECKPOINT, TENSORS, DESCRIPTION):
                (folder / name).unlink(missing_ok=True)
            shutil.rmtree(folder / LOGS, ignore_errors=True)
        write_plan(folder, plan)
        yield
    finally:
        lock.release()


def _refuse_unless_empty(folder: Path) -> None:
    if folder.exists() and any(path.name != _LOCK for path in folder.iterdir()):
        resume = "--resume to go on with its run, " * (folder / PLAN).exists()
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


def write_checkpoint(
    folder: Path, standing: Standing, weights: Array, best: Array, memory: dict[str, Array]
) -> None:
    tensors = {"weights": weights, "best": best} | {f"memory/{name}": array for name, array in memory.items()}
    write_tensors(folder / CHECKPOINT, tensors, {"format": FORMAT, **standing.model_dump(by_alias=True)})


def read_checkpoint(folder: Path) -> tuple[Standing, Array, Array, dict[str, Array]]:
    tensors, header = read_tensors(folder / CHECKPOINT, FORMAT)
    shapes = {tensors[name].shape if name in tensors else None for name in ("weights", "best")}
    if shapes not in [{(size,)} for size in AGENT_SIZES]:
        raise damaged(folder / CHECKPOINT, "it is no checkpoint")
    weights, best = tensors.pop("weights"), tensors.pop("best")
    return (
        Standing(**header),
        weights,
        best,
        {name.removeprefix("memory/"): array for name, array in tensors.items()},
    )
