"""A genetic algorithm with a neural filter: our reconstruction of the paper's rival GN-LPT.

The population starts from the longest-processing-time rule, applied at all decisions and then at fewer and
fewer. It breeds by mutation and one-point crossover. A small network, trained during the search, drops the
less promising half of the offspring without simulating them.
"""

from typing import NamedTuple

import numpy as np

from baselines.solvers.sequences import LONGEST, Search, Sequence
from terminal_env.core.records import Array
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule

_POPULATION, _OFFSPRING, _CROSSOVER = 24, 64, 0.3
_FEATURES, _HIDDEN, _LEARNING_RATE = 6, 12, 0.3


class _Offspring(NamedTuple):
    parent: Sequence
    ranks: Array
    first: int  # the first decision that may differ from the parent's
    features: list[float]  # what the filter judges it by


class _Filter:
    """A small network that learns, during the search, which offspring will beat their parents."""

    def __init__(self, stream: np.random.Generator) -> None:
        self._hidden_weights = stream.normal(0, 0.7, (_FEATURES, _HIDDEN))
        self._output_weights = np.zeros(_HIDDEN)

    def probability(self, features: Array) -> Array:
        return 1 / (1 + np.exp(-np.tanh(features @ self._hidden_weights) @ self._output_weights))

    def learn(self, features: Array, improved: Array) -> None:
        hidden = np.tanh(features @ self._hidden_weights)
        errors = (self.probability(features) - improved) / len(features)
        hidden_errors = np.outer(errors, self._output_weights) * (1 - hidden**2)
        self._hidden_weights -= _LEARNING_RATE * features.T @ hidden_errors
        self._output_weights -= _LEARNING_RATE * errors @ hidden


def _first_generation(search: Search) -> list[Sequence]:
    """The longest-processing-time rule at every decision, then at fewer and fewer."""
    population, jobs = [search.start], len(search.instance)
    for share in np.geomspace(1, 1 / jobs, _POPULATION - 1):
        if search.running:
            population.append(
                search.vary(search.start, np.where(search.stream.random(jobs) < share, LONGEST, 0), 0)
            )
    return population


def _breed(search: Search, population: list[Sequence]) -> _Offspring | None:
    """Mutate one decision of a parent, and sometimes take the later ones from another."""
    stream = search.stream
    place, other = stream.integers(len(population), size=(2, 2)).min(axis=1)  # tournaments of two
    parent, crossed = population[place], stream.random() < _CROSSOVER
    changes = search.changes(parent, 1)
    if not changes:
        return None
    decision, rank = changes[0]
    donor = population[other] if crossed else parent
    ranks = np.concatenate([parent.ranks[:decision], donor.ranks[decision:]])
    ranks[decision] = rank
    features = [
        1.0,
        place / len(population),
        2 * decision / len(ranks) - 1,
        crossed,
        np.log1p(parent.regrets[decision, rank]),
        np.log1p(np.count_nonzero(ranks[decision + 1 :])),
    ]
    return _Offspring(parent, ranks, decision, features)


def genetic_search(instance: Instance, seconds: float) -> Schedule:
    search = Search(instance, seconds)
    population, surrogate = _first_generation(search), _Filter(search.stream)
    while search.running:
        by_objective = {each.objective_s: each for each in population}  # copies would crowd out the rest
        population = [by_objective[objective_s] for objective_s in sorted(by_objective)[:_POPULATION]]
        attempts = (_breed(search, population) for _ in range(_OFFSPRING) if search.running)
        offspring = [each for each in attempts if each is not None]
        if not offspring:
            break
        features = np.array([each.features for each in offspring])
        kept = np.argsort(-surrogate.probability(features), kind="stable")[: (len(offspring) + 1) // 2]
        improved = []
        for parent, ranks, first, _ in (offspring[index] for index in kept if search.running):
            population.append(search.vary(parent, ranks, first))
            improved.append(population[-1].objective_s < parent.objective_s)
        if improved:
            surrogate.learn(features[kept[: len(improved)]], np.array(improved))
    return search.schedule()
