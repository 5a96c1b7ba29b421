"""How many rows each table needs, for a scenario or for any terminal of a mix."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from terminal_env.adapters.choices import not_a_choice
from terminal_env.core.build import Model
from terminal_env.core.itinerary import itinerary_of
from terminal_env.core.steps import count_routes
from terminal_env.errors import InputError, whole_number
from terminal_env.tables.settings import ALL_OPTIONS, TableSettings


class TableSizes(NamedTuple):
    """The keys of the argument `table_sizes`."""

    trucks: int = 0
    cranes: int = 0
    jobs: int = 0
    calls: int = 0
    job_blocks: int = 0  # its columns, since its rows are those of `jobs`
    options: int = 0


class _MixLimits(NamedTuple):
    """No terminal of a mix has more. The first four are named after the scenario's keys."""

    quay_cranes: int
    yard_cranes: int
    trucks: int
    dispatch_window: int
    legal_routes: int
    job_blocks: int
    calls: int  # for untidy days this is no strict limit, but over twice the most in 2,000 draws


_MIX_LIMITS = {
    "mix": _MixLimits(12, 54, 144, 8, legal_routes=1296, job_blocks=54, calls=24),
    "mix-plain": _MixLimits(12, 54, 144, 8, legal_routes=1296, job_blocks=54, calls=12),
    "mix-windows": _MixLimits(12, 40, 120, 8, legal_routes=480, job_blocks=6, calls=24),
    "mix-days": _MixLimits(7, 27, 39, 8, legal_routes=28, job_blocks=1, calls=96),
    "mix-wide": _MixLimits(14, 60, 150, 8, legal_routes=1296, job_blocks=54, calls=256),
    "mix-agent": _MixLimits(14, 60, 150, 8, legal_routes=1296, job_blocks=54, calls=256),
}
# With any of these changed, a mix's terminals may have any route open.
_KEYS_THAT_OPEN_ROUTES = {
    "quay_cranes", "yard_cranes", "dispatch_window", "block_choices", "work_lists", "shared_blocks",
}  # fmt: skip


def sized_by(settings: TableSettings) -> list[str]:
    """The sizes that shape an observation under these settings."""
    names = ["trucks", "cranes", "jobs"] if settings.links else []
    names += [name for name in ("calls", "job_blocks") if name in settings.tables]
    return [*names, "options"] if settings.options == ALL_OPTIONS else names


def checked_sizes(sizes: Any) -> dict[str, int]:
    """The argument `table_sizes`, which need not name every table."""
    if not isinstance(sizes, Mapping):
        raise InputError(f"table_sizes must be a mapping such as {{'trucks': 60}}, not {sizes!r}")
    for name in sizes:
        if name not in TableSizes._fields:
            raise InputError(not_a_choice("table in table_sizes", name, TableSizes._fields))
    return {name: whole_number(f"table_sizes[{name!r}]", rows, 1) for name, rows in sizes.items()}


def largest(sizes: Iterable[TableSizes]) -> TableSizes:
    return TableSizes(*map(max, zip(*sizes, strict=True)))


def sizes_of(model: Model) -> TableSizes:
    """The jobs in sight are the next few of each list, or each crane's next one, and those of the trucks."""
    setup, cranes = model.setup, len(model.cranes)
    quays, yards, trucks = int(setup["quays"]), int(setup["yards"]), int(setup["trucks"])
    if setup["has_lists"]:
        listed_jobs = quays * int(setup["list_depth"])
        blocks = max(int(model.terminal.listed["sinks"].max(initial=setup["block_choices"])), 1)
        legal_routes = min(quays * int(setup["dispatch_window"]) * blocks, count_routes(quays, yards))
    else:
        listed_jobs = cranes
        blocks = max(int(setup["servers"].max()), 1)
        legal_routes = quays * int(setup["servers"].sum())
    calls = len(itinerary_of(model).parts)
    return TableSizes(trucks, cranes, trucks + listed_jobs, calls, blocks, legal_routes)


def sizes_of_mix(name: str, keys: Mapping[str, Any]) -> TableSizes:
    """`keys` are those that change each of its terminals."""
    usual = _MIX_LIMITS[name]
    given = {key: keys[key] for key in usual._fields[:4] if isinstance(keys.get(key), int)}
    most = usual._replace(**{key: max(value, getattr(usual, key)) for key, value in given.items()})
    quays, yards = most.quay_cranes, most.yard_cranes
    if keys.keys() & _KEYS_THAT_OPEN_ROUTES:
        most = most._replace(legal_routes=count_routes(quays, yards), job_blocks=yards)
    jobs = most.trucks + max(quays + yards, quays * most.dispatch_window)
    calls = -(-most.calls * quays // usual.quay_cranes)  # rounded up
    return TableSizes(most.trucks, quays + yards, jobs, calls, most.job_blocks, most.legal_routes)
