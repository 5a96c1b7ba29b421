"""Refusing what would not fit in the memory that this process can still get.

Memory is handed out lazily, so too large a batch would otherwise be killed minutes later.
"""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from terminal_env.errors import InputError

_ALWAYS_FITS_BYTES = 2**24  # for so little, the system is not asked
_CODE_BYTES = 2**27  # are kept free for compiling or loading the code at the first step

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


class Room(NamedTuple):
    """The memory that one limit leaves."""

    size_bytes: int
    limit: str  # for messages

    def __str__(self) -> str:
        return f"{self.limit} leaves {_amount(self.size_bytes)}"


def refuse_too_large(needed_bytes: int, what: str, cure: str) -> None:
    if room := _short_room(needed_bytes):
        raise InputError(f"{what} would take about {_amount(needed_bytes)}, and {room}; {cure}")


def refuse_too_many(size: int, each_bytes: int, made: int = 0) -> None:
    """For a batch of `size` environments, of which so many are `made` already."""
    if room := _short_room((size - made) * each_bytes):
        most = made + room.size_bytes // each_bytes
        if most == 0:
            refuse_too_large(each_bytes, "one environment", "take a smaller scenario or observation")
        raise InputError(
            f"num_envs is too large: each environment takes about {_amount(each_bytes)}, and {room}, "
            f"which hold at most {most:,}; ask for fewer"
        )


def _short_room(needed_bytes: int) -> Room | None:
    """The room that there is, if it is too little."""
    if needed_bytes <= _ALWAYS_FITS_BYTES:
        return None
    room = min(_rooms())
    room = room._replace(size_bytes=max(room.size_bytes - _CODE_BYTES, 0))
    return room if needed_bytes > room.size_bytes else None


def _rooms() -> Iterator[Room]:
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    yield Room(psutil.virtual_memory().total - used.rss, "this machine")
    for limit_bytes in _container_limits():
        yield Room(limit_bytes - used.rss, "this container's limit")
    if psutil.LINUX:  # other systems lack these limits, or do not enforce them
        for kind, used_bytes, name in (
            (psutil.RLIMIT_AS, used.vms, "ulimit -v"),
            (psutil.RLIMIT_DATA, used.data, "ulimit -d"),
        ):
            limit_bytes = process.rlimit(kind)[0]
            if limit_bytes != psutil.RLIM_INFINITY:
                yield Room(limit_bytes - used_bytes, name)


def _container_limits() -> Iterator[int]:
    """Those of this process's control group and of the groups above it, as Docker and SLURM set them."""
    own_groups = {"": "/", "memory": "/"}  # by controller; version 2 names none
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own_groups |= dict.fromkeys(controllers.split(","), group)
    for controller, file_name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(own_groups[controller].lstrip("/"))
        for group_path in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such group, or "max"
                yield int((_GROUPS / controller / group_path / file_name).read_text())


def _amount(size_bytes: int) -> str:
    for unit, unit_bytes in (("kB", 10**3), ("MB", 10**6), ("GB", 10**9), ("TB", 10**12)):
        if size_bytes < 1000 * unit_bytes:
            return f"{size_bytes / unit_bytes:.1f} {unit}"
    return f"{Decimal(size_bytes):.0e} bytes"  # it may be too large for a float
