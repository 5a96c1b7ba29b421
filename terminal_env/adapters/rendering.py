"""The render modes, for any number of episodes."""

from collections.abc import Sequence
from typing import Any

from terminal_env.adapters.episode import Episode
from terminal_env.errors import InputError, unknown

RENDER_MODES = ("ansi", "rgb_array", "human")
METADATA: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": 10}


def check_render_mode(render_mode: str | None) -> None:
    if render_mode is not None and render_mode not in RENDER_MODES:
        raise InputError(unknown("render_mode", render_mode, RENDER_MODES))


class Renderer:
    """Keeps a viewer for each scenario that is being played."""

    def __init__(self) -> None:
        self._viewers: dict[int, Any] = {}  # by the id of the model, which the viewer keeps alive

    def __reduce__(self) -> tuple[Any, ...]:  # a window cannot be copied
        return Renderer, ()

    def frames(self, episodes: Sequence[Episode], render_mode: str) -> list[Any]:
        from terminal_env.drawing.viewer import Viewer

        models = {id(episode.model): episode.model for episode in episodes}
        for finished in self._viewers.keys() - models.keys():
            self._viewers.pop(finished).close()
        for new in models.keys() - self._viewers.keys():
            self._viewers[new] = Viewer(models[new], render_mode)
        return [self._viewers[id(episode.model)].show(episode.sim) for episode in episodes]

    def close(self) -> None:
        while self._viewers:
            self._viewers.popitem()[1].close()
