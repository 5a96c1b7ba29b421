"""Whether a batch of tables fits in memory, where each environment may draw a scenario of its own."""

from collections.abc import Sequence

import numpy as np

from terminal_env.adapters.episode import Episode
from terminal_env.adapters.memory_limit import refuse_too_many
from terminal_env.adapters.memory_use import (
    NO_SHELL,
    Shell,
    drawn_scenario_bytes,
    mean_bytes,
    tables_episode_bytes,
)
from terminal_env.core.build import Model
from terminal_env.scenario.mix import MIXES
from terminal_env.tables.config import PreparedScenario, TablesConfig

_SMALL_BATCH = 64  # one of no more environments is judged by its own draws, which saves a sample's time
_MOST_SAMPLES = 256  # the scenarios by which a mix is judged
_CHECKS_AT = frozenset(4**power for power in range(2, 16))  # environments made


class MemoryGuard:
    """A user's function is never called for a sample, as it may count its calls. Its real draws serve."""

    def __init__(self, config: TablesConfig, size: int, mode: int) -> None:
        self._config, self._size, self._mode = config, size, mode
        self._knows_all_sources = True

    def check_ahead(self, shell: Shell) -> None:
        """Before anything is allocated. A source that cannot be sampled counts as nothing."""
        sizes_bytes, steps, chances = [], [], []
        for source in self._config.sources:
            models = self._sample(source)
            if not models:
                self._knows_all_sources = False
            sizes_bytes += [self._episode_bytes(model) for model in models] or [0]
            steps += [model.step_count for model in models] or [1]
            chances += [1 / len(models) for _ in models] or [1.0]
        refuse_too_many(self._size, mean_bytes(sizes_bytes, steps, chances) + self._observed_bytes(shell))

    def check_rest(self, episodes: Sequence[Episode], made: int) -> None:
        """During the first reset, where so many of the episodes have been made."""
        if self._knows_all_sources or made not in _CHECKS_AT:
            return
        models = [episode.model for episode in episodes[:made]]
        sizes_bytes = [self._episode_bytes(model) for model in models]
        each_bytes = mean_bytes(sizes_bytes, [model.step_count for model in models], [1.0] * made)
        refuse_too_many(self._size, each_bytes + self._observed_bytes(NO_SHELL), made)

    def _sample(self, source: object) -> list[Model]:
        if isinstance(source, PreparedScenario):
            return [source.model]
        if self._size > _SMALL_BATCH and callable(source) and any(source is mix for mix in MIXES.values()):
            stream = np.random.default_rng(0)
            return [self._config.model_of(source(stream)) for _ in range(min(self._size, _MOST_SAMPLES))]
        return []

    def _episode_bytes(self, model: Model) -> int:
        config = self._config
        total = tables_episode_bytes(model, self._mode, config.layout.options, config.schedule_in_info)
        is_shared = any(model is each.model for each in config.fixed_scenarios)
        return total if is_shared else total + drawn_scenario_bytes(model)

    def _observed_bytes(self, shell: Shell) -> int:
        return self._config.layout.observation_size.batched_bytes(self._mode, shell)
