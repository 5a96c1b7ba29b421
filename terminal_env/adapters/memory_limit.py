"""How many environments fit in this machine's memory."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gymnasium import spaces

from terminal_env.adapters.config import EnvConfig
from terminal_env.core.build import Model
from terminal_env.errors import InputError

_BYTES_PER_OBSERVED_VALUE = 20  # the last and the next observation, and the batched space's bounds
_BYTES_PER_STREAM = 1200
_BYTES_PER_TABLES_ENV = 10_000  # two streams, and the headers of its arrays in Python and in compiled code
_ALWAYS_FITS_BYTES = 2**27
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def refuse_too_many(size: int, each: int) -> None:
    """Memory is handed out lazily, so too large a batch would otherwise be killed minutes later.

    `each` is the bytes that one environment takes.
    """
    if size * each > _ALWAYS_FITS_BYTES and size * each > (memory := memory_bytes()):
        raise InputError(
            f"num_envs is too large: each environment takes about {each / 1000:,.0f} kB, so this "
            f"machine's {memory / 1e9:.1f} GB hold at most {memory // each:,}; ask for fewer"
        )


def bytes_per_environment(config: EnvConfig, logged: bool) -> int:
    sim = config.model.new_sim(logged=logged)
    shared = 0 if config.model.setup["drawn_travel"] else sim.travel_s.nbytes
    state = sum(array.nbytes for array in sim[1:]) - shared
    observed = spaces.flatdim(config.observation_space())
    return state + 2 * sim.legal.nbytes + _BYTES_PER_OBSERVED_VALUE * observed + _BYTES_PER_STREAM


def bytes_per_tables_environment(models: Iterable[Model], observed: int, logged: bool) -> int:
    """`models` are the fixed scenarios, and `observed` is the number of values in an observation."""
    state = max((sum(array.nbytes for array in model.new_sim(logged)[1:]) for model in models), default=0)
    return state + _BYTES_PER_OBSERVED_VALUE * observed + _BYTES_PER_TABLES_ENV


def memory_bytes() -> int:
    """The machine's memory, or its container's if that is less."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no container, or "max"
            limits.append(int(Path(path).read_text()))
    return min(limits)
