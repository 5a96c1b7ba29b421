"""Random numbers and the distributions that turn them into seconds.

A number depends only on a key, a stream and an index. So an instance's handling times stay the
same when its fleet or its disturbances change, and an endless run of breakdowns needs no storage.
"""

import math

import numpy as np

from terminal_env.compiler.nonnegative import helper, routine
from terminal_env.core.records import CONSTANT, LOGNORMAL, TRIANGULAR, UNIFORM, Terminal

# Streams. Each crane's breakdowns have their own, from BREAKDOWNS up.
HANDLING, TRAVEL, NOISE, SHARES, LISTS, POLICY, UNDER_WAY, BREAKDOWNS = range(8)
# Above any crane's breakdowns. Each block's road trucks have their own, from ROAD_TRUCKS up.
RUNS, BAYS, TWINS, REHANDLES, SECOND_LIFT, CALLS, ROAD_TRUCKS = range(1024, 1031)
ROW_ORDER = 4096  # above any block's road trucks

REDRAW_TRIES = 16  # draws from UNDER_WAY, to find a duration longer than what has already gone by


def next_key(stream: np.random.Generator) -> np.uint64:
    """The one number from which the stream's next instance is drawn."""
    return np.uint64(stream.bit_generator.random_raw())


@helper
def uniform(key: np.uint64, stream: int, index: int) -> float:
    """A number strictly between 0 and 1, by SplitMix64."""
    bits = key + np.uint64((stream << 40) + index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) / 2.0**52


@helper
def whole_between(low: int, high: int, rank: float) -> int:
    """Each whole number from `low` to `high` is as likely."""
    return min(low + int(rank * (high - low + 1)), high)


@routine
def poisson_count(mean: float, rank: float) -> int:
    count, term = 0, math.exp(-mean)
    while rank > term > 0:
        rank -= term
        count += 1
        term *= mean / count
        if term < 1e-16 and count > mean:  # rounding could leave a rank that no term reaches
            break
    return count


@routine
def lognormal_factor(sigma: float, rank: float) -> float:
    """The quantile at `rank` of a lognormal with mean 1."""
    tail = min(rank, 1 - rank)
    spread = -2 * math.log(2 * tail)
    z = -math.sqrt(spread) * (1 - 1 / (1 + math.sqrt(spread) + 0.25 * spread) ** 0.9)
    for _ in range(3):  # Newton's method on the logarithm of the normal tail
        mass = 0.5 * math.erfc(-z / math.sqrt(2))
        z -= math.log(mass / tail) * mass * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    return math.exp(sigma * (z if rank < 0.5 else -z) - sigma * sigma / 2)


@helper
def quantile_s(terminal: Terminal, distribution_number: int, rank: float) -> float:
    distribution = terminal.distributions[distribution_number]
    if distribution.kind == UNIFORM:
        return distribution.low + rank * (distribution.high - distribution.low)
    if distribution.kind == CONSTANT:
        return distribution.mean_s
    if distribution.kind == LOGNORMAL:
        return distribution.mean_s * lognormal_factor(distribution.sigma, rank)
    if distribution.kind == TRIANGULAR:
        width = distribution.high - distribution.low
        if rank * width < distribution.mode - distribution.low:
            return distribution.low + math.sqrt(rank * width * (distribution.mode - distribution.low))
        return distribution.high - math.sqrt((1 - rank) * width * (distribution.high - distribution.mode))
    return terminal.samples[distribution.first + min(int(rank * distribution.count), distribution.count - 1)]
