"""A scene as a picture. Lengths are pixels."""

from collections import Counter
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from terminal_env.core.build import Model
from terminal_env.core.state import NONE, Array
from terminal_env.drawing import palette
from terminal_env.drawing.layout import crane_places, is_schematic, room
from terminal_env.drawing.palette import INK, shortened
from terminal_env.drawing.scene import Scene, Truck, clock

WIDTH, HEIGHT = 640, 512
_FINENESS = 2  # drawn larger and reduced, for smooth edges
_TITLE_Y, _SHORE_Y, _LANE_Y, _LEGEND_Y = 32, 108, 128, HEIGHT - 28
_APRON = 88
_BLOCKS = {"import": "#BFDCEE", "export": "#F8E0AE", "yard": "#C4E6DA"}
_LAND, _WATER, _HULL = "#F6F5F2", "#D7EAF5", "#5B6770"


@cache
def _font(size: float) -> ImageFont.FreeTypeFont:
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(str(path), size * _FINENESS)  # Pillow 10.0 and 10.1 take no Path


class _Pen:
    def __init__(self, image: Image.Image) -> None:
        self._draw = ImageDraw.Draw(image)

    def box(
        self,
        x: float,
        y: float,
        width: float,
        height: float,
        fill: str,
        outline: str | None = None,
        radius: float = 0,
    ) -> None:
        """A rectangle round its centre."""
        corners = [
            round(_FINENESS * value)
            for value in (x - width / 2, y - height / 2, x + width / 2, y + height / 2)
        ]
        self._draw.rounded_rectangle(corners, radius * _FINENESS, fill, outline, _FINENESS)

    def bar(self, x: float, y: float, width: float, height: float, share: float) -> None:
        self.box(x, y, width, height, "white")
        if share > 0:
            self.box(x - width * (1 - share) / 2, y, width * share, height, palette.GREEN)

    def cross(self, x: float, y: float, size: float) -> None:
        self.box(x, y, 2 * size, 2 * size, palette.VERMILION, "white", size)
        for slant in (0.45 * size, -0.45 * size):
            ends = x - abs(slant), y - slant, x + abs(slant), y + slant
            self._draw.line([_FINENESS * value for value in ends], "white", 2 * _FINENESS)

    def text(self, x: float, y: float, text: str, size: float, anchor: str = "mm", fill: str = INK) -> None:
        self._draw.text((_FINENESS * x, _FINENESS * y), text, fill, _font(size), anchor)


