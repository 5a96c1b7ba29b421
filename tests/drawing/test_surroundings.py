from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from support import scenarios, seeds
from traces import FROM_B, TO_A, YARD_SEED, played, vessels, yard, yard_episode

from terminal_env import YardTruckDispatchEnv
from terminal_env.drawing.gantt import _bars
from terminal_env.drawing.picture import Painter
from terminal_env.drawing.scene import live_scene, replayed_scenes


def test_ships_come_and_go():
    schedule = played(vessels(), [TO_A, FROM_B])[0]
    scenes = replayed_scenes(schedule, np.array([50, 300, 550, 600]))
    assert [scene.harbour.alongside for scene in scenes] == [(0,), (-1,), (1,), (-1,)]
    painter = Painter(schedule.instance.model, "")
    ada, empty, bo, left = (painter.paint(scene)[40:85] for scene in scenes)
    assert (empty == left).all() and (ada != empty).any() and (ada != bo).any()
    assert _bars(schedule)["vessel in port"].tolist() == [[-1, 0, 100], [-1, 500, 600]]


def test_a_ship_waits_while_its_crane_works_on_another():
    schedule = played(vessels(vessels={"Ada": 0, "Bo": 20}), [TO_A, FROM_B])[0]
    scenes = replayed_scenes(schedule, np.array([10, 50, 150]))
    assert [scene.harbour.waiting for scene in scenes] == [[], [1], []]
    assert _bars(schedule)["vessel in port"][:, 0].tolist() == [-1, -2]


def test_the_gantry_and_the_road_trucks_of_the_traced_yard():
    schedule = yard_episode()[0]
    yards = [scene.yard for scene in replayed_scenes(schedule, np.array([100, 160, 300, 420, 500, 700]))]
    assert [each.bay[1] for each in yards] == [1, 3.5, 6, 4, 4, 2]
    assert [each.road_served[1] for each in yards] == [False, False, False, True, False, True]
    assert [each.road_waiting[1] for each in yards] == [0, 0, 0, 1, 1, 0]
    bars = _bars(schedule)
    assert bars["gantry drive"].tolist() == [[1, 150, 170]]
    assert bars["road truck"][:, 1] == pytest.approx([394.9, 672.9], abs=0.05)


@settings(max_examples=30)
@given(scenarios(most_jobs=8, real=True), seeds)
def test_a_replay_shows_the_ships_that_the_episode_showed(scenario, seed):
    env, live = YardTruckDispatchEnv(scenario), []
    env.reset(seed=seed)
    while env.episode.decisions_left:
        env.step(0)
        live.append(live_scene(env.episode.model, env.episode.sim))
    schedule = env.schedule()
    ends_s = schedule.rows[["source_end_s", "sink_end_s"]].tolist()
    for scene, replayed in zip(
        live, replayed_scenes(schedule, np.array([s.now_s for s in live])), strict=True
    ):
        Painter(env.episode.model, "").paint(replayed)
        if scene.harbour and scene.now_s not in np.ravel(ends_s):
            assert scene.harbour.alongside == replayed.harbour.alongside
        elif scene.harbour:  # moves that take no time may end after a decision at the same instant
            assert (scene.harbour.jobs_done <= replayed.harbour.jobs_done).all()


def test_ansi_names_vessels_gantries_and_road_trucks():
    env = YardTruckDispatchEnv(vessels(), render_mode="ansi")
    env.reset(seed=0)
    assert "Ada      alongside, 0 of 1 moves\nBo       due in 0:08:20" in env.render()
    env.step(TO_A)
    assert "Ada      gone, 1 of 1 moves" in env.render()
    env = YardTruckDispatchEnv(yard(), render_mode="ansi")
    env.reset(seed=YARD_SEED)
    env.step(0)
    env.step(0)
    assert "2 of 3 jobs moved" in env.render() and "gantry at bay 4, 1 waiting from the road" in env.render()


def test_ports_chart_names_its_vessels(command):
    command("run --scenario port --set inbound=48 outbound=48 --gantt g.svg")
    chart = Path("g.svg").read_text(encoding="utf-8")
    assert all(words in chart for words in ("mean vessel time", "road truck", "gantry drive", "V6"))
