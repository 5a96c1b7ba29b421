"""The advice of `init` works when it is followed, and each of its options takes effect or is refused."""

import re
import shlex
from datetime import timedelta
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
from exports import (
    as_book,
    as_text,
    invented_day,
    invented_moves,
    load_list_rows,
    n4_machine_rows,
    sized_rows,
    two_leg_rows,
    with_cells,
    with_column,
    without,
)

from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import FIELDS

DAY = invented_day(0, each=20)
ROWS = n4_machine_rows(DAY)
MOVES = invented_moves(0, vessels=1)
LIST = [["Box", "Move", "QC", "Block"], *([m.name, m.direction, m.crane, m.block] for m in MOVES)]


@pytest.fixture
def init(command, monkeypatch):
    """It leaves out the fit, which takes the time."""
    monkeypatch.setattr("train.commands.terminals._announced_calibration", None)
    numbers = count()

    def run(rows, options="", status=0):
        folder = f"d{next(numbers)}"
        Path("a.dat").write_bytes(as_text(rows) if isinstance(rows, list) else rows)
        said = command(f"init {folder} --from a.dat", *shlex.split(options), status=status)
        if status:
            assert not Path(folder).exists()
            return said.err
        scenario = read_scenario(f"{folder}/terminal.toml", {}, reading := Reading())
        assert all(doubt in said.out for doubt in reading.doubts)
        return SimpleNamespace(
            scenario=scenario, reading=reading, doubts="\n".join(reading.doubts), folder=folder, err=said.err
        )

    return run


def advice(message, option, header=""):
    """The options as the message gives them."""
    found = re.findall(rf"{option}(?: '[^']*'| \w+=\w+| [A-Z]\w*)?", message)
    assert found, message
    return " ".join(found).replace("HEADER", header)


def renamed(rows, header, new):
    return [[new if cell == header else cell for cell in rows[0]], *rows[1:]]


def test_a_crane_column_for_each_direction(init):
    rows = [["Move Kind", "Hook In", "Hook Out", "Block"]]
    for move in MOVES:
        cranes = [f"K{move.crane[-1]}", ""][:: 1 if move.direction == "inbound" else -1]
        rows.append([move.direction, *cranes, move.block])
    found = init(rows, advice(init(rows, status=2), "--column"))
    assert (len(found.scenario.jobs), len(found.scenario.cranes), found.doubts) == (72, 6, "")


@pytest.mark.parametrize(
    "shape", [n4_machine_rows, two_leg_rows, lambda day: without(n4_machine_rows(day), "Unit Nbr")]
)
@pytest.mark.parametrize(("places", "hours"), [([0, 1, 2], -6), ([39], 3), ([20], -2), ([5], -24 * 400)])
def test_strays_are_left_out(init, shape, places, hours):
    trips = invented_day(0, each=20, twin_share=0.5)
    for trip in (trips[at] for at in places):
        trip.at_quay, trip.in_yard = (when + timedelta(hours=hours) for when in (trip.at_quay, trip.in_yard))
    rows = shape(trips)
    found = init(rows, advice(init(rows).doubts, "--drop-strays"))
    control = init(shape([trip for at, trip in enumerate(trips) if at not in places]))
    assert sorted(found.reading.finished_s.values()) == sorted(control.reading.finished_s.values())
    assert found.scenario.vessels == control.scenario.vessels and found.doubts == control.doubts


@pytest.mark.parametrize("name", ["TT999", "GHOST RIDER"])
def test_a_placeholder_that_only_its_work_gives_away(init, name):
    rows = with_cells(ROWS, "Carry CHE Name", lambda at, cell: cell if at % 3 else name)
    found = init(rows, advice(init(rows).doubts, "--not-a-truck"))
    assert found.scenario.trucks == 10 and not found.doubts


def test_lost_trucks_are_found(init):
    rows = renamed(ROWS, "Carry CHE Name", "Wer fuhr")
    lost = next(doubt for doubt in init(rows).reading.doubts if "trucks lost" in doubt)
    found = init(rows, advice(lost, "--column"))
    assert len(found.reading.trucks) == len(DAY) and not found.doubts


def test_the_trucks_of_one_direction_are_found(init):
    rows = with_column(ROWS, "Other", lambda row: row["Carry CHE Name"] * ("QC" in row["Put CHE Name"]))
    rows = with_cells(rows, "Carry CHE Name", lambda at, cell: "" if rows[at + 1][-1] else cell)
    lost = next(doubt for doubt in init(rows).reading.doubts if "trucks lost" in doubt)
    found = init(rows, advice(lost, "--column"))
    assert len(found.reading.trucks) == len(DAY) and not found.doubts


def test_unseen_twins_are_joined(init):
    rows = sized_rows(header="Wie lang")
    found = init(rows, advice(init(rows).doubts, "--column(?= 'size)", "Wie lang"))
    assert len(found.scenario.jobs) == 120 and not found.doubts


def test_twins_are_joined_by_their_places_on_board(init):
    rows = renamed(
        with_cells(load_list_rows(), "Unit Position", lambda _, cell: cell[-6:]), "Unit Position", "Wo"
    )
    assert len(init(rows, advice(init(rows).doubts, "--column", "Wo")).scenario.jobs) == 60


def test_doubtful_twins_are_parted(init):
    rows = n4_machine_rows(invented_day(0, each=20, twin_share=1))
    found = init(rows, advice(init(rows).doubts, "--no-twins"))
    assert len(found.scenario.jobs) == 160 and not found.doubts


@pytest.mark.parametrize("choice", [0, 1])
def test_merged_blocks_are_parted(init, choice):
    rows = with_cells(LIST, "Block", lambda at, _: f"7Z{at % 12 + 11}1.1")
    options = re.findall(r"--slot '[^']*'", init(rows).doubts)
    found = init(rows, options[choice])
    assert len(found.scenario.cranes) == 3 + 12 and not found.doubts