class Painter:
    """Paints the scenes of one scenario."""

    def __init__(self, model: Model, title: str) -> None:
        self._model, self._quays = model, int(model.setup["quays"])
        margin = np.clip(260 / np.sqrt(len(model.cranes)), 30, 90)
        corner = np.array([margin, _LANE_Y])
        self._places = corner + crane_places(model) * ([WIDTH - margin, _LEGEND_Y - 0.7 * margin] - corner)
        quay_ys, yard_ys = self._places[: self._quays, 1], self._places[self._quays :, 1]
        apron = quay_ys.max() + _APRON
        if quay_ys.max() <= yard_ys.min() < apron < yard_ys.max():  # make room for the queues at the quay
            yard_ys[:] = np.interp(yard_ys, [yard_ys.min(), yard_ys.max()], [apron, yard_ys.max()])
        self._quay_width = 0.85 * room(self._places[: self._quays], (56, 56))[0]
        width, height = room(self._places[self._quays :], (130, 80))
        self._block = 0.76 * width, 0.52 * height
        self._stops = self._places.copy()  # where a truck stands to be served
        self._truck = float(np.clip(0.3 * min(height, self._quay_width), 3, 9))
        self._stops[self._quays :, 1] -= self._block[1] / 2 + 0.75 * self._truck
        self._background = self._paint_background(title)

    def paint(self, scene: Scene) -> Array:
        """(HEIGHT, WIDTH, 3) uint8."""
        image = self._background.copy()
        pen, jobs = _Pen(image), self._model.job_count
        pen.text(WIDTH - 10, _TITLE_Y / 2, clock(scene.now_s), 16, "rm")
        pen.text(
            WIDTH - 96,
            _TITLE_Y / 2,
            "finished" if scene.jobs_done == jobs else f"{scene.jobs_done:,} / {jobs:,} boxes",
            12,
            "rm",
        )
        pen.bar(WIDTH / 2, _TITLE_Y, WIDTH, 4, scene.jobs_done / jobs)
        for number, (x, y) in enumerate(self._places):
            share = scene.moves_done[number] / scene.moves[number] if scene.moves[number] else 1.0
            width, height = self._block
            if number < self._quays:
                pen.bar(x, y - 29, 0.8 * self._quay_width, 4, share)
            else:
                pen.bar(x, y + 0.3 * height, 0.84 * width, min(4, 0.2 * height), share)
            if scene.stopped[number]:
                pen.cross(
                    *((x, y - 58) if number < self._quays else (x + 0.4 * width, y - 0.2 * height)),
                    self._truck,
                )
        standing: Counter[int] = Counter()
        for truck in sorted(
            scene.trucks, key=lambda truck: (truck.state == "idle", truck.state != "served", truck.since_s)
        ):
            if truck.state == "driving":
                self._paint_truck(pen, *self._on_the_way(truck), truck.load)
                continue
            x, y = self._stops[truck.goal]
            turn = standing[truck.goal] = max(standing[truck.goal], truck.state != "served")
            standing[truck.goal] += 1
            step = (0, 1.25) if truck.goal < self._quays else (-2.05, 0)
            self._paint_truck(
                pen,
                x + turn * step[0] * self._truck,
                y + turn * step[1] * self._truck,
                False,
                truck.load,
                truck.state,
            )
        return np.array(image.reduce(_FINENESS))

    def _on_the_way(self, truck: Truck) -> tuple[float, float, bool]:
        """A place on a path along the lanes between blocks, and whether it runs up or down there."""
        (start_x, start_y), (goal_x, goal_y) = self._stops[[truck.origin, truck.goal]]
        inland_x, other_x = (goal_x, start_x) if goal_y > start_y else (start_x, goal_x)
        lane_x = inland_x + (0.64 if other_x >= inland_x else -0.64) * self._block[0] * (start_y != goal_y)
        xs, ys = np.array([start_x, lane_x, lane_x, goal_x]), np.array([start_y, start_y, goal_y, goal_y])
        along = np.cumsum(np.abs(np.diff(xs, prepend=start_x)) + np.abs(np.diff(ys, prepend=start_y)))
        here = truck.share * along[-1]
        return (
            float(np.interp(here, along, xs)),
            float(np.interp(here, along, ys)),
            along[1] < here < along[2],
        )

    def _paint_truck(
        self, pen: _Pen, x: float, y: float, upright: bool, load: int, state: str = "driving"
    ) -> None:
        size = (self._truck, 1.8 * self._truck) if upright else (1.8 * self._truck, self._truck)
        if state == "queuing":
            pen.box(x, y, size[0] + 3, size[1] + 3, palette.VERMILION, None, 2)
        pen.box(
            x,
            y,
            *size,
            "white" if load == NONE else palette.DIRECTION[load],
            palette.GREY if state == "idle" else INK,
            1,
        )

    def _paint_background(self, title: str) -> Image.Image:
        image = Image.new("RGB", (_FINENESS * WIDTH, _FINENESS * HEIGHT), _LAND)
        pen, quay_xs = _Pen(image), self._places[: self._quays, 0]
        pen.box(WIDTH / 2, _SHORE_Y / 2, WIDTH, _SHORE_Y, _WATER)
        pen.box(
            (quay_xs.min() + quay_xs.max()) / 2,
            62,
            min(np.ptp(quay_xs) + 110, WIDTH + 30),
            38,
            _HULL,
            None,
            19,
        )
        for index, x in enumerate(np.arange(quay_xs.min() - 24, quay_xs.max() + 25, 16)):
            for row in range(3):
                pen.box(x, 53 + 9 * row, 14, 7, _BLOCKS["import" if (index + row) % 3 else "export"])
        for y, band in ((_TITLE_Y / 2, _TITLE_Y), ((_LEGEND_Y + HEIGHT) / 2, HEIGHT - _LEGEND_Y)):
            pen.box(WIDTH / 2, y, WIDTH, band, "white")
        pen.text(
            10, _TITLE_Y / 2, shortened(title, 30) + " (schematic)" * is_schematic(self._model), 15, "lm"
        )
        for crane, (x, y) in zip(self._model.cranes, self._places, strict=True):
            width, height = (self._quay_width, 22) if crane.kind == "quay" else self._block
            if crane.kind == "quay":
                pen.box(x, y - 56, min(5, width / 3), 56, INK)
                y -= 21.0
            pen.box(x, y, width, height, INK if crane.kind == "quay" else _BLOCKS[crane.kind], None, 2)
            if width >= 24 and height >= 14:
                size, shift, colour = (
                    min(10, width / 3.4),
                    3 if crane.kind == "quay" else -0.12 * height,
                    "white" if crane.kind == "quay" else INK,
                )
                pen.text(x, y + shift, shortened(crane.name, int(width / size / 0.64)), size, fill=colour)
        self._paint_legend(pen)
        return image

    def _paint_legend(self, pen: _Pen) -> None:
        kinds = {crane.kind for crane in self._model.cranes}
        entries = [
            ("empty", "white", INK),
            ("inbound", palette.BLUE, INK),
            ("outbound", palette.ORANGE, INK),
            ("queuing", "white", palette.VERMILION),
        ]
        entries += [
            (kind.replace("yard", "shared"), fill, fill) for kind, fill in _BLOCKS.items() if kind in kinds
        ]
        x, y = 18.0, (_LEGEND_Y + HEIGHT) / 2
        for label, fill, outline in entries:
            pen.box(x, y, 16, 9, fill, outline, 1)
            pen.text(x + 12, y, label, 10, "lm")
            x += 36 + 5.8 * len(label)
        if self._model.setup["stoppages"]:
            pen.cross(x, y, 6)
            pen.text(x + 10, y, "stopped", 10, "lm")
