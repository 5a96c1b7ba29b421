"""A training run's folder: its plan, its checkpoint, its best agent and its logs."""

import shutil
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from agents.inference import WEIGHT_COUNT
from agents.storage import DESCRIPTION, TENSORS
from terminal_env.core.state import Array
from terminal_env.errors import InputError
from terminal_env.files.output import check_writable, write_json
from terminal_env.files.stored import damaged, read_json, read_tensors, write_tensors

FORMAT = 1
PLAN, CHECKPOINT, LOGS = "run.json", "checkpoint.safetensors", "tensorboard"
METHODS = ("imitation", "ppo", "es")

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Plan(BaseModel):
    """All that a run needs to go on, without the files that it started from."""

    recipe: str
    scenarios: list[dict[str, Any]]  # their keys; none for the mix
    methods: Annotated[
        list[tuple[Literal["imitation", "ppo", "es"], Positive]], Field(min_length=1)
    ]  # and shares
    teacher: str
    start: str | None
    seed: Annotated[int, Field(ge=0)]
    minutes: Positive | None
    steps: Annotated[int, Field(gt=0)] | None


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


def claim(folder: Path, plan: Plan, overwrite: bool) -> None:
    check_writable(folder / PLAN)
    if folder.exists() and any(folder.iterdir()) and not overwrite:
        resume = "--resume to go on with its run, " * (folder / PLAN).exists()
        raise InputError(
            f"{folder} is not empty; add {resume}--overwrite to train there anew, or choose another --out"
        )
    for name in (CHECKPOINT, TENSORS, DESCRIPTION):
        (folder / name).unlink(missing_ok=True)
    shutil.rmtree(folder / LOGS, ignore_errors=True)
    write_plan(folder, plan)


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
    if any(name not in tensors or tensors[name].shape != (WEIGHT_COUNT,) for name in ("weights", "best")):
        raise damaged(folder / CHECKPOINT, "it is no checkpoint")
    weights, best = tensors.pop("weights"), tensors.pop("best")
    return (
        Standing(**header),
        weights,
        best,
        {name.removeprefix("memory/"): array for name, array in tensors.items()},
    )
