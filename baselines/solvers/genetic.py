"""A genetic algorithm with a neural filter: our reconstruction of the paper's rival GN-LPT."""

from typing import NamedTuple

import numpy as np

from baselines.solvers.sequences import LONGEST, Search, Sequence
from terminal_env.core.records import Array
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule

_POPULATION, _OFFSPRING, _CROSSOVER = 24, 64, 0.3
_TRAITS, _HIDDEN, _RATE = 6, 12, 0.3


class _Offspring(NamedTuple):
    parent: Sequence
    ranks: Array
    first: int  # the first decision that may differ from the parent's
    traits: list[float]


class _Filter:
    """A small network that learns, during the search, which offspring will beat their parents."""

    def __init__(self, stream: np.random.Generator) -> None:
        self._inner, self._outer = stream.normal(0, 0.7, (_TRAITS, _HIDDEN)), np.zeros(_HIDDEN)

    def promise(self, traits: Array) -> Array:
        return 1 / (1 + np.exp(-np.tanh(traits @ self._inner) @ self._outer))

    def learn(self, traits: Array, improved: Array) -> None:
        hidden, errors = np.tanh(traits @ self._inner), (self.promise(traits) - improved) / len(traits)
        self._inner -= _RATE * traits.T @ (np.outer(errors, self._outer) * (1 - hidden**2))
        self._outer -= _RATE * errors @ hidden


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
    for decision, rank in search.changes(parent, 1):
        ranks = np.concatenate(
            [parent.ranks[:decision], (population[other] if crossed else parent).ranks[decision:]]
        )
        ranks[decision] = rank
        regret, later = parent.regrets[decision, rank], np.count_nonzero(ranks[decision + 1 :])
        traits = [
            1.0,
            place / len(population),
            2 * decision / len(ranks) - 1,
            crossed,
            np.log1p(regret),
            np.log1p(later),
        ]
        return _Offspring(parent, ranks, decision, traits)
    return None


def genetic_search(instance: Instance, seconds: float) -> Schedule:
    search = Search(instance, seconds)
    population, sieve = _first_generation(search), _Filter(search.stream)
    while search.running:
        by_objective = {each.objective_s: each for each in population}  # twins would crowd out the rest
        population = [by_objective[objective_s] for objective_s in sorted(by_objective)[:_POPULATION]]
        brood = [each for _ in range(_OFFSPRING) if search.running and (each := _breed(search, population))]
        if not brood:
            break
        traits = np.array([each.traits for each in brood])
        kept = np.argsort(-sieve.promise(traits), kind="stable")[: (len(brood) + 1) // 2]
        improved = []
        for parent, ranks, first, _ in (brood[index] for index in kept if search.running):
            population.append(search.vary(parent, ranks, first))
            improved.append(population[-1].objective_s < parent.objective_s)
        if improved:
            sieve.learn(traits[kept[: len(improved)]], np.array(improved))
    return search.schedule()
