"""`pooled`, `inventory` and `matching` have one half of their weights for lists, and one for quotas.

What is best differs between the two kinds of work, and a fit to one should not spoil the other. In the half
for quotas, each name begins with `QUOTA_PREFIX`.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from baselines.online.weights import QUOTA_PREFIX, Tunable
from terminal_env.compiler.jit import allocating_kernel
from terminal_env.core.observation import View
from terminal_env.core.records import Array
from terminal_env.deciding.episodes import Choose


class Halves(NamedTuple):
    first_guess: dict[str, float]  # the half for lists, and then that for quotas
    quotas_from: int  # where the second half begins
    places: Array  # (2, weights): where in both halves each weight lies, on lists and on quotas

    def tunable(
        self, choose: Choose, since_format_3: tuple[str, ...], since_format_4: tuple[str, ...]
    ) -> Tunable:
        """Files before format 4 have one set of weights, which serves as both halves."""
        quota_names = tuple(self.first_guess)[self.quotas_from :]
        return Tunable(
            choose,
            self.first_guess,
            for_quotas=slice(self.quotas_from, None),
            for_lists=slice(1, self.quotas_from),
            since_format_3=since_format_3,
            since_format_4=since_format_4 + quota_names,
        )


def halves_of(guess: dict[str, float], lists_only: Collection[str], quotas_only: Collection[str]) -> Halves:
    """A weight that lies in one half alone is read from there on both kinds of work."""
    on_lists = {name: value for name, value in guess.items() if name not in quotas_only}
    on_quotas = {QUOTA_PREFIX + name: value for name, value in guess.items() if name not in lists_only}
    place_of = {name: place for place, name in enumerate(on_lists | on_quotas)}
    list_places = [place_of[name if name in on_lists else QUOTA_PREFIX + name] for name in guess]
    quota_places = [place_of[name if name in lists_only else QUOTA_PREFIX + name] for name in guess]
    return Halves(on_lists | on_quotas, len(on_lists), np.array([list_places, quota_places]))


@allocating_kernel
def half_in_use(view: View, vector: Array, places: Array) -> Array:
    """The weights for the scenario's kind of work, in the order of the guess that `halves_of` was given.

    Pass the result on to another kernel. A record that views it would not keep it from being freed.
    """
    work = 0 if view.setup[0].has_lists else 1
    half = np.empty(places.shape[1], np.float32)
    for number in range(len(half)):
        half[number] = vector[places[work, number]]
    return half
