"""Which seeds serve what. Reported seeds lie below all of these, so the three never overlap."""

import numpy as np

VALIDATION_SEED = 2**40
TRAINING_SEED = 2**41


def training_stream(*path: int) -> np.random.Generator:
    """The generator for one step of one training run. It depends on nothing else, so a run can resume."""
    return np.random.default_rng([TRAINING_SEED, len(path), *path])


def training_seeds(stream: np.random.Generator, count: int) -> list[int]:
    return stream.integers(TRAINING_SEED, 2**62, size=count).tolist()
