"""`assess`, as an analyst runs it."""

import json
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path

import pytest
from distributed import LocalCluster
from exports import as_text, without
from shifts import Shift, untidy_rows
from support import ROOT

from train.studies import study

SMALL = "assess paper-1 --episodes 4 --policy has tuned --json"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        assert all(value.startswith("data:") for name, value in attributes if name in ("src", "href"))

    def handle_data(self, data):
        self.text += data


def answer(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def test_the_tutorial(command):
    tutorial = (ROOT / "docs/tutorial-assess.md").read_text(encoding="utf-8")
    commands = "".join(re.findall(r"^```bash\n(.*?)^```", tutorial, re.DOTALL | re.MULTILINE))
    said = ""
    for line in commands.splitlines():
        _, *words = shlex.split(line)
        budget = ["--episodes", "2", "--json", "answer.json"] if words[0] == "assess" else []
        said += command("", *words, *budget).out
    read = [line for line in tutorial.splitlines() if re.search(r"rows = |planned stoppages$", line)]
    assert read and all(line in said for line in read)

    found, page = answer("answer.json"), Page("demo/report.html")
    assert not found["distrusted"] and found["change_cost"] > 0
    assert all(sentence in page.text and sentence in said for sentence in found["conclusions"])
    assert re.findall(r"(\d)\. [^.]*\?", page.text) == ["1", "2", "3", "4"]
    low, high = found["minutes_saved_ci95"]
    assert low < found["minutes_saved_chance_ci95"][0] < found["minutes_saved"] < high
    fitted = {each["figure"]: each["fitted"] for each in found["checks"]}
    assert fitted["inbound_carry_s"] and not fitted["dual_cycle_pct"]
    reference = (ROOT / "docs/assess.md").read_text(encoding="utf-8")
    assert [key for key in found if f"`{key}`" not in reference] == []

    said = command("assess demo/terminal.toml --set speed_mps=1 --episodes 2 --policy has").out
    assert said.startswith("Do not rely on these figures") and "the usual carry of a discharge" in said


def test_a_preset_has_a_saving_and_no_checks(command):
    result = command("assess default --episodes 6 --policy has tuned --report r.html --json a.json")
    found = answer("a.json")
    assert (found["today"], found["best"], found["checks"]) == ("matching", "tuned", [])
    assert found["minutes_saved_ci95"] == pytest.approx(found["minutes_saved_chance_ci95"])
    assert result.out.startswith("Better dispatching would save") and "4 of 4" in result.err
    assert "No history was given" in Page("r.html").text

    command("benchmark --policy tuned --against matching --episodes 6 --json b.json")
    today_s, best_s = (each["vessel_time_s"] for each in answer("b.json")["results"])
    assert found["minutes_saved"] == pytest.approx((today_s - best_s) / 60)


def test_it_says_first_that_there_is_nothing_to_gain(command):
    said = command(
        "assess default --set inbound=1 --set outbound=0 --episodes 2 --policy has --report r.html"
    )
    assert said.out.startswith("This model shows little or no time to gain")


@pytest.mark.filterwarnings("ignore::terminal_env.InputWarning")
def test_a_guessed_fleet_makes_it_a_sketch_and_names_stay_text(command):
    names = {"SHIP01": "<script>alert(1)</script>", "QC01": "<img src=x>{{ 7 * 7 }}"}
    rows = untidy_rows(1, Shift(cranes=2, cranes_per_vessel=1, hours=1.2, blocks=6))
    rows = [[names.get(cell, cell) for cell in row] for row in without(rows, "Carry CHE Name")]
    Path("moves.csv").write_bytes(as_text(rows))
    command("init <b> --from moves.csv")
    said = command("assess <b>/terminal.toml --episodes 2 --policy tuned --report r.html").out
    assert said.startswith("Take these figures as a sketch") and "the number of trucks" in said
    page = Page("r.html")
    assert all(name in page.text for name in (*names.values(), "<b>/terminal.toml"))
    assert not page.tags & {"script", "img"}


def test_workers_and_a_cluster_give_the_same_answer(command):
    command(SMALL, "alone.json")
    command(SMALL, "two.json", "--workers", "2")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        command(SMALL, "cluster.json", "--cluster", cluster.scheduler_address)
    assert answer("alone.json") == answer("two.json") == answer("cluster.json")


def test_it_resumes_and_repeats_nothing(command, monkeypatch):
    command(SMALL, "unbroken.json")
    played, play = [], study._play

    def counted(task):
        if len(played) == 10:
            played.append(None)
            raise KeyboardInterrupt
        played.append((task.run, *task.seeds))
        return play(task)

    monkeypatch.setattr(study, "_play", counted)
    assert "the same command resumes" in command(SMALL, "a.json", status=130).err
    assert "resuming from" in command(SMALL, "a.json").err
    assert answer("a.json") == answer("unbroken.json") and len(set(played)) == len(played)
    assert not Path("a.json.partial").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("paper", "a group of scenarios"),
        ("default --policy search", "offline"),
        ("default --episodes 1", "2"),
    ],
)
def test_bad_arguments_are_refused(arguments, words, command):
    assert words in command(f"assess {arguments}", status=2).errors[0]
