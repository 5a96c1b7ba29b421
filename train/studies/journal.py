"""Finished work, appended to a file as it comes, so that an interrupted study or `tune` resumes."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError
from terminal_env.storage.formats import check_format
from terminal_env.storage.locks import lock_file_beside, locked
from terminal_env.storage.output import is_stream, naming_failures, write_bytes

FORMAT = 1
_KIND = "terminal-env episodes"

Figures = dict[str, float]


class Journal:
    """JSON lines: a header, then one line for each episode. Without a path, it only remembers.

    For `tune`, a line holds a generation in place of an episode, or else the plan of the fit.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.episodes: dict[tuple[str, int], Figures] = {}  # by what was run, and seed
        self.plan: Any = None  # the last that was kept
        if path is None:
            return
        if is_stream(path):
            raise InputError(f"{path} cannot be read back; give --checkpoint a plain file")
        if not path.is_file() or not path.stat().st_size:
            write_bytes(path, json.dumps({"format": FORMAT, "kind": _KIND}).encode() + b"\n")
        header, *lines = map(_parsed, path.read_bytes().splitlines())
        if header.get("kind") != _KIND:
            raise InputError(f"{path} is not a checkpoint of terminal-env; move it, or choose another name")
        check_format(path, header, FORMAT)
        for line in lines:  # one that a kill cut short is skipped, and its episode is run again
            if _is_episode(line):
                self.episodes[line["run"], line["seed"]] = line["figures"]
            elif line.keys() == {"plan"}:
                self.plan = line["plan"]

    def add(self, run: str, episodes: dict[int, Figures]) -> None:
        self.episodes.update(((run, seed), figures) for seed, figures in episodes.items())
        self._append({"run": run, "seed": seed, "figures": figures} for seed, figures in episodes.items())

    def keep_plan(self, plan: dict[str, Any]) -> None:
        if plan != self.plan:
            self.plan = plan
            self._append([{"plan": plan}])

    def _append(self, lines: Iterable[dict[str, Any]]) -> None:
        if self.path is None:
            return
        with naming_failures(self.path), self.path.open("a", encoding="utf-8") as file:
            # The line break comes first, to end any line that was cut short.
            file.writelines("\n" + json.dumps(line) for line in lines)
            file.flush()
            os.fsync(file.fileno())


@contextmanager
def open_journal(checkpoint: Path | None, *outputs: Path | None) -> Iterator[Journal]:
    """Hold the journal and the outputs for this run alone.

    Without a `checkpoint`, the journal lies beside the first output, and goes once the block has ended well.
    """
    files = [output for output in outputs if output and not is_stream(output)]
    path = checkpoint or (files[0].with_name(f"{files[0].name}.partial") if files else None)
    if path and not is_stream(path):
        if path.resolve() in [file.resolve() for file in files]:
            raise InputError(f"{path} is needed for the checkpoint; give that output another name")
        files.append(path)
    with ExitStack() as locks:
        for file in files:
            locks.enter_context(locked(file, lock_file_beside(file)))
        journal = Journal(path)
        finished = False
        try:
            yield journal
            finished = True
        finally:
            is_worth_keeping = not finished and (journal.episodes or journal.plan is not None)
            if path and not checkpoint and not is_worth_keeping:
                path.unlink(missing_ok=True)


def _is_episode(line: dict[str, Any]) -> bool:
    kinds = {key: type(value) for key, value in line.items()}
    if kinds != {"run": str, "seed": int, "figures": dict}:
        return False
    return all(isinstance(figure, int | float) for figure in line["figures"].values())


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}
