"""Numba's private names. Where one is gone, public Numba does the work, with a warning."""

import warnings
from functools import cache
from typing import Any

import numba


def require(owner: Any, *names: str) -> None:
    """Setting a private name that Numba no longer reads would pass unseen, so look for it first."""
    for name in names:
        getattr(owner, name)


@cache
def fall_back(consequence: str, why: str) -> None:
    warnings.warn(
        f"terminal-env does not know the insides of Numba {numba.__version__} ({why}), so {consequence}. "
        "Results are the same. Install a Numba in the range that terminal-env declares.",
        RuntimeWarning,
        stacklevel=1,
    )