def test_blocks_come_from_another_column(init):
    blocks = {trip.names[0]: trip.block for trip in DAY}
    rows = with_column(ROWS, "Wo", lambda row: blocks.get(row["Unit Nbr"], "1A"))
    rows = with_cells(rows, "To Position", lambda at, cell: "" if at < 5 else cell)
    found = init(rows, advice(init(rows).doubts, "--column", "Wo"))
    assert sorted(job.yard_cranes for job in found.scenario.jobs) == sorted((trip.block,) for trip in DAY)
    assert "yard end" not in found.doubts


@pytest.mark.parametrize("fetch", ["", "as completed"])
def test_carries_get_their_length(init, fetch):
    rows = with_column(ROWS, "Wann", lambda row: row["Time of Fetch"])
    for row in rows[1:]:
        if row[3].startswith("QC"):
            row[2] = fetch and row[1]
    found = init(rows, advice(init(rows).doubts, "--column(?= 'inbound)", "Wann"))
    assert found.reading.finished_s == init(ROWS).reading.finished_s and not found.doubts


def test_finer_times_are_named(init):
    rows = with_column(without(ROWS, "Time of Fetch"), "Wann", lambda row: row["Time Completed"])
    rows = with_cells(rows, "Time Completed", lambda _, cell: cell[:10] + " 0000")
    found = init(rows, advice(init(rows).doubts, "--column(?= 'time)", "Wann"))
    assert len(found.reading.finished_s) == len(DAY) and not found.doubts


def test_check_and_the_reports_repeat_a_doubt(init, command):
    found = init(with_cells(LIST, "Block", lambda *_: "ZB"))
    assert "please check: is there only one block" in command(f"check {found.folder}/terminal.toml").out
    command(f"benchmark --scenario {found.folder}/terminal.toml --policy has --episodes 2 --report r.html")
    assert "is there only one block" in Path("r.html").read_text()


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--direction inbound", "show their own directions"),
        ("--word DS=inbound", "no move is of that kind"),
        ("--column x_m=Box", "no file lists the cranes' positions"),
        ("--column yard_time=Box", "counts only beside"),
        ("--dates dmy", "no column of dates"),
        ("--timezone Europe/Berlin", "no column of dates"),
        ("--not-a-truck TT1", "no move names that truck"),
        ("--no-twins", "moves that have times"),
    ],
)
def test_an_option_with_no_effect_is_warned_of(init, options, reason):
    assert reason in init(LIST, options).err


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--word a=inbound --word A=outbound", "keep one"),
        ("--column job=Box --column job=QC", "keep one"),
        ("--drop-strays", "no move is far"),
        ("--slot ''", "is empty"),
    ],
)
def test_an_option_that_cannot_be_followed_is_refused(init, options, reason):
    assert reason in init(LIST, options, status=2)


def test_options_that_the_kind_of_file_rules_out(init):
    assert "a workbook knows its own" in init(as_book(Moves=LIST), "--encoding cp1252").err
    assert "marked as utf-16" in init(as_text(LIST, "utf-16"), "--encoding cp1252").err
    assert init(as_text(LIST, "utf-16"), "--encoding UTF16").scenario.jobs
    discharges = with_cells(without(LIST, "Block"), "Move", lambda *_: "DSCH")
    assert "no column of blocks" in init(discharges, "--slot '{block}.*'").err


# For each field, a column of ROWS that could hold it, or a cell. Those for one direction are as for both.
LIKE = {
    "job": "Unit Nbr", "direction": "Move Kind", "quay_crane": "QC1", "yard_crane": "B7",
    "from": "From Position", "to": "To Position", "sequence": "Time Completed", "time": "Time Completed",
    "fetch_time": "Time of Fetch", "put_time": "Time Completed", "yard_time": "Time Completed",
    "quay_s": "60", "yard_s": "60", "vessel": "Carrier Visit", "truck": "Carry CHE Name", "bay": "7",
    "boxes": "1", "size": "20", "stowage": "010282",
}  # fmt: skip


@pytest.mark.parametrize("name", FIELDS["jobs"])
def test_every_field_can_be_named(init, name):
    like = LIKE[name.removeprefix("inbound_").removeprefix("outbound_")]
    rows = with_column(with_column(ROWS, "Size", lambda _: "20"), "Mine", lambda row: row.get(like, like))
    if name.endswith("quay_crane"):
        rows = with_column(rows, "Crane", lambda _: "QC2")
    text = Path(init(rows, f"--column {name}=Mine").folder, "terminal.toml").read_text()
    assert re.search(rf'columns\.{name} = .*"Mine"', text)


@pytest.mark.parametrize(
    ("header", "slip"), [("Quay Crane", "QC-01"), ("Quay Crane", "<b>QC1</b>"), ("Truck", "TT 0?")]
)
def test_a_misspelt_name_is_pointed_out(init, header, slip):
    rows = with_column(sized_rows(), "Truck", lambda row: f"TT{int(row['Container'][1:]) % 9}")
    assert f"is {slip!r} the" in init(with_cells(rows, header, lambda at, cell: cell if at else slip)).doubts
    assert not init(rows).doubts


def test_a_reader_s_advice_is_given_as_an_option(init):
    content = as_text(with_cells(LIST, "Block", lambda at, _: f"Süd{at % 3}")) + "X,inbound,QC1,Süd1".encode(
        "cp1252"
    )
    message = init(content, status=2)
    assert "encoding =" not in message
    assert len(init(content, re.search(r"--encoding \w+", message)[0]).scenario.jobs) == 73
