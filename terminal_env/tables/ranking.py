"""The linear score that sorts the rows of the options.

The weights are part of the environment's version. `benchmarks/shortlist.py --fit` found them, by a logistic
regression on the choices of `matching` and the agent.
"""

import numpy as np

from terminal_env.deciding.columns import FEATURES, PRICED_FEATURES

_ON_QUOTAS = {"empty": -1, "detour": -1, "source_wait": -1, "sink_wait": -1}
_ON_LISTS = {"empty_drive": -1, "longer_drive": -1, "block_wait": -1, "early": -1, "depth": -1}

QUOTA_RANKING = np.array([_ON_QUOTAS.get(name, 0) for name in FEATURES], np.float32)
LIST_RANKING = np.array([_ON_LISTS.get(name, 0) for name in PRICED_FEATURES], np.float32)
