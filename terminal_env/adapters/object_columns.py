"""Columns of a batch's `infos` that hold text or other objects, which no tensor can hold.

Gymnasium's `NumpyToTorch`, like all its array conversions, fails on such a column. It picks a conversion by
a value's type, so these columns get a type of their own, which it hands on as it is.
"""

import sys
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np


class ObjectColumn(np.ndarray):
    """An array of objects, in all but its name."""


@cache
def _register(conversions: ModuleType) -> None:
    conversions.array_conversion.register(ObjectColumn, lambda column, xp, device=None: column)


def spare_from_conversion(infos: dict[str, Any]) -> None:
    """In a program that converts no arrays, the columns stay as `SyncVectorEnv` gives them."""
    conversions = sys.modules.get("gymnasium.wrappers.array_conversion")
    if conversions is None:
        return
    _register(conversions)
    for name, values in infos.items():
        if isinstance(values, dict):
            spare_from_conversion(values)
        elif values.dtype == object:
            infos[name] = values.view(ObjectColumn)
