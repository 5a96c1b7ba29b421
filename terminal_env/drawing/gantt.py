"""Cranes and trucks over time."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from terminal_env.core.records import INBOUND, Array
from terminal_env.drawing import palette
from terminal_env.drawing.charts import chart
from terminal_env.drawing.scene import clock
from terminal_env.schedules.blocks import block_work, yard_times_s
from terminal_env.schedules.schedule import Schedule, leaving_times, source_and_sink, vessel_times_s

_COLOURS = {
    "handling, inbound": palette.BLUE,
    "handling, outbound": palette.ORANGE,
    "loaded travel": palette.SKY,
    "empty travel": palette.PALE,
    "waiting": palette.INK,
    "gantry drive": palette.GREY,
    "road truck": palette.GREEN,
    "crane stopped": palette.PURPLE,
    "vessel in port": "#B9C7D2",
}
_CLOSE_UP_MOVES = 16  # a long episode also gets a stretch of about so many moves per quay crane
_MOST_LABELS = 140
_MOST_VESSEL_LANES = 12


def _vessel_bars(schedule: Schedule) -> Array:
    """By vessel. They lie above the cranes, each in the nearest lane that is free when it arrives."""
    instance = schedule.instance
    if not instance.vessel_names:
        return np.zeros((0, 3))
    ends_s = instance.arrival_s + vessel_times_s(instance, schedule.rows)
    lanes, free_s = np.zeros(len(ends_s)), np.zeros(_MOST_VESSEL_LANES)
    for vessel in np.argsort(instance.arrival_s, kind="stable"):
        lane = np.maximum(free_s, instance.arrival_s[vessel]).argmin()
        lanes[vessel], free_s[lane] = -1 - lane, max(free_s[lane], ends_s[vessel])
    return np.transpose([lanes, instance.arrival_s, ends_s])


def _bars(schedule: Schedule) -> dict[str, Array]:
    """By kind: (bars, 3) of lane, start and end. Later kinds are painted over earlier ones."""
    instance, rows = schedule.instance, schedule.rows
    cranes = len(instance.crane_names)
    source, sink = source_and_sink(rows)
    loaded_s, free_s = leaving_times(instance, rows)
    truck, inbound = cranes + rows["truck"], rows["direction"] == INBOUND
    moves = [
        (source, rows["source_start_s"], rows["source_end_s"]),
        (sink, rows["sink_start_s"], rows["sink_end_s"]),
    ]
    if not instance.instant:
        moves += [(truck, start_s, end_s) for _, start_s, end_s in moves]
    handling = np.hstack(moves).T
    waits = [
        (truck, rows["source_arrival_s"], loaded_s if instance.instant else rows["source_start_s"]),
        (truck, rows["sink_arrival_s"], np.minimum(free_s, rows["sink_start_s"])),
        (source, rows["source_end_s"], loaded_s),  # the crane holds a box for a truck
    ]
    stops = [
        (crane, *span) for crane in range(cranes) for span in instance.stoppages(crane, schedule.makespan_s)
    ]
    work, yard_start_s = block_work(instance, rows, schedule.makespan_s), yard_times_s(instance, rows)[1]
    kinds = (
        handling[np.tile(inbound, len(moves))],
        handling[np.tile(~inbound, len(moves))],
        np.transpose([truck, loaded_s, rows["sink_arrival_s"]]),
        np.transpose([truck, rows["dispatched_s"], rows["source_arrival_s"]]),
        np.hstack(waits).T,
        np.transpose([rows["yard_crane"], yard_start_s, yard_start_s + work.gantry_s]),
        np.transpose([work.road["crane"], work.road["start_s"], work.road["end_s"]]),
        np.reshape(stops, (-1, 3)),
        _vessel_bars(schedule),
    )
    return {kind: bars[bars[:, 2] > bars[:, 1]] for kind, bars in zip(_COLOURS, kinds, strict=True)}


def _paint(axes: Any, bars: dict[str, Array], span_s: tuple[float, float], edged: bool) -> None:
    unit_s, unit = (3600, "hours") if span_s[1] - span_s[0] > 4 * 3600 else (60, "minutes")
    for kind, all_bars in bars.items():
        lane, start_s, end_s = all_bars[(all_bars[:, 2] > span_s[0]) & (all_bars[:, 1] < span_s[1])].T
        xs = np.array([start_s, start_s, end_s, end_s]) / unit_s
        ys = lane + np.array([[-0.4], [0.4], [0.4], [-0.4]])
        corners: Any = np.transpose([xs, ys])
        edge_width = 0.3 if edged and kind.startswith("handling") else 0.0
        edges: Any = {"edgecolors": "white", "linewidths": edge_width}
        axes.add_collection(
            PolyCollection(corners, facecolors=_COLOURS[kind], rasterized=not edged, **edges), autolim=False
        )
    axes.set(xlim=(span_s[0] / unit_s, max(span_s[1], 1e-3) / unit_s), xlabel=unit)


def _name_vessels(axes: Any, schedule: Schedule, span_s: tuple[float, float]) -> None:
    """Each on its bar, where the name fits."""
    names = schedule.instance.vessel_names
    for name, (lane, start_s, end_s) in zip(names, _vessel_bars(schedule), strict=True):
        left, right = np.interp([start_s, end_s], span_s, [0, 1])
        letters = min(int(120 * (right - left)), 30)
        if letters > 1:
            place = {"transform": axes.get_yaxis_transform(), "ha": "center", "va": "center_baseline"}
            axes.text((left + right) / 2, lane, palette.shortened(name, letters), fontsize=6.5, **place)


def _heading(title: str, schedule: Schedule) -> str:
    heading = f"{palette.shortened(title, 80)}: makespan {clock(schedule.makespan_s)}"
    if schedule.instance.objective == "vessel_time":
        heading += f", mean vessel time {clock(schedule.objective_s)}"
    return heading


def write_gantt(path: Path, panels: Sequence[tuple[str, Schedule]]) -> None:
    """One row of charts for each (title, schedule) of one instance, on one time axis."""
    instance, end_s = panels[0][1].instance, max(schedule.makespan_s for _, schedule in panels)
    names = [palette.shortened(name, 20) for name in instance.crane_names]
    names += [f"YT{number + 1}" for number in range(instance.trucks)]
    close_up_s = end_s * _CLOSE_UP_MOVES * instance.quay_cranes / len(instance)
    long = end_s > 5 * close_up_s
    middle_s = min(schedule.makespan_s for _, schedule in panels) / 2
    if len(instance.vessel_names) > 1:  # the middle of the time may fall between two vessels
        middle_s = float(np.quantile(panels[0][1].rows["dispatched_s"], 0.25))
    top = int(min(_vessel_bars(schedule)[:, 0].min(initial=0) for _, schedule in panels))
    first_lanes = [instance.quay_cranes, len(instance.crane_names)]  # a line sets each group off
    if top < 0:  # vessels lie above the quay cranes
        first_lanes.insert(0, 0)
    height_in = 1.0 + min((len(names) - top) * (0.2 if len(names) < 50 else 0.11), 16)
    with chart(path, 18 if long else 13, 0.3 + height_in * len(panels)) as figure:
        widths = [3, 2] if long else [3]
        grid = figure.subplots(len(panels), len(widths), sharey=True, squeeze=False, width_ratios=widths)
        shown: dict[str, Patch] = {}
        for row, (title, schedule) in zip(grid, panels, strict=True):
            bars = _bars(schedule)
            shown |= {kind: Patch(color=_COLOURS[kind], label=kind) for kind in bars if len(bars[kind])}
            _paint(row[0], bars, (0, end_s), not long)
            row[0].set_title(_heading(title, schedule), loc="left")
            _name_vessels(row[0], schedule, (0, end_s))
            if long:
                _paint(row[1], bars, (middle_s, middle_s + close_up_s), True)
                _name_vessels(row[1], schedule, (middle_s, middle_s + close_up_s))
                row[1].set_title(f"close-up from {clock(middle_s)}", loc="left")
            for axes in row:
                for lane in first_lanes:
                    axes.axhline(lane - 0.5, color=palette.GREY, linewidth=0.8)
            every, font_size = math.ceil(len(names) / _MOST_LABELS), 8 if len(names) < 50 else 6.5
            row[0].set_yticks(range(0, len(names), every), names[::every], fontsize=font_size)
            row[0].set_ylim(len(names) - 0.4, top - 0.6)
        place: Any = "outside upper right"
        handles = [shown[kind] for kind in _COLOURS if kind in shown]
        figure.legend(handles=handles, loc=place, ncols=len(_COLOURS))
