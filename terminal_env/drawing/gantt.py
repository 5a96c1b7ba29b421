"""Cranes and trucks over time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from terminal_env.core.state import INBOUND, Array
from terminal_env.drawing import palette
from terminal_env.drawing.charts import chart
from terminal_env.drawing.scene import clock
from terminal_env.schedules.schedule import Schedule, leaving_times, source_and_sink

_COLOURS = {
    "handling, inbound": palette.BLUE,
    "handling, outbound": palette.ORANGE,
    "loaded travel": palette.SKY,
    "empty travel": palette.PALE,
    "waiting": palette.INK,
    "crane stopped": palette.PURPLE,
}
_CLOSE_UP_MOVES = 16  # a long episode also gets a stretch of about so many moves per quay crane
_MOST_LABELS = 140


def _bars(schedule: Schedule) -> dict[str, Array]:
    """By kind: (bars, 3) of lane, start and end. Later kinds are painted over earlier ones."""
    instance, rows = schedule.instance, schedule.rows
    cranes, (source, sink), (loaded_s, free_s) = (
        len(instance.crane_names),
        source_and_sink(rows),
        leaving_times(instance, rows),
    )
    truck, inbound = cranes + rows["truck"], rows["direction"] == INBOUND
    moves = [
        (source, rows["source_start_s"], rows["source_end_s"]),
        (sink, rows["sink_start_s"], rows["sink_end_s"]),
    ]
    moves += [] if instance.instant else [(truck, start_s, end_s) for _, start_s, end_s in moves]
    handling = np.hstack(moves).T
    waits = [
        (truck, rows["source_arrival_s"], loaded_s if instance.instant else rows["source_start_s"]),
        (truck, rows["sink_arrival_s"], np.minimum(free_s, rows["sink_start_s"])),
        (source, rows["source_end_s"], loaded_s),  # the crane holds a box for a truck
    ]
    stops = [
        (crane, *span) for crane in range(cranes) for span in instance.stoppages(crane, schedule.makespan_s)
    ]
    kinds = (
        handling[np.tile(inbound, len(moves))],
        handling[np.tile(~inbound, len(moves))],
        np.transpose([truck, loaded_s, rows["sink_arrival_s"]]),
        np.transpose([truck, rows["dispatched_s"], rows["source_arrival_s"]]),
        np.hstack(waits).T,
        np.reshape(stops, (-1, 3)),
    )
    return {kind: bars[bars[:, 2] > bars[:, 1]] for kind, bars in zip(_COLOURS, kinds, strict=True)}


def _paint(axes: Any, bars: dict[str, Array], span_s: tuple[float, float], edged: bool) -> None:
    unit_s, unit = (3600, "hours") if span_s[1] - span_s[0] > 4 * 3600 else (60, "minutes")
    for kind, all_bars in bars.items():
        lane, start_s, end_s = all_bars[(all_bars[:, 2] > span_s[0]) & (all_bars[:, 1] < span_s[1])].T
        xs, ys = (
            np.array([start_s, start_s, end_s, end_s]) / unit_s,
            lane + np.array([[-0.4], [0.4], [0.4], [-0.4]]),
        )
        corners: Any = np.transpose([xs, ys])
        edges: Any = {"edgecolors": "white", "linewidths": 0.3 * (edged and kind.startswith("handling"))}
        axes.add_collection(
            PolyCollection(corners, facecolors=_COLOURS[kind], rasterized=not edged, **edges), autolim=False
        )
    axes.set(xlim=(span_s[0] / unit_s, max(span_s[1], 1e-3) / unit_s), xlabel=unit)


def write_gantt(path: Path, panels: Sequence[tuple[str, Schedule]]) -> None:
    """One row of charts for each (title, schedule) of one instance, on one time axis."""
    instance, end_s = panels[0][1].instance, max(schedule.makespan_s for _, schedule in panels)
    names = [palette.shortened(name, 20) for name in instance.crane_names] + [
        f"YT{number + 1}" for number in range(instance.trucks)
    ]
    close_up_s = end_s * _CLOSE_UP_MOVES * instance.quay_cranes / len(instance)
    long = end_s > 5 * close_up_s
    middle_s = min(schedule.makespan_s for _, schedule in panels) / 2
    height_in = 1.0 + min(len(names) * (0.2 if len(names) < 50 else 0.11), 16)
    with chart(path, 18 if long else 13, 0.3 + height_in * len(panels)) as figure:
        grid = figure.subplots(
            len(panels), 1 + long, sharey=True, squeeze=False, width_ratios=[3, 2][: 1 + long]
        )
        shown: dict[str, Patch] = {}
        for row, (title, schedule) in zip(grid, panels, strict=True):
            bars = _bars(schedule)
            shown |= {kind: Patch(color=_COLOURS[kind], label=kind) for kind in bars if len(bars[kind])}
            _paint(row[0], bars, (0, end_s), not long)
            row[0].set_title(
                f"{palette.shortened(title, 80)}: makespan {clock(schedule.makespan_s)}", loc="left"
            )
            if long:
                _paint(row[1], bars, (middle_s, middle_s + close_up_s), True)
                row[1].set_title(f"close-up from {clock(middle_s)}", loc="left")
            for axes in row:
                for lane in (instance.quay_cranes, len(instance.crane_names)):
                    axes.axhline(lane - 0.5, color=palette.GREY, linewidth=0.8)
            every = -(-len(names) // _MOST_LABELS)
            row[0].set_yticks(
                range(0, len(names), every), names[::every], fontsize=8 if len(names) < 50 else 6.5
            )
            row[0].set_ylim(len(names) - 0.4, -0.6)
        place: Any = "outside upper right"
        figure.legend(handles=[shown[kind] for kind in _COLOURS if kind in shown], loc=place, ncols=6)
