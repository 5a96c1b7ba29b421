"""Control characters in users' names stay text, in the terminal and in pictures."""

import json
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from terminal_env import YardTruckDispatchEnv
from terminal_env.drawing.charts import chart
from terminal_env.drawing.printable import printable
from train.commands.display import print_table, printable_output, progress_bar, tell

CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]")
NAME = "Q\x1b[2J\x07\x9b\u202e1"


@pytest.fixture
def scenario(command):
    name = json.dumps(NAME)
    Path("t\x1b.toml").write_text(
        f"name = {name}\ntrucks = 2\nvessels = [{{ name = {name} }}]\n"
        f'cranes = [{{ name = {name}, kind = "quay", x_m = 0, y_m = 0 }}, '
        '{ name = "A", kind = "yard", x_m = 0, y_m = 200 }]\n'
        f'jobs = [{{ name = {name}, direction = "inbound", quay_crane = {name}, vessel = {name} }}]\n'
    )
    return "t\x1b.toml"


@pytest.mark.parametrize(
    "line",
    ["check", "run --scenario", "benchmark --policy has --episodes 2 --scenario"],
)
def test_a_command_prints_them_as_escapes(command, scenario, line):
    printed = command(line, scenario)
    assert not CONTROL.search(printed.out + printed.err) and "\\u001b" in printed.out


def test_an_error_prints_them_as_escapes(command):
    printed = command("run --scenario", "absent\x1b[2J.toml", status=2)
    assert not CONTROL.search(printed.err) and "[2J" in printed.err


def test_a_table_and_a_bar_keep_their_own_styles_in_a_terminal(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    before = sys.stderr
    with printable_output():
        print_table([{NAME: f"{NAME}\nsecond line"}])
        with progress_bar() as bar:
            bar.add_task(NAME)
            tell(f"told {NAME}")
    out, err = capsys.readouterr()
    assert sys.stderr is before and "told Q\\u001b[2J" in err and "1\\u000asecond" in out
    assert all("\x1b[" in text and "\x1b[2J" not in text and "\x07" not in text for text in (out, err))


def test_charts_are_valid_svg(command, scenario):
    command("run --gantt g.svg --scenario", scenario)
    with chart(Path("c.svg"), 2, 2) as figure:
        figure.suptitle(NAME)
    for path in (Path("g.svg"), Path("c.svg")):
        assert ElementTree.parse(path).getroot().tag.endswith("svg") and "u001b" in path.read_text()


def test_the_text_render_shows_them_as_escapes(scenario):
    env = YardTruckDispatchEnv(scenario, render_mode="ansi")
    env.reset(seed=0)
    assert not CONTROL.search(env.render()) and "Q\\u001b[2J" in env.render()


def test_printed_json_keeps_its_meaning():
    assert json.loads(printable(json.dumps(NAME, ensure_ascii=False))) == NAME
