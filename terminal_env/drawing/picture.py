"""A scene as a picture. Lengths are pixels."""

from collections import Counter
from functools import cache
from itertools import groupby
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from terminal_env.core.build import Model
from terminal_env.core.records import NONE, Array
from terminal_env.drawing import palette
from terminal_env.drawing.layout import crane_places, is_schematic, room
from terminal_env.drawing.palette import INK, shortened
from terminal_env.drawing.scene import Scene, Truck, clock, counted_as
from terminal_env.drawing.surroundings import Harbour, Yard

WIDTH, HEIGHT = 640, 512
_FINENESS = 2  # drawn larger and reduced, for smooth edges
_TITLE_Y, _SHORE_Y, _LANE_Y, _LEGEND_Y = 32, 108, 128, HEIGHT - 28
_APRON = 88
_SHIP_Y = 62
_MOST_ROAD_TRUCKS = 4  # drawn in a queue; a longer one gets its number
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
        edges = x - width / 2, y - height / 2, x + width / 2, y + height / 2
        corners = [round(_FINENESS * edge) for edge in edges]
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
        road_queue = 12 if model.scenario.blocks.gate_per_hour else 0
        bottom = _LEGEND_Y - 0.7 * margin - road_queue
        self._places = corner + crane_places(model) * ([WIDTH - margin, bottom] - corner)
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
        self._title = title
        self._background: tuple[tuple[int, ...] | None, Image.Image] | None = None  # by the vessels alongside

    def paint(self, scene: Scene) -> Array:
        """(HEIGHT, WIDTH, 3) uint8."""
        alongside = scene.harbour.alongside if scene.harbour else None
        if self._background is None or self._background[0] != alongside:
            self._background = alongside, self._paint_background(alongside)
        image = self._background[1].copy()
        pen, jobs = _Pen(image), self._model.job_count
        pen.text(WIDTH - 10, _TITLE_Y / 2, clock(scene.now_s), 16, "rm")
        progress = f"{scene.jobs_done:,} / {jobs:,} {counted_as(self._model)}"
        pen.text(WIDTH - 96, _TITLE_Y / 2, "finished" if scene.jobs_done == jobs else progress, 12, "rm")
        pen.bar(WIDTH / 2, _TITLE_Y, WIDTH, 4, scene.jobs_done / jobs)
        if scene.harbour:
            self._paint_waiting_vessels(pen, scene.harbour)
        if scene.yard:
            self._paint_yard(pen, scene.yard)
        for number, (x, y) in enumerate(self._places):
            share = scene.moves_done[number] / scene.moves[number] if scene.moves[number] else 1.0
            width, height = self._block
            if number < self._quays:
                pen.bar(x, y - 29, 0.8 * self._quay_width, 4, share)
                cross_at = x, y - 58
            else:
                pen.bar(x, y + 0.3 * height, 0.84 * width, min(4, 0.2 * height), share)
                cross_at = x + 0.4 * width, y - 0.2 * height
            if scene.stopped[number]:
                pen.cross(*cross_at, self._truck)
        self._paint_trucks(pen, scene.trucks)
        return np.array(image.reduce(_FINENESS))

    def _paint_trucks(self, pen: _Pen, trucks: list[Truck]) -> None:
        """At each crane stand the truck that is served, then the queue, and then the idle ones."""
        standing: Counter[int] = Counter()
        for truck in sorted(trucks, key=lambda it: (it.state == "idle", it.state != "served", it.since_s)):
            if truck.state == "driving":
                self._paint_truck(pen, *self._on_the_way(truck), truck)
                continue
            turn = max(standing[truck.goal], 0 if truck.state == "served" else 1)
            standing[truck.goal] = turn + 1
            step = np.array((0, 1.25) if truck.goal < self._quays else (-2.05, 0))
            x, y = self._stops[truck.goal] + turn * step * self._truck
            self._paint_truck(pen, x, y, False, truck)

    def _paint_waiting_vessels(self, pen: _Pen, harbour: Harbour) -> None:
        if names := [self._model.vessel_names[vessel] for vessel in harbour.waiting]:
            pen.text(6, _TITLE_Y + 7, shortened(f"waiting: {', '.join(names)}", 100), 9, "lm")

    def _paint_yard(self, pen: _Pen, yard: Yard) -> None:
        """Road trucks stand on a block's landward side, and yard trucks on the other."""
        (width, height), bays, size = self._block, self._model.scenario.blocks.bays, 0.75 * self._truck
        for crane in range(self._quays, len(self._places)):
            x, y = self._places[crane]
            gantry_x = x + 0.94 * width * ((yard.bay[crane] - 0.5) / bays - 0.5)
            road_y = y + height / 2 + 0.8 * size
            if bays > 1:
                for middle, length in ((-0.4, 0.2), (0.28, 0.44)):  # the block's name lies between
                    pen.box(gantry_x, y + middle * height, min(2, width / 12), length * height, _HULL)
                for side in (-1, 1):
                    pen.box(gantry_x, y + side * height / 2, min(8, width / 4), 2.5, INK)
            if yard.road_served[crane]:
                pen.box(gantry_x, road_y, 1.8 * size, size, palette.PURPLE, INK, 1)
            waiting, queue_y = int(yard.road_waiting[crane]), road_y + 1.3 * size
            for turn in range(1 if waiting > _MOST_ROAD_TRUCKS else waiting):
                queue_x = x + width / 2 - (0.9 + 2.1 * turn) * size
                pen.box(queue_x, queue_y, 1.8 * size, size, palette.PURPLE, None, 1)
            if waiting > _MOST_ROAD_TRUCKS:
                pen.text(x + width / 2 - 2.1 * size, queue_y, str(waiting), 9, "rm")

    def _on_the_way(self, truck: Truck) -> tuple[float, float, bool]:
        """A place on a path along the lanes between blocks, and whether it runs up or down there."""
        (start_x, start_y), (goal_x, goal_y) = self._stops[[truck.origin, truck.goal]]
        inland_x, other_x = (goal_x, start_x) if goal_y > start_y else (start_x, goal_x)
        beside_block = (0.64 if other_x >= inland_x else -0.64) * self._block[0]
        lane_x = inland_x if start_y == goal_y else inland_x + beside_block
        xs, ys = np.array([start_x, lane_x, lane_x, goal_x]), np.array([start_y, start_y, goal_y, goal_y])
        along = np.cumsum(np.abs(np.diff(xs, prepend=start_x)) + np.abs(np.diff(ys, prepend=start_y)))
        here = truck.share * along[-1]
        upright = along[1] < here < along[2]
        return float(np.interp(here, along, xs)), float(np.interp(here, along, ys)), upright

    def _paint_truck(self, pen: _Pen, x: float, y: float, upright: bool, truck: Truck) -> None:
        size = (self._truck, 1.8 * self._truck) if upright else (1.8 * self._truck, self._truck)
        if truck.state == "queuing":
            pen.box(x, y, size[0] + 3, size[1] + 3, palette.VERMILION, None, 2)
        fill = "white" if truck.load == NONE else palette.DIRECTION[truck.load]
        pen.box(x, y, *size, fill, palette.GREY if truck.state == "idle" else INK, 1)

    def _ships(self, alongside: tuple[int, ...] | None) -> list[tuple[str, float, float, float]]:
        """Each ship's name, its first and last crane's x, and how far its hull reaches beyond them."""
        xs = self._places[: self._quays, 0]
        if alongside is None:
            return [("", xs.min(), xs.max(), 55)]
        reach = 55 if len(self._model.vessel_names) == 1 else 0.55 * self._quay_width
        ships = []
        for vessel, group in groupby(np.argsort(xs).tolist(), alongside.__getitem__):
            own = xs[list(group)]
            if vessel != NONE:
                ships.append((self._model.vessel_names[vessel], own.min(), own.max(), reach))
        return ships

    def _paint_background(self, alongside: tuple[int, ...] | None) -> Image.Image:
        image = Image.new("RGB", (_FINENESS * WIDTH, _FINENESS * HEIGHT), _LAND)
        pen, ships = _Pen(image), self._ships(alongside)
        pen.box(WIDTH / 2, _SHORE_Y / 2, WIDTH, _SHORE_Y, _WATER)
        for _, left, right, reach in ships:
            length = min(right - left + 2 * reach, WIDTH + 30)
            pen.box((left + right) / 2, _SHIP_Y, length, 38, _HULL, None, min(19, length / 2))
            spare = min(24, reach - 22)
            for index, x in enumerate(np.arange(left - spare, right + spare + 1, 16)):
                for row in range(3):
                    fill = _BLOCKS["import" if (index + row) % 3 else "export"]
                    pen.box(x, _SHIP_Y + 9 * (row - 1), 14, 7, fill)
        for y, band in ((_TITLE_Y / 2, _TITLE_Y), ((_LEGEND_Y + HEIGHT) / 2, HEIGHT - _LEGEND_Y)):
            pen.box(WIDTH / 2, y, WIDTH, band, "white")
        remark = " (schematic)" if is_schematic(self._model) else ""
        pen.text(10, _TITLE_Y / 2, shortened(self._title, 30) + remark, 15, "lm")
        for crane, (x, y) in zip(self._model.cranes, self._places, strict=True):
            width, height = (self._quay_width, 22) if crane.kind == "quay" else self._block
            if crane.kind == "quay":
                pen.box(x, y - 56, min(5, width / 3), 56, INK)
                pen.box(x, y - 21.0, width, height, INK, None, 2)
                name_y, colour = y - 18.0, "white"
            else:
                pen.box(x, y, width, height, _BLOCKS[crane.kind], None, 2)
                name_y, colour = y - 0.12 * height, INK
            if width >= 24 and height >= 14:
                size = min(10, width / 3.4)
                pen.text(x, name_y, shortened(crane.name, int(width / size / 0.64)), size, fill=colour)
        for name, left, right, reach in ships:
            letters = int((right - left + 2 * reach - 10) / 7)
            if name and letters > 1:
                label = shortened(name, min(letters, 24))
                pen.box((left + right) / 2, _SHIP_Y, 7 * len(label) + 8, 15, "white", INK, 3)
                pen.text((left + right) / 2, _SHIP_Y, label, 10)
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
        blocks = self._model.scenario.blocks
        if blocks.gate_per_hour:
            entries.append(("road truck", palette.PURPLE, INK))
        if blocks.bays > 1:
            entries.append(("gantry", _HULL, _HULL))
        x, y, scale = 18.0, (_LEGEND_Y + HEIGHT) / 2, min(1, 7.2 / len(entries))
        for label, fill, outline in entries:
            width, height = (2.0, 13) if label == "gantry" else (16 * scale, 9)
            pen.box(x, y, width, height, fill, outline, 1)
            pen.text(x + 12 * scale, y, label, 10 * scale, "lm")
            x += (36 + 5.8 * len(label)) * scale
        if self._model.setup["stoppages"]:
            pen.cross(x, y, 6)
            pen.text(x + 10, y, "stopped", 10 * scale, "lm")
