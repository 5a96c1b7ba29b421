"""`init --from`, on invented exports whose moves are known."""

import re
import tempfile
from pathlib import Path

import pytest
from exports import SAVERS, as_book, as_text, invented_moves, n4_rows, slot
from hypothesis import given
from hypothesis import strategies as st

from terminal_env import load_scenario
from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.patterns import splitter
from terminal_env.spreadsheets.reading import Reading
from train.analysis.checks import compare_with_history
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.draft import draft_scenario
from train.analysis.drafting.slots import slot_patterns

CLOCKS = ["%y-%b-%d %H%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%Y-%m-%dT%H:%M:%S", "%Y%m%d%H%M%S"]


def one_history(moves, clock):
    return [n4_rows(moves, clock)]


def file_for_each_direction(moves, clock):
    def rows(direction, step):
        for move in moves[::step]:
            if move.direction == direction:
                ends = [f"Y-TERM-{move.crane}", slot(move)][::step]
                yield [move.time.strftime(clock), move.name, move.crane, *ends]

    header = ["Time Completed", "Unit Nbr", "Crane CHE Name", "From Position", "To Position"]
    return [[header, *rows("inbound", 1)], [header, *rows("outbound", -1)]]


def orders(moves, clock):
    rows = [["Box", "Origin", "Destination", "Known at"]]
    for move in moves:
        ends = [move.crane, move.block][:: 1 if move.direction == "inbound" else -1]
        rows += [
            [move.name, *ends, move.time.strftime(clock)],
            ["R", "RAIL1", move.block, move.time.strftime(clock)],
        ]
    return [rows]


def in_chinese(moves, clock):
    words = {"inbound": "卸船", "outbound": "装船"}
    rows = [
        ["作业记录"],
        ["箱号", "作业类型", "岸桥", "场箱位", "完成时间"],
        ["X", "移箱", "", "2A-01-02-3", ""],
    ]
    rows += [
        [m.name, words[m.direction], m.crane, f"{m.block}-{m.bay:02}-03-1", m.time.strftime(clock)]
        for m in moves
    ]
    return [[*rows, ["合计", len(moves), "", "", ""]]]


def with_unknown_headers(moves, clock):
    words = {"inbound": "DSCH", "outbound": "LOAD"}
    rows = [[m.name, words[m.direction], m.crane, m.block, m.time.strftime(clock)] for m in moves]
    return [[["c1", "c2", "c3", "Blk", "c5"], *rows]]


def drafted(folder, contents, **answers):
    names = [str(folder / f"export{number}") for number in range(len(contents))]
    for name, content in zip(names, contents, strict=True):
        Path(name).write_bytes(content)
    draft_scenario(folder / "out", names, Answers(**answers))
    reading = Reading()
    return read_scenario(folder / "out/terminal.toml", {}, reading), reading


@given(
    st.sampled_from([one_history, file_for_each_direction, orders, in_chinese, with_unknown_headers]),
    st.sampled_from(sorted(SAVERS)),
    st.sampled_from(CLOCKS),
    st.builds(invented_moves, st.integers(0, 99), st.integers(1, 3), st.integers(1, 2), st.integers(3, 6)),
)
def test_every_move_becomes_its_job_and_no_row_vanishes(shape, saver, clock, moves):
    tables = shape(moves, clock)
    with tempfile.TemporaryDirectory() as folder:
        scenario, reading = drafted(Path(folder), [SAVERS[saver](rows) for rows in tables])
    found = [(job.quay_crane, job.name, job.direction, *job.yard_cranes) for job in scenario.jobs]
    expected = [(move.crane, move.name, move.direction, move.block) for move in moves]
    assert sorted(found, key=lambda each: each[0]) == sorted(expected, key=lambda each: each[0])
    tallies = [tally for tally in reading.tallies if tally.noun == "job"]
    left_out = [row for tally in tallies for rows in tally.left_out.values() for row in rows]
    below_headers = sum(len(rows) - 1 - (shape is in_chinese) for rows in tables)
    assert sum(tally.rows for tally in tallies) == below_headers == len(moves) + len(left_out)


@pytest.mark.parametrize(
    "code",
    [
        "Y-CT-{block}{bay:02}0{row}.1",
        "Y-CT-{block}{bay:02}C.4",
        "Y-CT-{block}{bay:03}D.4",
        "Y-CT-{block}.{bay}.B.2",
        "{block}{bay:02}0{row}3",
        "{block}{bay:02}{row}2",
        "{block}{bay:03}0{row}02",
        "{block}-{bay:02}-{row}",
        "{block} {bay} {row} 1",
    ],
)
def test_slot_codes(code):
    slots = [(block, bay, bay % 7 + 1) for block in ("A1", "2B", "RF12") for bay in range(1, 41, 3)]
    codes = [code.format(block=block, bay=bay, row=row) for block, bay, row in slots]
    parts = map(splitter(slot_patterns(codes)), codes)
    assert [(each["block"], int(each["bay"])) for each in parts] == [each[:2] for each in slots]


