"""A mean over episodes, and how far chance may have moved it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(values: ArrayLike) -> Estimate:
    """With its 95% interval, by Student's t. One value has an interval of no width."""
    from scipy.special import stdtrit  # slow to import

    sample = np.asarray(values, float)
    mean, count = float(sample.mean()), len(sample)
    margin = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1) / np.sqrt(count)) if count > 1 else 0.0
    return Estimate(mean, mean - margin, mean + margin)
