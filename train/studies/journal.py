"""Finished episodes, appended to a file as they come, so that an interrupted study resumes."""

import json
import os
from pathlib import Path
from typing import Any

from terminal_env.errors import InputError
from terminal_env.storage.formats import check_format
from terminal_env.storage.output import is_stream, naming_failures, write_bytes

FORMAT = 1
_KIND = "terminal-env episodes"

Figures = dict[str, float]


class Journal:
    """JSON lines: a header, then one line for each episode. Without a path, it only remembers."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self.episodes: dict[tuple[str, int], Figures] = {}  # by what was run, and seed
        if path is None:
            return
        if is_stream(path):
            raise InputError(f"{path} cannot be read back; give --checkpoint a plain file")
        if not path.is_file() or not path.stat().st_size:
            write_bytes(path, json.dumps({"format": FORMAT, "kind": _KIND}).encode() + b"\n")
        header, *lines = map(_parsed, path.read_bytes().splitlines())
        if header.get("kind") != _KIND:
            raise InputError(f"{path} is not a checkpoint of terminal-env; choose another --checkpoint")
        check_format(path, header, FORMAT)
        for line in lines:  # one that a kill cut short is skipped, and its episode is run again
            if line.keys() == {"run", "seed", "figures"}:
                self.episodes[line["run"], line["seed"]] = line["figures"]

    def add(self, run: str, episodes: dict[int, Figures]) -> None:
        self.episodes.update(((run, seed), figures) for seed, figures in episodes.items())
        if self._path is not None:
            with naming_failures(self._path), self._path.open("a", encoding="utf-8") as file:
                # The line break comes first, to end any line that was cut short.
                file.writelines(
                    "\n" + json.dumps({"run": run, "seed": seed, "figures": figures})
                    for seed, figures in episodes.items()
                )
                file.flush()
                os.fsync(file.fileno())


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}
