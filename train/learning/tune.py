"""Fitting a rule's weights with CMA-ES.

The search depends only on its seed and on its members' fitness. So a checkpoint holds no state of CMA-ES,
but each generation's fitness, and a fit resumes by going through those generations again without playing.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import cma
import numpy as np

from baselines.online.registry import RULES, TUNABLE
from terminal_env import __version__
from terminal_env.core.records import Array
from terminal_env.scenario.facts import facts_of
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario.mix import MIXES
from train.learning.excerpts import excerpt
from train.learning.population import Trial, log_objectives, new_trial, step_count
from train.learning.seeds import VALIDATION_SEED, training_stream
from train.studies.journal import Journal
from train.studies.workers import Workers

_POPULATION = 32  # members of a generation
_SMALL_POPULATION = 16  # the same, for a search of few weights
_FEW_WEIGHTS = 50  # so many, or fewer
_DECISIONS = 4800  # that each member makes in a generation
_LEAST_DECISIONS = 200  # that it makes on one scenario
_LONGEST_JOBS = 1800  # a longer scenario is fitted on in excerpts
_SIGMA = 0.15  # CMA-ES's first step size, from the shipped weights
_FRESH_SIGMA = 0.25  # and from a first guess

_VALIDATION_DECISIONS = 40_000  # on each given scenario
_FEWEST_EPISODES, _MOST_EPISODES = 4, 200  # the bounds on the episodes that make them
_VALIDATION_TERMINALS = 40  # drawn from a mix


@dataclass(frozen=True)
class Search:
    """Some of a rule's weights, and the scenarios on which they decide: given ones, or a mix."""

    name: str  # for messages, and for the file's list of what was fitted
    part: slice  # of the rule's weights
    scenarios: tuple[Scenario, ...] = ()
    mix: str = ""

    def training_trials(self, stream: np.random.Generator) -> list[Trial]:
        trials: list[Trial] = []
        for trial in self._new_trials(stream):
            trials.append(trial)
            if sum(each.decisions for each in trials) >= _DECISIONS and len(trials) >= self._fewest_trials:
                break
        return trials

    @property
    def _fewest_trials(self) -> int:
        return min(len(self.scenarios), 4)

    def _new_trials(self, stream: np.random.Generator) -> Iterator[Trial]:
        while self.mix:
            yield new_trial(MIXES[self.mix](stream), stream, _LEAST_DECISIONS)
        decisions = max(_DECISIONS // len(self.scenarios), _LEAST_DECISIONS)
        for number in stream.permutation(len(self.scenarios)):
            yield new_trial(excerpt(self.scenarios[number], stream, _LONGEST_JOBS), stream, decisions)

    def validation_trials(self) -> list[Trial]:
        if self.mix:
            drawn = islice(self._new_trials(np.random.default_rng(VALIDATION_SEED)), _VALIDATION_TERMINALS)
            counts = [(trial.scenario, len(trial.seeds)) for trial in drawn]
        else:
            counts = [(each, _validation_episodes(each)) for each in self.scenarios]
        return [Trial(each, list(range(VALIDATION_SEED, VALIDATION_SEED + count))) for each, count in counts]


def _validation_episodes(scenario: Scenario) -> int:
    return min(max(_VALIDATION_DECISIONS // step_count(scenario), _FEWEST_EPISODES), _MOST_EPISODES)


def searches_for(policy: str, scenarios: tuple[Scenario, ...], mix: str = "") -> list[Search]:
    """One for each set of weights that the scenarios, or else the mix, use."""
    tunable = TUNABLE[policy]
    if tunable.for_quotas == tunable.for_lists:
        return [Search("weights", tunable.for_lists, scenarios, mix)]
    on_lists = tuple(each for each in scenarios if facts_of(each).has_lists)
    on_quotas = tuple(each for each in scenarios if not facts_of(each).has_lists)
    searches = []
    if on_quotas or mix in ("mix", "mix-plain"):
        searches.append(Search("weights for quotas", tunable.for_quotas, on_quotas, mix and "mix-plain"))
    if on_lists or mix not in ("", "mix-plain"):
        list_mix = "mix-windows" if mix == "mix" else mix
        searches.append(Search("weights for lists", tunable.for_lists, on_lists, list_mix))
    return searches


class Fit(NamedTuple):
    """What all searches for one rule found."""

    weights: Array  # all of the rule's, fitted or not
    vs_shipped_pct: dict[str, float]  # on validation seeds, by search
    discarded: list[str]  # the searches that did not beat the shipped weights, which stay


@dataclass(frozen=True)
class Tuning:
    """With `fresh` it starts from the rule's first guess, and keeps whatever it finds."""

    policy: str
    generations: int
    seed: int
    fresh: bool
    workers: Workers
    journal: Journal = field(default_factory=Journal)  # of the generations that have been played

    def fit(self, searches: list[Search], advance: Callable[[], None]) -> Fit:
        shipped = RULES[self.policy].weights.astype(float).round(4)
        start = np.array(list(TUNABLE[self.policy].first_guess.values())) if self.fresh else shipped
        fit = Fit(shipped.copy(), {}, [])
        for search in searches:
            found = self._evolve(search, start, advance)
            costs = self._costs(np.array([shipped, found]), search.validation_trials()).mean(axis=0)
            fit.vs_shipped_pct[search.name] = 100 * float(np.expm1(costs[1] - costs[0]))
            if self.fresh or costs[1] < costs[0]:
                fit.weights[search.part] = found[search.part]
            else:
                fit.discarded.append(search.name)
        return fit

    def _costs(self, population: Array, trials: list[Trial]) -> Array:
        rule = TUNABLE[self.policy].rule(population)
        return np.array(self.workers.map(log_objectives, [(rule, trial) for trial in trials]))

    def _subject(self, search: Search) -> bytes:
        """A digest of all that a generation's fitness depends on, but for its number and its members."""
        scenarios = [each.model_dump_json() for each in search.scenarios]
        facts = __version__, self.policy, self.seed, search.mix, scenarios
        return hashlib.sha256(repr(facts).encode()).digest()

    def _fitness(self, search: Search, subject: bytes, generation: int, population: Array) -> list[float]:
        """Of each member; lower is better. A generation that the journal has is not played again."""
        run = hashlib.sha256(subject + population.astype(np.float32).tobytes()).hexdigest()[:32]
        members = [str(number) for number in range(len(population))]
        if list(self.journal.episodes.get((run, generation), ())) != members:
            costs = self._costs(population, search.training_trials(training_stream(self.seed, generation)))
            # A terminal with much to win has more of a say, but not so much that its noise drowns the others.
            scales = np.sqrt(costs.std(axis=1, keepdims=True) + 1e-3)
            fitness = (costs / scales).mean(axis=0).tolist()
            self.journal.add(run, {generation: dict(zip(members, fitness, strict=True))})
        return list(self.journal.episodes[run, generation].values())

    def _evolve(self, search: Search, start: Array, advance: Callable[[], None]) -> Array:
        """Each generation meets new instances."""
        normal = training_stream(self.seed).standard_normal
        size = _POPULATION if len(start[search.part]) > _FEW_WEIGHTS else _SMALL_POPULATION
        strategy = cma.CMAEvolutionStrategy(
            start[search.part],
            _FRESH_SIGMA if self.fresh else _SIGMA,
            {"popsize": size, "verbose": -9, "seed": np.nan, "randn": lambda *shape: normal(shape)},
        )
        population = np.tile(start, (size, 1))
        subject = self._subject(search)
        means = []
        for generation in range(self.generations):
            population[:, search.part] = members = strategy.ask()
            strategy.tell(members, self._fitness(search, subject, generation, population))
            means.append(strategy.mean.copy())
            advance()
        found = start.copy()
        found[search.part] = np.mean(means[len(means) * 2 // 3 :], axis=0)  # the mean wanders with the noise
        return found.round(4)
