import html
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from PIL import Image
from support import ENV_ID, instance_of, play, scenarios, seeds
from test_simulator import traced

from baselines import make_policy
from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from terminal_env import YardTruckDispatchEnv
from terminal_env.drawing.gantt import _bars
from terminal_env.drawing.scene import Truck, replayed_scenes


@settings(max_examples=40)
@given(scenarios(most_jobs=6) | scenarios(most_jobs=6, real=True), seeds)
def test_any_terminal_can_be_drawn(scenario, seed):
    env = YardTruckDispatchEnv(scenario, render_mode="rgb_array")
    env.reset(seed=seed)
    frames = [env.render()]
    while not env.step(0)[2]:
        frames.append(env.render())
    assert frames[0].shape == (512, 640, 3) and frames[0].dtype == np.uint8
    assert (frames[0] != env.render()).any()


def test_a_scene_of_the_traced_episode():
    early, late = replayed_scenes(rule_schedule(HAS, instance_of(traced(), 0)), np.array([50, 240]))
    assert [truck.state for truck in early.trucks] == ["served", "queuing"]
    assert late.trucks == [Truck(2, 0, 1 / 7, 1, "driving", 230), Truck(0, 1, 0.8, 0, "driving", 200)]
    assert late.jobs_done == 1 and late.moves_done.tolist() == [2, 1, 1] and late.moves.tolist() == [3, 2, 1]


def test_the_gantt_bars_of_the_traced_episode():
    bars = _bars(rule_schedule(HAS, instance_of(traced(), 0)))
    assert bars["waiting"].tolist() == [[4, 0, 100]] and bars["empty travel"].tolist() == [[3, 180, 200]]
    assert len(bars["handling, inbound"]) == 8 and len(bars["loaded travel"]) == 3


def test_ansi_shows_a_stopped_crane():
    env = gym.make(ENV_ID, render_mode="ansi", stoppages=[{"cranes": "QC2", "start_s": 0, "duration_s": 60}])
    env.reset(seed=0)
    env.step(0)
    assert "QC2      0 of 50 moves, stopped" in env.render() and "YT1      served at QC1" in env.render()


def test_record_video(tmp_path):
    env = gym.wrappers.RecordVideo(
        gym.make(ENV_ID, scenario="paper-1", render_mode="rgb_array"), str(tmp_path / "v")
    )
    play(env, make_policy("has", env), 0)
    env.close()
    assert [path.suffix for path in (tmp_path / "v").iterdir()] == [".mp4"]


def test_a_vector_environment_renders_each():
    envs = gym.make_vec(ENV_ID, 2, scenario="paper-1", render_mode="rgb_array")
    envs.reset(seed=0)
    for _ in range(8):
        envs.step([0, 0])
    first, second = envs.render()
    assert (first != second).any()


def test_videos_side_by_side(command):
    command("run --scenario paper-1 --set inbound=2 outbound=2 --policy has agent --video v.gif")
    with Image.open("v.gif") as video:
        assert video.size == (1280, 512) and video.n_frames >= 25
    command("run --scenario paper-1 --set inbound=2 outbound=2 --video v.mp4")
    assert Path("v.mp4").read_bytes()[4:8] == b"ftyp"


@pytest.mark.parametrize("name", ["disrupted --set handover=instant", "paper-27"])
def test_gantt(command, name):
    command(f"run --scenario {name} --gantt g.png")
    with Image.open("g.png") as image:
        assert image.width > 1000 and len(image.getcolors(1 << 24)) > 5


def test_names_stay_text_in_pages_and_charts(command):
    nasty = "<b onclick=x>$\\frac$&"
    Path(f"{nasty}.toml").write_text("trucks = 2\ncranes = 'c.csv'\ninbound = 2\noutbound = 2")
    Path("c.csv").write_text("name,kind,x_m,y_m\n$\\frac$<i>,quay,0,0\n堆场,yard,0,90", encoding="utf-8")
    assert nasty in command("benchmark --episodes 2 --report r.html --scenario", f"{nasty}.toml").out
    page = Path("r.html").read_text(encoding="utf-8")
    assert (
        html.escape(nasty) in page
        and "<b onclick" not in page
        and "http" not in page.replace("http-equiv", "")
    )
    assert "--episodes 2 --seed 0" in page and "numba" in page
    command("run --gantt g.svg --video v.gif --scenario", f"{nasty}.toml")
    command("fleet --trucks 1:2 --episodes 1 --plot f.svg --scenario", f"{nasty}.toml")
    assert "<i>" not in Path("g.svg").read_text() and "<b on" not in Path("f.svg").read_text()
