import numpy as np
import pytest

from baselines import make_policy
from terminal_env import InputError, YardTruckDispatchEnv


@pytest.mark.parametrize("budget", [1, 2000])
def test_rollout_obeys_the_callers_mask(budget):
    env = YardTruckDispatchEnv("paper-1")
    policy, (observation, _) = make_policy("rollout", env, budget=budget), env.reset(seed=0)
    while (masks := env.action_masks()).any():
        favourite = policy.predict(observation)[0]
        masks[favourite] = masks.sum() == 1
        action = policy.predict(observation, action_masks=masks)[0]
        assert masks[action] and policy.predict(observation)[0] == favourite
        observation = env.step(action)[0]
    with pytest.raises(InputError, match="action_masks has shape"):
        policy.predict(env.reset()[0], action_masks=np.ones(3))
