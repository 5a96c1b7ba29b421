import re
import runpy
import shlex

import gymnasium as gym
import pytest
from shuffled_rows import against_has_pct, choices_of
from support import ROOT

from agents import Dispatcher
from baselines import compare
from baselines.online.registry import RULES
from terminal_env import REWARD_PARTS, TABLE_COLUMNS, Scenario, load_scenario
from terminal_env.core.observation_layout import LOWS
from terminal_env.scenario.mix import MIXES
from terminal_env.tables.columns import LINKS, ROW_TYPES

README = ROOT / "README.md"
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [README, *MANUAL]
PAGE_OF_ID = {
    "YardTruckDispatchTables-v1": "tables",
    "YardTruckDispatchTables-v0": "tables",
    "YardTruckDispatch-v0": "environment",
    "YardTruckDispatchMulti-v0": "older-ways",
}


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
    "page", [page for page in MANUAL if blocks(page, "(?:python|sh)")], ids=lambda page: page.name
)
def test_the_snippets_run(page, command):
    """Blocks marked `bash` take too long, or need more than the package. Budgets are cut."""
    for snippet in blocks(page, "python"):
        exec(snippet.replace("200_000", "1"), {})
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line.replace("--minutes 5", "--steps 1"), comments=True)
        assert program == "terminal-env" and command("", *words).out


class RowZero:
    tables = ("options",)

    def __call__(self, observations):
        return [0] * len(observations["options"])


def test_the_readmes_training_does_what_the_readme_says(capsys):
    """The block runs with its whole budget."""
    (code,) = blocks(README, "(?:python|sh)")
    exec(code, names := {})
    printed_pct = float(capsys.readouterr().out)
    claimed_pct = float(re.search(r"# about (-[\d.]+)", code)[1])
    # Another processor's rounding acts like another seed, and seeds differ by about one point.
    assert printed_pct == pytest.approx(claimed_pct, abs=2)

    assert "always taking row 0" in README.read_text(encoding="utf-8")
    row_zero_pct = compare(RowZero(), names["envs"], against="pooled")["vs_against_pct"]
    assert row_zero_pct == pytest.approx(claimed_pct, abs=1)
    assert row_zero_pct < printed_pct + 2

    # Since row 0 does as well, only this shows that the model has learned anything.
    assert against_has_pct(choices_of(names["model"]), "berth-lean") < -15


def test_the_states_of_the_state_page():
    orders = [Dispatcher("default").decide(text) for text in blocks(ROOT / "docs/state.md", "json")]
    assert [order.truck for order in orders] == ["t2", "t1"]


def test_the_toml_of_the_scenarios_page(tmp_path):
    (tmp_path / "s.toml").write_text(blocks(ROOT / "docs/scenarios.md", "toml")[0])
    assert load_scenario(tmp_path / "s.toml").stoppages[0].start_s == (3600, 14400)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("environment", [*LOWS, *REWARD_PARTS]),
        ("tables", [*(column for table in ROW_TYPES for column in TABLE_COLUMNS[table]), *LINKS]),
        ("features", TABLE_COLUMNS["options"]),
        ("scenarios", [*Scenario.model_fields, *MIXES]),
        ("baselines", [name for name in RULES if "-v" not in name]),
        ("older-ways", [name for name in RULES if "-v" in name]),
    ],
    ids=lambda value: value if isinstance(value, str) else "names",
)
def test_the_reference_names_everything(page, names):
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_page_of_commands_names_them_all(command):
    listed = command("--help").out.partition("Commands:")[2]
    names = re.findall(r"^  (\w+)", listed, re.MULTILINE)
    text = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert "assess" in names and [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", [name for name in gym.registry if name.startswith("YardTruckDispatch")])
def test_every_id_has_the_fixed_headings(name):
    text = (ROOT / f"docs/{PAGE_OF_ID[name]}.md").read_text(encoding="utf-8")
    headings = re.findall(r"^#+ (.*)", text.partition(name.rpartition("-")[0])[2], re.MULTILINE)
    assert headings[:6] == ["Actions", "Observations", "Rewards", "Start", "End", "Arguments"]


def test_the_index_leads_to_every_page():
    text = (ROOT / "docs/index.md").read_text(encoding="utf-8")
    assert [page.name for page in MANUAL if f"({page.name})" not in text] == ["index.md"]


def anchor_of(heading):
    """As GitHub makes it. `make docs` checks the site's links."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in map(anchor_of, headings)
