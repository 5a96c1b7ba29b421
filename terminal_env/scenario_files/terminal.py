"""The files that a scenario's keys name, read into those keys."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from terminal_env.errors import InputError
from terminal_env.scenario.cranes_and_jobs import Crane
from terminal_env.scenario.keys import Scenario, listed_cranes
from terminal_env.scenario.presets import PAPER_TRAVEL
from terminal_env.scenario.vessels import Vessel
from terminal_env.scenario.yard import check_jobs_bays
from terminal_env.scenario_files.arrivals_and_stoppages import assign_vessels, read_stoppages, read_vessels
from terminal_env.scenario_files.changes import with_arrivals
from terminal_env.scenario_files.cranes import read_cranes
from terminal_env.scenario_files.jobs import read_jobs
from terminal_env.scenario_files.plausibility import warn_of_lifts
from terminal_env.scenario_files.quay_moves import Move
from terminal_env.scenario_files.samples import read_samples
from terminal_env.scenario_files.toml_file import FILE_KEYS, Keys, with_samples
from terminal_env.scenario_files.travel import read_travel
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import (
    FIELDS,
    Source,
    checked_encoding,
    names_files,
    read_columns,
    read_sources,
)
from terminal_env.spreadsheets.zones import Clock, named_timezone

Build = Callable[[Keys], Scenario]

_SITE_KEYS = ("quay_cranes", "yard_cranes", "shared_blocks", "cranes")
_NAMING_KEYS = ("handling", "breakdowns")  # they may name cranes, so they are checked last
_LIST_KEYS = ("dispatch_window", "max_ahead", "quay_window")  # they are refused without lists


def read_named_files(
    keys: Keys, reading: Reading, build: Build, origin: str, arrivals: Keys
) -> tuple[Keys, bool]:
    """Put each file's content in place of its name. Raises with all that is wrong in any of them.

    `arrivals` replace those that a file of vessels gives. Also returns whether travel was given as distances.
    """
    keys, problems, distances = dict(keys), reading.problems, False
    try:
        encoding = checked_encoding(keys.pop("encoding", None))
        reading.clock = Clock(named_timezone(keys.pop("timezone", None)))
        reading.start = _start(keys.pop("start", None), reading)
        reading.guessed = _texts("guessed", keys.pop("guessed", ()))
        reading.doubts = _texts("doubts", keys.pop("doubts", ()))
        reading.fitted = _texts("fitted", keys.pop("fitted")) if "fitted" in keys else None
        files = _sources(keys, encoding)
    except InputError as error:
        raise InputError(f"{origin}: {error}" if origin else str(error)) from None
    reading.files += [source.file for sources in files.values() for source in sources]

    @contextmanager
    def collected() -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for line in str(error).splitlines():
                problems.add(line)

    def samples(value: Any) -> list[float]:
        with collected():
            return read_samples(read_sources("samples", value, {}, encoding), reading)
        return []

    def handling_samples(value: Any) -> list[float]:
        times_s = samples(value)
        warn_of_lifts(reading.tallies[-1].label if times_s else "", times_s, reading)
        return times_s

    if "handling" in keys:
        keys["handling"] = with_samples(keys["handling"], handling_samples)
    keys = with_samples(keys, samples)
    cranes: tuple[Crane, ...] = ()
    with collected():
        if "cranes" in files:
            cranes = keys["cranes"] = read_cranes(files["cranes"], reading)
        elif files:
            cranes = _cranes_of(keys, build)
    with collected():
        if "vessels" in files:
            keys["vessels"] = read_vessels(files["vessels"], reading)
            if arrivals:
                keys["vessels"] = with_arrivals(keys["vessels"], arrivals)
    with collected():
        if "jobs" in files:
            keys |= _work(files, keys, cranes, reading, build)
    with collected():
        if "travel" in files and cranes:
            names = list(dict.fromkeys(crane.name for crane in cranes))
            speed_mps = _part(keys, build, "speed_mps").speed_mps
            keys["travel"], distances = read_travel(files["travel"][0], names, speed_mps, reading)
    with collected():
        if "stoppages" in files:
            keys["stoppages"] = read_stoppages(files["stoppages"], cranes, reading)
    if problems:
        unchecked = (*FILE_KEYS, *_NAMING_KEYS, *_LIST_KEYS)
        with collected():
            build({key: value for key, value in keys.items() if key not in unchecked})
    problems.raise_if_any()
    return keys, distances


def _sources(keys: Keys, encoding: str | None) -> dict[str, list[Source]]:
    """Takes the keys that name files out of `keys`."""
    named = {key: keys.pop(key) for key in FILE_KEYS if names_files(keys.get(key))}
    owners = {name: key for key in ("cranes", "jobs") for name in FIELDS[key]}
    shared = read_columns("columns", keys.pop("columns", None) or {}, owners)
    for name in shared:
        if owners[name] not in named:
            raise InputError(f"columns.{name} has no effect, as {owners[name]} names no file; remove it")
    return {
        key: read_sources(key, value, shared if key in owners.values() else {}, encoding)
        for key, value in named.items()
    }


def _work(
    files: dict[str, list[Source]], keys: Keys, cranes: tuple[Crane, ...], reading: Reading, build: Build
) -> Keys:
    """The jobs, and the vessels that they are for."""
    bays = _part(keys, build, "blocks").blocks.bays
    in_use = ["bay"] if bays > 1 else []
    if keys.get("vessels") or "vessels" in files:
        in_use.append("vessel")
    moves = read_jobs(files["jobs"], cranes, in_use, reading)
    work: Keys = {}
    vessels = None if "vessels" in files and "vessels" not in keys else _given_vessels(keys.get("vessels"))
    if moves and vessels is not None:
        work["vessels"] = _vessels_at_work(moves, vessels, reading)
    if bays == 1:
        _forget_coded_bays(moves)
    jobs = work["jobs"] = tuple(move.job for move in moves)
    check_jobs_bays(jobs, bays, lambda index: moves[index].where, reading.problems)
    for name in ("quay_s", "yard_s"):
        own_s = [getattr(job, name) for job in jobs if getattr(job, name) is not None]
        warn_of_lifts(f"{files['jobs'][0].file}, column {name}", own_s, reading)
    return work


def _vessels_at_work(moves: list[Move], vessels: tuple[Vessel, ...], reading: Reading) -> Any:
    """With none listed, the vessels that the jobs name are there from the start."""
    if not vessels and (names := dict.fromkeys(filter(None, (move.job.vessel for move in moves)))):
        vessels = tuple(map(Vessel, names))
        if len(names) > 1:
            reading.warn(
                f"all {len(names):,} vessels are there from the start; give their arrivals under [vessels]"
            )
    return assign_vessels(moves, vessels, reading) or None


def _forget_coded_bays(moves: list[Move]) -> None:
    """A pattern may need `{bay}` only to find where the block ends."""
    for move in moves:
        if move.job.bay is not None and not move.records.has("bay"):
            move.job = replace(move.job, bay=None)


def _given_vessels(value: Any) -> tuple[Vessel, ...] | None:
    """Those that a table or a list gives. None if they are faulty, which the scenario then reports."""
    if isinstance(value, dict) and "name" in value:
        value = [value]
    elif isinstance(value, dict):
        value = [{"name": name, "arrival_s": at} for name, at in value.items()]
    try:
        return TypeAdapter(tuple[Vessel, ...], config=ConfigDict(extra="forbid")).validate_python(value or ())
    except ValidationError:
        return None


def _part(keys: Keys, build: Build, key: str) -> Scenario:
    """A scenario with only this key, to have it checked before the files that depend on it."""
    return build({key: keys[key]} if key in keys else {})


def _cranes_of(keys: Keys, build: Build) -> tuple[Crane, ...]:
    """The cranes that keys give or generate, whatever else is still missing."""
    site = {key: keys[key] for key in _SITE_KEYS if key in keys}
    try:
        return listed_cranes(build(site | {"travel": PAPER_TRAVEL, "inbound": 0}))
    except InputError:  # perhaps no crane holds exports
        return listed_cranes(build(site | {"travel": PAPER_TRAVEL, "outbound": 0}))


def _start(value: Any, reading: Reading) -> datetime | None:
    """On the reading's clock."""
    if value is None:
        return None
    try:
        start = datetime.fromisoformat(str(value) if isinstance(value, date) else value)
        offset = start.utcoffset()
        times_s = reading.clock.convert(
            [stamps.since_epoch_s(start.replace(tzinfo=None))],
            [None if offset is None else offset.total_seconds()],
            ["start"],
            lambda _, words: reading.warn(f"start: {words}"),
        )
        return stamps.moment(times_s[0])
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"start: {value!r} is no date and time; write one such as 2025-03-31 22:00:00"
        ) from None


def _texts(key: str, value: Any) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) else value
    if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
        raise InputError(f'{key}: give a list of words, such as ["positions"], not {value!r}')
    return tuple(items)
