"""The arguments of `YardTruckDispatchTables`, checked, and the scenarios that follow from them."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from terminal_env.adapters.choices import check_flags
from terminal_env.adapters.config import refuse_unexpected
from terminal_env.adapters.memory_limit import refuse_too_large
from terminal_env.adapters.memory_use import runner_bytes, sim_bytes
from terminal_env.adapters.refusals import warn_of_no_effect
from terminal_env.adapters.rewards import RewardLike, checked_reward, is_priced, reward_factors
from terminal_env.adapters.scenario_sources import Source, loaded_sources
from terminal_env.core.build import Model, build_model
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import EpisodeRunner
from terminal_env.deciding.reward_parts import suits_sharp_prices
from terminal_env.errors import InputError
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES
from terminal_env.scenario_files.loading import ScenarioLike, load_one_of_many
from terminal_env.tables.layout import Layout
from terminal_env.tables.settings import DEFAULTS, TableSettings, checked_settings
from terminal_env.tables.sizes import TableSizes, checked_sizes, largest, sized_by, sizes_of, sizes_of_mix

DEFAULT_REWARD = "delay+dense"

# The environments of one scenario share a workspace, so no two can be stepped at once.
_NO_THREADS = (
    "is not for the tables, which one thread steps; leave it out, and to use more cores, "
    'run a batch in each of several processes, or give gym.make_vec vectorization_mode="async"'
)

_EXAMPLE_SIZES = TableSizes(trucks=60, cranes=40, jobs=140, calls=30, job_blocks=4, options=200)


class PreparedScenario(NamedTuple):
    """What the environments of one scenario share."""

    runner: EpisodeRunner  # for its model, its view and its workspace
    reward: Array  # (1,) REWARD_FACTORS

    @property
    def model(self) -> Model:
        return self.runner.model


class TablesConfig:
    """docs/tables.md explains the arguments. Any others are keys that change each scenario."""

    def __init__(
        self,
        scenarios: Source | Sequence[Source] = "mix",
        *,
        track: str = "features",
        order: str = DEFAULTS[0]["order"],
        options: int | str = DEFAULTS[0]["options"],
        tables: Sequence[str] | None = None,
        table_sizes: Mapping[str, int] | None = None,
        reward: RewardLike = DEFAULT_REWARD,
        reward_parts: bool = False,
        sharp_prices: bool = False,
        strict: bool = False,
        schedule_in_info: bool = False,
        text_in_info: bool = True,
        render_mode: str | None = None,
        **keys: Any,
    ) -> None:
        if "scenario" in keys:
            raise InputError("this environment takes scenarios=[...], not scenario")
        refuse_unexpected(
            keys, list(inspect.signature(TablesConfig).parameters)[:-1], {"threads": _NO_THREADS}
        )
        check_flags(
            reward_parts=reward_parts,
            sharp_prices=sharp_prices,
            strict=strict,
            schedule_in_info=schedule_in_info,
            text_in_info=text_in_info,
        )
        self.reward_parts, self.strict = bool(reward_parts), bool(strict)
        self.schedule_in_info, self.render_mode = bool(schedule_in_info), render_mode
        self.text_in_info, self._sharp_prices = bool(text_in_info), bool(sharp_prices)
        self._reward, self._keys = checked_reward(reward), keys
        settings = checked_settings(track, order, options, tables)
        given_sizes = checked_sizes({} if table_sizes is None else table_sizes)
        self._sources = [
            each if callable(each) else self._prepare(each) for each in loaded_sources(scenarios, keys)
        ]
        self.fixed_scenarios = [source for source in self._sources if isinstance(source, PreparedScenario)]
        self.only_scenario = (
            self.fixed_scenarios[0] if len(self.fixed_scenarios) == len(self._sources) == 1 else None
        )
        self.layout = Layout(settings, self._sizes(settings, given_sizes))
        for prepared in self.fixed_scenarios:
            self.layout.refuse_too_large(prepared.model)
        if idle := [name for name in given_sizes if name not in self.layout.sizes]:
            why = f"nothing that is observed has the size of {' or '.join(idle)}; add that table to tables"
            warn_of_no_effect("table_sizes", why + ', or for "options", give options="all"')
        if sharp_prices:
            self._warn_of_idle_prices()

    def _warn_of_idle_prices(self) -> None:
        all_are_fixed = len(self.fixed_scenarios) == len(self._sources)
        if not (is_priced(self._reward) or self.reward_parts):
            why = 'the reward does not count quay_delay_s; leave it out, or take a reward such as "delay"'
            warn_of_no_effect("sharp_prices", why)
        elif all_are_fixed and not any(each.reward["sharp_prices"][0] for each in self.fixed_scenarios):
            why = "no scenario here has work lists without stoppages and breakdowns; leave it out"
            warn_of_no_effect("sharp_prices", why)

    def draw_scenario(self, stream: np.random.Generator) -> PreparedScenario:
        """The scenario of an environment's next episode."""
        source = self._sources[stream.integers(len(self._sources))]
        if isinstance(source, PreparedScenario):
            return source
        return self._prepare_drawn(source(stream))

    def prepared_for(self, scenario: Scenario) -> PreparedScenario | None:
        """For restoring a snapshot. None if no episode here could have this scenario."""
        for prepared in self.fixed_scenarios:
            if prepared.model.scenario == scenario:
                return prepared
        may_be_drawn = (
            any(map(callable, self._sources)) and load_one_of_many(scenario, self._keys) == scenario
        )
        return self._prepare_drawn(scenario) if may_be_drawn else None

    @property
    def sources(self) -> Sequence[Any]:
        """Each is a `PreparedScenario`, or a function that draws a scenario."""
        return self._sources

    def model_of(self, scenario: ScenarioLike) -> Model:
        return build_model(load_one_of_many(scenario, self._keys))

    def _prepare_drawn(self, scenario: ScenarioLike) -> PreparedScenario:
        prepared = self._prepare(load_one_of_many(scenario, self._keys))
        self.layout.refuse_too_large(prepared.model)
        return prepared

    def _prepare(self, scenario: Scenario) -> PreparedScenario:
        model = build_model(scenario)
        refuse_too_large(
            runner_bytes(model) + sim_bytes(model, logged=True),
            f"one environment of scenario {model.scenario.name!r}",
            "take fewer jobs or cranes",
        )
        factors = reward_factors(self._reward, model)
        factors["sharp_prices"] = self._sharp_prices and suits_sharp_prices(model.scenario)
        return PreparedScenario(EpisodeRunner(model), factors)

    def _sizes(self, settings: TableSettings, given: dict[str, int]) -> TableSizes:
        missing = [name for name in sized_by(settings) if name not in given]
        if not missing:
            return TableSizes(**given)
        return largest(self._sizes_of_source(source, missing) for source in self._sources)._replace(**given)

    def _sizes_of_source(self, source: Any, missing: list[str]) -> TableSizes:
        if isinstance(source, PreparedScenario):
            return sizes_of(source.model)
        for name, draw in MIXES.items():
            if draw is source:
                return sizes_of_mix(name, self._keys)
        example = {name: getattr(_EXAMPLE_SIZES, name) for name in missing}
        raise InputError(
            "the tables have a fixed size, and a function in scenarios may draw any terminal; "
            f"say how many rows the largest needs, as in table_sizes={example}"
        )
