"""Where the cranes stand in a picture: the quay along the top, the yard below it."""

import math

import numpy as np

from terminal_env.core.build import Model
from terminal_env.core.records import Array


def is_schematic(model: Model) -> bool:
    drawn = model.scenario.cranes is None and model.scenario.travel is not None
    return drawn or any(crane.x_m is None for crane in model.cranes)


def crane_places(model: Model) -> Array:
    """(cranes, 2), each from 0 to 1: along the quay, and away from it. The two axes are scaled apart."""
    quays, cranes = int(model.setup["quays"]), model.cranes
    if is_schematic(model):
        return _schematic(quays, len(cranes) - quays)
    places = np.array([(crane.x_m, crane.y_m) for crane in cranes], float)
    inland = places[quays:].mean(axis=0) - places[:quays].mean(axis=0)
    along = np.ptp(places[:quays], axis=0) if quays > 1 else np.abs(inland[::-1])
    if along[1] > along[0]:
        places, inland = places[:, ::-1], inland[::-1]
    places[:, 1] *= -1 if inland[1] < 0 else 1
    spans = np.ptp(places, axis=0)
    return np.where(spans > 0, (places - places.min(axis=0)) / np.maximum(spans, 1e-9), [0.5, 0.0])


def _schematic(quays: int, yards: int) -> Array:
    """Even rows, each centred."""
    rows = np.array_split(np.arange(yards), max(round(math.sqrt(yards / 2)), 1))
    places = [((index + 0.5) / quays, 0.0) for index in range(quays)]
    for number, row in enumerate(rows):
        places += [((index + 0.5) / len(row), (number + 1) / (len(rows) + 0.25)) for index in range(len(row))]
    return np.array(places)


def room(places: Array, largest: tuple[float, float]) -> tuple[float, float]:
    """The size of equal boxes round these places, at which hardly any two overlap."""
    gaps = np.abs(places[:, None] - places[None]) + np.diag(np.full(len(places), np.inf))[..., None]
    in_line = gaps[..., 1] < 0.3 * largest[1]
    width = float(
        np.clip(np.sort(np.where(in_line, gaps[..., 0], np.inf).min(axis=1))[len(places) // 4], 8, largest[0])
    )
    height = np.sort(np.where(gaps[..., 0] < 0.8 * width, gaps[..., 1], np.inf).min(axis=1))[len(places) // 4]
    return width, float(np.clip(height, 8, largest[1]))
