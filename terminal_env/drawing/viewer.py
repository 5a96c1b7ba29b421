"""The environment's render modes."""

from typing import Any

from terminal_env.core.build import Model
from terminal_env.core.state import NONE, Array, Sim
from terminal_env.drawing.scene import Scene, clock, live_scene
from terminal_env.scenario.cranes_and_jobs import DIRECTIONS

_PAUSE_S = 0.1


class Viewer:
    def __init__(self, model: Model, render_mode: str) -> None:
        self._model, self._mode = model, render_mode
        self._window: Any = None
        if render_mode != "ansi":
            from terminal_env.drawing.picture import Painter

            self._painter = Painter(model, model.scenario.name)

    def show(self, sim: Sim) -> str | Array | None:
        scene = live_scene(self._model, sim)
        if self._mode == "ansi":
            return self._as_text(scene)
        frame = self._painter.paint(scene)
        if self._mode == "rgb_array":
            return frame
        self._display(frame)
        return None

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window.figure)

    def _display(self, frame: Array) -> None:
        from matplotlib import pyplot

        if self._window is None:
            figure = pyplot.figure(figsize=(frame.shape[1] / 100, frame.shape[0] / 100), dpi=100)
            axes = figure.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._window = axes.imshow(frame)
        self._window.set_data(frame)
        if self._window.figure.canvas.required_interactive_framework:  # without a screen, there is no window
            pyplot.pause(_PAUSE_S)

    def _as_text(self, scene: Scene) -> str:
        names = [crane.name for crane in self._model.cranes]
        lines = [f"{clock(scene.now_s)}  {scene.jobs_done} of {self._model.job_count} boxes moved"]
        for name, done, moves, stopped in zip(
            names, scene.moves_done, scene.moves, scene.stopped, strict=True
        ):
            lines.append(f"{name:<8} {done} of {moves} moves" + ", stopped" * bool(stopped))
        for number, truck in enumerate(scene.trucks, start=1):
            place = f"{'to' if truck.state == 'driving' else 'at'} {names[truck.goal]}"
            lines.append(
                f"YT{number:<6} {truck.state} {place}, "
                f"{'empty' if truck.load == NONE else DIRECTIONS[truck.load]}"
            )
        return "\n".join(lines) + "\n"
