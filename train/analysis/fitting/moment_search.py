"""A search for the values with which a noisy simulation has the wanted moments.

It is the Gauss-Newton method in a trust region, on the logarithms of both. The gradients come from a
regression on all nearby trials, since single differences drown in the simulation's noise.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from terminal_env.core.records import Array
from train.studies.journal import Figures

_FIRST_REACH = 3.0  # how far a round may go, in steps
_NEARBY = 2.0  # a trial that is so many steps away has a quarter of the weight


class Unknown(NamedTuple):
    usual: float
    doubt: float  # the standard deviation of its logarithm, before the moments are seen
    least: float
    most: float
    step: float  # of its logarithm, for a difference that stands out from the noise


class Simulate(Protocol):
    def __call__(self, values: Mapping[str, float], thorough: bool) -> Figures:
        """Each of the wanted moments. A thorough trial has more episodes, and so less noise."""


class _Trial(NamedTuple):
    loss: float
    point: Array  # the logarithms of the values
    log_ratios: Array  # of each simulated moment to the wanted one
    reached: Figures


class MomentSearch:
    """It minimises the sum of the moments' squared misfits and the values' squared departures from usual."""

    def __init__(
        self,
        unknowns: Mapping[str, Unknown],
        wanted: Figures,
        simulate: Simulate,
        misfit: Callable[[str, float], float],
    ) -> None:
        self._names = list(unknowns)
        self._wanted = wanted
        self._simulate = simulate
        self._misfit = misfit
        usual, self._doubts, least, most, self._steps = np.reshape(list(unknowns.values()), (-1, 5)).T
        self._usual, self._least, self._most = np.log([usual, least, most])
        self._trials: list[_Trial] = []

    def run(self, rounds: int) -> tuple[dict[str, float], Figures]:
        """The values, and the moments that they give."""
        best = self._try(self._usual)
        if not self._names:
            return {}, best.reached
        reach = _FIRST_REACH
        for number in range(rounds):
            self._probe(best.point, side=(-1) ** number)
            move = self._proposal(best, reach) - best.point
            for share in (1.0, 0.5):
                self._try(best.point + share * move)
            found = min(self._trials, key=lambda trial: trial.loss)
            if found is best:
                reach /= 2
            best = found
            if np.all(abs(move) < self._steps / 2):
                break
        # The best of many noisy trials was partly lucky, so it is measured again and corrected.
        best = self._try(best.point, thorough=True)
        corrected = self._try(self._proposal(best, reach=1.0), thorough=True)
        best = min(best, corrected, key=lambda trial: trial.loss)
        return self._values(best.point), best.reached

    def _values(self, point: Array) -> dict[str, float]:
        return dict(zip(self._names, np.exp(point).tolist(), strict=True))

    def _misfits(self, point: Array, log_ratios: Array) -> Array:
        return np.r_[list(map(self._misfit, self._wanted, log_ratios)), (point - self._usual) / self._doubts]

    def _try(self, point: Array, thorough: bool = False) -> _Trial:
        reached = self._simulate(self._values(point), thorough)
        log_ratios = np.log([reached[name] / value for name, value in self._wanted.items()])
        trial = _Trial(float(np.sum(self._misfits(point, log_ratios) ** 2)), point, log_ratios, reached)
        if not thorough:
            self._trials.append(trial)
        return trial

    def _probe(self, point: Array, side: int) -> None:
        """Try a step in each value: to this side, or else to the side that has room."""
        for shift in side * np.diag(self._steps):
            has_room = np.all((self._least <= point + shift) & (point + shift <= self._most))
            self._try(point + shift if has_room else point - shift)

    def _jacobian(self, point: Array) -> Array:
        offsets = np.array([trial.point - point for trial in self._trials]) / self._steps
        log_ratios = np.array([trial.log_ratios for trial in self._trials])
        root_weights = 1 / (1 + np.sum(offsets**2, axis=1, keepdims=True) / _NEARBY**2)
        design = np.column_stack([offsets, np.ones(len(offsets))])
        coefficients = np.linalg.lstsq(root_weights * design, root_weights * log_ratios, rcond=None)[0]
        return coefficients[:-1].T / self._steps

    def _proposal(self, at: _Trial, reach: float) -> Array:
        """The best point within reach, if the moments followed the values linearly."""
        from scipy.optimize import least_squares  # slow to import

        jacobian = self._jacobian(at.point)
        lowest = np.maximum(self._least, at.point - reach * self._steps)
        highest = np.minimum(self._most, at.point + reach * self._steps)
        return least_squares(
            lambda point: self._misfits(point, at.log_ratios + jacobian @ (point - at.point)),
            np.clip(at.point, lowest, highest),
            bounds=(lowest, highest),
        ).x