@pytest.mark.parametrize("name", ["A{}", "STACK{:02}.1", "BLOCK{:03}", "YARD-{}", "YC_A_{}", "{}"])
def test_names_of_blocks_are_no_slot_codes(name):
    assert slot_patterns([name.format(number) for number in range(1, 25)]) == []


def test_a_history_gives_vessels_bays_times_and_stoppages(tmp_path):
    moves = invented_moves(0, each=40)
    scenario, reading = drafted(tmp_path, [as_text(n4_rows(moves))], trucks=36)
    assert {job.name: (job.vessel, job.bay) for job in scenario.jobs} == {
        m.name: (m.vessel, m.bay) for m in moves
    }
    assert scenario.handling["quay"].mean_s == pytest.approx(120, rel=0.05)
    assert [each.duration_s for each in scenario.stoppages] == pytest.approx([1500] * 6, abs=75)
    assert scenario.vessels[1].arrival_s - scenario.vessels[0].arrival_s == pytest.approx(27_000, abs=130)
    mean = compare_with_history(scenario, reading).checks[0]
    stays = [[move.time for move in moves if move.vessel == vessel.name] for vessel in scenario.vessels]
    real_min = sum((max(times) - min(times)).total_seconds() / 60 + 2 for times in stays) / 2
    assert mean.happened / 60 == pytest.approx(real_min, abs=0.3)
    assert mean.simulated / 60 == pytest.approx(real_min, rel=0.1)


def test_many_vessels_and_stoppages_go_into_files(tmp_path):
    scenario, _ = drafted(tmp_path, [as_text(n4_rows(invented_moves(0, cranes=1, vessels=20, each=3)))])
    assert len(scenario.vessels) == len(scenario.stoppages) == 20
    assert len((tmp_path / "out/terminal.toml").read_text().splitlines()) < 45


def test_positions_on_another_sheet(tmp_path):
    places = [["Place", "X [mm]", "Y [mm]"], ["RAIL1", 0, 7e5], ["QC1", 15e4, 2e4], ["QC2", 3e5, 2e4]]
    places += [[block, 9e4, 3e5] for block in ("2A", "2B", "10C")]
    book = as_book(
        Places=places, Orders=orders(invented_moves(0, 1, 1, 3), CLOCKS[1])[0], Notes=[["by hand"]]
    )
    (tmp_path / "book.xlsx").write_bytes(book)
    draft_scenario(tmp_path, [str(tmp_path / "book.xlsx")], Answers())
    with pytest.warns(UserWarning, match="6 rows left out"):
        cranes = load_scenario(tmp_path / "terminal.toml").cranes
    assert [(crane.name, crane.kind, crane.x_m) for crane in cranes[:3]] == [
        ("QC1", "quay", 150),
        ("QC2", "quay", 300),
        ("2A", "yard", 90),
    ]


def test_from_an_export_to_a_report(command):
    moves = invented_moves(1)
    for move in moves:
        move.vessel = f"<b>{move.vessel}"
    Path("moves.csv").write_bytes(as_text(n4_rows(moves)))
    out = command("init t --from moves.csv").out
    assert "288 rows = 144 jobs + 144 left out" in out and "positions of 3 quay cranes" in out
    assert "already exists" in command("init t --from moves.csv", status=2).err
    out = command("check t/terminal.toml").out
    for words in (
        "QC1, 48 jobs: TEST0000000 to 2A bay",
        "72 rows left out: 'Move Kind' is 'Delivery'",
        "not a proof",
    ):
        assert words in out
    command("benchmark --scenario t/terminal.toml --policy has --episodes 2 --report r.html")
    page = Path("r.html").read_text()
    assert page.index("rests on guesses:</b> positions") < page.index("<h2") < page.index("as it happened")
    assert "&lt;b&gt;SHIP-1" in page and "<b>SHIP" not in page


def test_it_asks_where_it_cannot_tell(command):
    Path("a.csv").write_text("Wer,Block,Zeit\nK1,A,01/02/2025 10:00\nK1,B,02/01/2025 10:00\n")
    line = "init t --from a.csv"
    for answer in ("--column quay_crane=Wer", "--direction inbound", "--dates dmy"):
        assert answer.split()[0] in command(line, status=2).err and not Path("t").exists()
        line += f" {answer}"
    command(line)
    assert [job.yard_cranes for job in load_scenario("t/terminal.toml").jobs] == [("B",), ("A",)]


def test_a_warning_shows_once_in_any_command(command):
    Path("a.csv").write_text("Origin,Destination\nQC1,A\nA,QC1\nRAIL,A\n")
    for line in (
        "init t --from a.csv",
        "check t/terminal.toml",
        "run --scenario t/terminal.toml --policy has",
    ):
        assert len(re.findall(r"(?m)^warning: .*a.csv: 1 row left out", command(line).err)) == 1
