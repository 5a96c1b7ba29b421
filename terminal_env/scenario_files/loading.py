"""From a preset's name, a TOML file or a scenario, and any changed keys, to a scenario."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError, InputWarning, listed, unknown
from terminal_env.scenario.keys import REPLACES, Scenario, given_keys, idle_keys, quiet_scenario
from terminal_env.scenario.presets import GROUPS, PRESETS
from terminal_env.scenario_files.changes import later_arrivals, layered, undotted
from terminal_env.scenario_files.plausibility import warn_of_drives
from terminal_env.scenario_files.terminal import read_named_files
from terminal_env.scenario_files.toml_file import FILE_KEYS, READING_KEYS, read_toml
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import names_files

ScenarioLike = str | os.PathLike[str] | Scenario

FORMAT = 1
PRESET_PREFIX = "preset:"  # names one preset where its bare name would be taken for the group
KEYS = (*Scenario.model_fields, *READING_KEYS)


def load_scenario(scenario: ScenarioLike = "default", **keys: Any) -> Scenario:
    """Load a preset or a scenario file, and change some of its keys.

    Args:
        scenario: A preset's name, the path of a TOML file, or a `Scenario`.
        **keys: The keys of docs/scenarios.md to change. As in a file, `cranes`, `jobs` and `travel` may name
            tables to read. A nested table such as `handling` is changed entry by entry, and a dotted key such
            as `**{"vessels.Ada": 600}` changes only its entry.

    Returns:
        The checked `Scenario`.

    Raises:
        InputError: A name, key or file is faulty. The message has a line for each fault.

    Warns:
        InputWarning: A changed key has no effect, or a file may not mean what it was taken to mean.

    Examples:
        >>> scenario = load_scenario("berth", trucks=16)
        >>> scenario.quay_cranes, scenario.trucks
        (4, 16)
    """
    return load_with_notes(scenario, keys)[0]


def load_with_notes(scenario: ScenarioLike, changes: dict[str, Any]) -> tuple[Scenario, Reading]:
    """The scenario, and how its files were understood."""
    reading, idle = Reading(), list[str]()
    loaded = read_scenario(scenario, changes, reading, idle)
    reading.workbooks.clear()
    reading.warnings += idle
    for line in reading.warnings:
        warnings.warn(line, InputWarning, stacklevel=3)
    return loaded, reading


def load_one_of_many(
    scenario: ScenarioLike, changes: dict[str, Any], idle: list[str] | None = None
) -> Scenario:
    """As `load_scenario`, but it does not warn of idle changes. It adds them to `idle`, if that is given."""
    reading = Reading()
    loaded = read_scenario(scenario, changes, reading, idle)
    for line in reading.warnings:
        warnings.warn(line, InputWarning, stacklevel=2)
    return loaded


def warn_of_idle_changes(by_scenario: Mapping[str, list[str]]) -> None:
    """Each remark comes once, and names its scenarios unless it holds for all."""
    for remark in dict.fromkeys(remark for remarks in by_scenario.values() for remark in remarks):
        names = [name for name, remarks in by_scenario.items() if remark in remarks]
        where = "" if len(names) == len(by_scenario) else f"in {listed(names)}, "
        warnings.warn(where + remark, InputWarning, stacklevel=2)


def read_scenario(
    scenario: ScenarioLike, changes: dict[str, Any], reading: Reading, idle: list[str] | None = None
) -> Scenario:
    """Warnings only go into `reading`, and those of changes without an effect into `idle`."""
    refuse_unknown_keys(changes)
    if isinstance(scenario, Scenario) and not changes:
        return scenario
    changes = undotted(changes)
    before, origin = _starting_keys(scenario, reading)
    _refuse_idle_changes(before, changes)
    keys = layered(before, changes)
    if keys.get("trucks", 0) is None:
        raise InputError(
            f"{origin or 'scenario'}: the number of trucks is missing; add a line such as trucks = 12"
        )
    from_files = [key for key in FILE_KEYS if names_files(keys.get(key))]
    arrivals = later_arrivals(before, changes)
    keys, distances = read_named_files(keys, reading, lambda part: _built(part, origin), origin, arrivals)
    loaded = _built(keys, origin)
    if loaded.travel is not None and not distances and "speed_mps" in keys:
        fault = "speed_mps has no effect, as travel is taken to hold seconds"
        cure = 'remove it, or if these are distances write travel = { file = "...", unit = "m" }'
        if "speed_mps" in changes and "travel" not in changes:
            raise InputError(f"{fault}; {cure}")
        if "speed_mps" not in changes and (("travel" not in changes and origin) or "travel" in from_files):
            reading.warn(f"{origin or 'scenario'}: {fault}; {cure}")
    warn_of_drives(loaded, from_files, reading)
    if idle is not None:
        # The scenario has a matrix of seconds by now, but the speed has made it from the file's distances.
        to_check = {key: value for key, value in changes.items() if not (distances and key == "speed_mps")}
        idle += idle_keys(loaded, before, to_check)
        idle += _idle_reading_keys(before, changes, reading)
    return loaded


def _idle_reading_keys(before: dict[str, Any], changes: dict[str, Any], reading: Reading) -> list[str]:
    changed = [key for key in READING_KEYS if key in changes and changes[key] != before.get(key)]
    remarks = []
    if "encoding" in changed and not (reading.files or reading.tallies):
        remarks.append("encoding has no effect, as the scenario names no table to read")
    if "timezone" in changed and reading.start is None:
        remarks.append("timezone has no effect, as the scenario has no start and no dated times")
    return remarks


def refuse_unknown_keys(keys: Iterable[str], others: Iterable[str] = ()) -> None:
    for key in keys:
        if key.partition(".")[0] not in KEYS:
            raise InputError(unknown("key", key, [*KEYS, *others]))


def _built(keys: dict[str, Any], origin: str) -> Scenario:
    try:
        return quiet_scenario(**keys)
    except InputError as error:
        prefix = f"{origin}: " if origin else ""
        raise InputError("\n".join(prefix + line for line in str(error).splitlines())) from None


def _starting_keys(scenario: ScenarioLike, reading: Reading) -> tuple[dict[str, Any], str]:
    """The keys before any change, and the file that they came from, if any."""
    if isinstance(scenario, Scenario):
        return given_keys(scenario), ""
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            f"scenario must be a preset's name, a TOML file or a Scenario, not {type(scenario).__name__}"
        )
    name = os.fspath(scenario)
    if name.startswith(PRESET_PREFIX) and (name := name.removeprefix(PRESET_PREFIX)) not in PRESETS:
        raise InputError(unknown("preset", name, PRESETS))
    if name in PRESETS:
        return {"name": name, **PRESETS[name]}, ""
    if os.path.isfile(name):
        return _file_keys(Path(name), reading), name
    if name in GROUPS:
        raise InputError(
            f"{name!r} is a group of scenarios, and one is needed here, such as {GROUPS[name][0]!r}"
        )
    if os.path.isdir(name) or name.lower().endswith(".toml") or os.sep in name:
        raise InputError(f"{name}: no such scenario file; give the path of a TOML file")
    raise InputError(unknown("scenario", name, [*PRESETS, *GROUPS]))


def _file_keys(path: Path, reading: Reading) -> dict[str, Any]:
    keys = read_toml(path, reading)
    version, base = keys.pop("format", FORMAT), keys.pop("base", None)
    try:
        if isinstance(version, str):
            raise InputError(
                f"format is the text {version!r}; write a number without quotes: format = {FORMAT}"
            )
        if version != FORMAT:
            raise InputError(
                f"its format is {version!r}, and this version reads format {FORMAT}; upgrade terminal-env"
            )
        refuse_unknown_keys(keys, ("base", "format"))
        if base is not None and not (isinstance(base, str) and base in PRESETS):
            raise InputError(f"base: {unknown('preset', base, PRESETS)}")
        if base is None and "cranes" in keys and "trucks" not in keys:
            keys["trucks"] = None  # refused later, unless a change supplies it
        _refuse_idle_changes(PRESETS[base or "default"], keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return layered({"name": path.stem, **PRESETS[base or "default"]}, keys)


def _refuse_idle_changes(keys: dict[str, Any], changes: dict[str, Any]) -> None:
    """A change that could have no effect is a mistake, and must not pass unseen."""
    for key, replaced in REPLACES.items():
        for other in replaced:
            if other in changes and changes.get(key, keys.get(key)) is not None:
                raise InputError(f"{other} has no effect when {key} is given; remove one of them")
    for key in ("site_m",) if names_files(keys.get("travel")) else ("site_m", "speed_mps"):
        if key in changes and "travel" not in changes and keys.get("travel") is not None:
            raise InputError(
                f"{key} has no effect, as this scenario's travel times do not come from positions; remove it"
            )
