"""The environment's render modes."""

from typing import Any

from terminal_env.core.build import Model
from terminal_env.core.records import NONE, Array, Sim
from terminal_env.drawing.printable import printable_name
from terminal_env.drawing.scene import Scene, clock, counted_as, live_scene
from terminal_env.drawing.surroundings import Harbour, Yard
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

    def _vessel_lines(self, harbour: Harbour) -> list[str]:
        lines, waiting = [], harbour.waiting
        for vessel, name in enumerate(map(printable_name, self._model.vessel_names)):
            if harbour.due_s[vessel] > 0:
                state = f"due in {clock(harbour.due_s[vessel])}"
            elif vessel in harbour.alongside:
                state = "alongside"
            else:
                state = "waiting" if vessel in waiting else "gone"
            lines.append(f"{name:<8} {state}, {harbour.jobs_done[vessel]} of {harbour.jobs[vessel]} moves")
        return lines

    def _block_words(self, yard: Yard, crane: int) -> str:
        words = f", gantry at bay {yard.bay[crane]}" if self._model.scenario.blocks.bays > 1 else ""
        if yard.road_served[crane]:
            words += ", serving a road truck"
        if yard.road_waiting[crane]:
            words += f", {yard.road_waiting[crane]} waiting from the road"
        return words

    def _as_text(self, scene: Scene) -> str:
        names = [printable_name(crane.name) for crane in self._model.cranes]
        moved = f"{scene.jobs_done} of {self._model.job_count} {counted_as(self._model)} moved"
        lines = [f"{clock(scene.now_s)}  {moved}"]
        lines += self._vessel_lines(scene.harbour) if scene.harbour else []
        for crane, name in enumerate(names):
            line = f"{name:<8} {scene.moves_done[crane]} of {scene.moves[crane]} moves"
            if scene.yard and crane >= self._model.setup["quays"]:
                line += self._block_words(scene.yard, crane)
            lines.append(f"{line}, stopped" if scene.stopped[crane] else line)
        for number, truck in enumerate(scene.trucks, start=1):
            place = f"{'to' if truck.state == 'driving' else 'at'} {names[truck.goal]}"
            load = "empty" if truck.load == NONE else DIRECTIONS[truck.load]
            lines.append(f"YT{number:<6} {truck.state} {place}, {load}")
        return "\n".join(lines) + "\n"
