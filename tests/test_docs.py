import re
import runpy
import shlex

import pytest
from support import ROOT

from agents import Dispatcher
from terminal_env import EXTENDED_ROUTE_FEATURES, Scenario, load_scenario
from terminal_env.core.observation_layout import LOWS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("train_with_sb3", r"against HA-S: [+-]\d"),
        ("own_rule", r"against HA-S: -\d\d"),
        ("simpy_terminal", r"agent: \d+ s, against the nearest crane: -\d"),
        ("train_across_sizes", r"model against HA-S: [+-]\d"),
        ("own_terminal", r"(?s)against HA-S: -\d.*faults: \[\]"),
        ("own_solver", r"faults: \[\]; \+\d"),
        ("size_a_fleet", r"the agent needs \d+ trucks, HA-S needs \d+ trucks"),
    ],
)
def test_the_examples(name, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [name, "1"])
    runpy.run_path(str(ROOT / f"examples/{name}.py"), run_name="__main__")
    assert re.search(words, capsys.readouterr().out)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:python|sh)")], ids=lambda page: page.name
)
def test_the_snippets_run(page, command):
    """Blocks marked `bash` take too long, or need more than the package. Budgets are cut."""
    for snippet in blocks(page, "python"):
        exec(snippet.replace("200_000", "1"), {})
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line.replace("--minutes 5", "--steps 1"), comments=True)
        assert program == "terminal-env" and command("", *words).out


def test_the_states_of_the_state_page():
    orders = [Dispatcher("default").decide(text) for text in blocks(ROOT / "docs/state.md", "json")]
    assert [order.truck for order in orders] == ["t2", "t1"]


def test_the_toml_of_the_scenarios_page(tmp_path):
    (tmp_path / "s.toml").write_text(blocks(ROOT / "docs/scenarios.md", "toml")[0])
    assert load_scenario(tmp_path / "s.toml").stoppages[0].start_s == (3600, 14400)


@pytest.mark.parametrize(
    ("page", "names"),
    [("environment", LOWS), ("features", EXTENDED_ROUTE_FEATURES), ("scenarios", Scenario.model_fields)],
)
def test_the_reference_names_everything(page, names):
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
