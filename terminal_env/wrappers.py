"""Wrappers for learners that want their observations in another shape."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from terminal_env.core.state import Array


class FlatObservationWithMask(gym.ObservationWrapper[Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Observations become {"observations": one flat Box, "action_mask": Box}, as RLlib expects.

    With `single_array`, they become one Box whose last `action_space.n` values are the mask.
    """

    def __init__(self, env: gym.Env[Any, Any], single_array: bool = False) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, single_array=single_array)
        super().__init__(env)
        self._single_array, self._masks = single_array, env.get_wrapper_attr("action_masks")
        boxes: dict[str, Any] = {
            "observations": spaces.flatten_space(env.observation_space),
            "action_mask": spaces.Box(0, 1, self._masks().shape, np.float32),
        }
        self.observation_space = (
            spaces.flatten_space(spaces.Tuple(boxes.values())) if single_array else spaces.Dict(boxes)
        )

    def observation(self, observation: dict[str, Array]) -> Any:
        flat = np.asarray(spaces.flatten(self.env.observation_space, observation))
        mask = self._masks().astype(np.float32)
        return (
            np.concatenate([flat, mask])
            if self._single_array
            else {"observations": flat, "action_mask": mask}
        )
