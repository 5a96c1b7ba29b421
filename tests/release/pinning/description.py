"""The description of a release."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

RECORDED = Path(__file__).parents[1] / "recorded"


class Pin:
    """Something that a user can observe, as `measure(release, *arguments, **keywords)` gives it.

    `rules` names the places at which `comparison.differences` is to compare in another way than usual.
    """

    def __init__(self, measure, *arguments, rules=None, **keywords):
        self._measure, self._arguments, self._keywords = measure, arguments, keywords
        self.rules = rules or {}

    def value(self, release):
        """As plain data, just as JSON gives it back."""
        return json.loads(json.dumps(self._measure(release, *self._arguments, **self._keywords)))


@dataclass(frozen=True)
class Release:
    """What a release offered and stored.

    Attributes:
        version: Its version, which also names its folder in recorded/.
        commit: The commit with which that folder was recorded.
        renamed: Today's name for each of its policies that has been refitted or retrained since.
        pins: Each entry of its expected file, by name.
        uses: What users do with its stored files, by name. Each is a function of the fixture `command`. It
            runs in a copy of the stored folder, and asserts what must come of it.
        store: A function of the release that writes the stored files into the working folder.
    """

    version: str
    commit: str
    renamed: Mapping[str, str]
    pins: Mapping[str, Pin]
    uses: Mapping[str, Callable] = field(default_factory=dict)
    store: Callable | None = None

    @property
    def stored(self):
        return RECORDED / self.version / "stored"

    @property
    def expected_file(self):
        return RECORDED / self.version / "expected.json"

    @cached_property
    def expected(self):
        return json.loads(self.expected_file.read_text())

    def present_name(self, policy):
        """The name that gives a policy's released behaviour today. It may be that of a rollout."""
        return "+".join(self.renamed.get(part, part) for part in policy.split("+"))
