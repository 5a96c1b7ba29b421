"""Whatever columns an export has, `init` drafts a scenario that loads, or asks. It never crashes."""

import tempfile
from pathlib import Path

import pytest
from exports import as_text, invented_day, invented_moves, n4_machine_rows, n4_rows, yard_leg_rows
from hypothesis import given, settings
from hypothesis import strategies as st

from terminal_env import InputError, load_scenario
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.draft import draft_scenario
from train.analysis.drafting.vocabulary import HEADERS

MOVES = invented_moves(0, cranes=2, vessels=1, each=6)
LOADS = [move for move in MOVES if move.direction == "outbound"]
SAMPLES = {
    "N4": n4_rows(MOVES),
    "machines": n4_machine_rows(invented_day(0, each=6)),
    "yard legs": yard_leg_rows(MOVES),
    "yard legs of loads": yard_leg_rows(LOADS),
    "work list": [
        ["Container", "Direction", "Quay crane", "Block", "Bay", "Sequence"],
        *([move.name, move.direction, move.crane, move.block, move.bay, at] for at, move in enumerate(MOVES)),
    ],
}
NAMES = st.sampled_from(["", "Remarks", *(headers[0] for headers in HEADERS.values())])


@st.composite
def changed_exports(draw):
    header, *rows = SAMPLES[draw(st.sampled_from(list(SAMPLES)))]
    order = draw(st.permutations(range(len(header))))
    kept = order[draw(st.integers(0, 3)) :]
    renamed = draw(st.dictionaries(st.sampled_from(kept), NAMES | st.sampled_from(header), max_size=3))
    return [[renamed.get(at, header[at]) for at in kept], *([row[at] for at in kept] for row in rows)]


@pytest.mark.filterwarnings("ignore::terminal_env.InputWarning")
@settings(max_examples=5 * settings.default.max_examples)
@given(changed_exports())
def test_any_columns_give_a_draft_or_a_question(rows):
    with tempfile.TemporaryDirectory() as folder:
        export, drafted = Path(folder, "export.csv"), Path(folder, "draft")
        export.write_bytes(as_text(rows))
        try:
            draft_scenario(drafted, [str(export)], Answers())
        except InputError as question:
            assert "export.csv" in str(question) and not drafted.exists()
        else:
            assert load_scenario(drafted / "terminal.toml").cranes


@pytest.mark.parametrize("moves", [MOVES, LOADS], ids=["both directions", "loads"])
def test_a_position_may_name_the_quay_crane(draft, moves):
    drafted = draft(yard_leg_rows(moves))
    assert len(drafted.jobs) == len(moves)
    assert {job.quay_crane for job in drafted.jobs} == {"Q01", "Q02"}
    assert drafted.blocks == {"2A", "2B", "10C"}
