"""`init --from`, on shapes that other systems and spreadsheets give the same moves."""

import random
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from exports import N4, as_book, as_text, invented_moves, n4_rows, slot
from hypothesis import given
from hypothesis import strategies as st

from terminal_env import InputError
from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.reading import Reading
from train.analysis.checks import compare_with_history
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.draft import draft_scenario

MOVES = invented_moves(0, each=6)


def kind(move, inbound="Discharge", outbound="Load"):
    return inbound if move.direction == "inbound" else outbound


def ends(move, quay, yard):
    return kind(move, [quay, yard], [yard, quay])


def table(header, row, moves=MOVES):
    return [header.split(","), *map(row, moves)]


def n4_row(move, when=None):
    places = ends(move, f"V-{move.vessel}-140482", slot(move))
    return [when or move.time, kind(move), move.name, move.vessel, move.crane, *places]


def assert_same(jobs, bays=False, vessels=False):
    assert [(j.name, j.direction, j.quay_crane, *j.yard_cranes, j.bay, j.vessel) for j in jobs] == [
        (m.name, m.direction, m.crane, m.block, m.bay if bays else None, m.vessel if vessels else None)
        for m in sorted(MOVES, key=lambda move: move.crane)
    ]


def legs():
    rows = [N4]
    for m in MOVES:
        rows.append(row := n4_row(m))
        if m.direction == "outbound":
            row[5] = f"Y-TERM-{m.block}T"
            rows.append([m.time - timedelta(minutes=6), "Load", m.name, m.vessel, "", slot(m), row[5]])
    return rows


def no_crane_column():
    return table(
        "Time Completed,Move Kind,Unit Nbr,Visit,From Position,To Position,Fetch CHE Name,Put CHE Name",
        lambda m: [*n4_row(m)[:4], *n4_row(m)[5:], *ends(m, m.crane, "RTG1")],
    )


def database():
    def row(m):
        stamp = f"{m.time:%d-%b-%y %I.%M.%S.000000 %p}".upper()
        return [m.vessel, 1, m.name, kind(m, "DS", "LD"), m.crane, m.block, m.bay, "01-JAN-25", stamp]

    return table("VSL_CD,CALL_SEQ,CNTR_NO,JOB_CD,QC_CD,BLOCK,BAY,YC_COMP_DT,QC_COMP_DT", row, MOVES[::-1])


def date_beside_time():
    def row(m):
        clock = [f"{m.time:%Y-%m-%d}", f"{m.time:%H%M}"]
        return [m.vessel, m.name, kind(m), m.crane, f"{m.block}.{m.bay:02}C.2", *clock]

    return table("Ship,Box,Move,Crane,Posición Patio,END_DATE,END_TIME", row, MOVES[::-1])


def all_equipment():
    def row(m):
        return [kind(m, "VU", "VL"), m.vessel, m.name, m.crane, m.block, m.bay, m.time]

    gate = [["GR", "", "X", "Y02", "2A", 1, MOVES[0].time]] * 20
    return table("작업코드,모선,컨테이너번호,장비번호,블록,베이,작업완료시간", row) + gate


def with_a_shorter_copy():
    rows = [N4, *map(n4_row, MOVES)]
    return as_book(Copy=[row[1:] for row in rows[:20]], All=rows)


def categories():
    def sheet(direction, word):
        def row(m):
            category = "Transship" if m.bay % 2 else word
            return [m.vessel, m.name, category, m.crane, f"{m.block}-{m.bay}-3-1", m.time]

        moves = [move for move in MOVES if move.direction == direction]
        return table("Vessel,Container,Type,Gantry,Yard Location,Move Time", row, moves)

    return as_book(Discharge=sheet("inbound", "Import"), Load=sheet("outbound", "Export"))


def sheet_for_each_vessel():
    def sheet(name):
        moves = [move for move in MOVES if move.vessel == name]
        rows = table("Done,Move,Box,QC,Block,Bay", lambda m: [*n4_row(m)[:3], m.crane, m.block, m.bay], moves)
        return [["Vessel:", name], *rows]

    return as_book(one=sheet("SHIP-1"), two=sheet("SHIP-2"))


@pytest.mark.parametrize(
    "shape",
    [
        *(legs, no_crane_column, database, date_beside_time, all_equipment),
        *(with_a_shorter_copy, categories, sheet_for_each_vessel),
    ],
)
def test_histories(draft, shape):
    found = draft(shape())
    assert_same(found.jobs, bays=True, vessels=True)
    ended_s = found.reading.finished_s
    assert ended_s[MOVES[-1].name] - ended_s[MOVES[0].name] == (MOVES[-1].time - MOVES[0].time).seconds
    assert not found.reading.warnings


@given(
    st.sampled_from([legs, no_crane_column, database, date_beside_time, all_equipment]),
    st.integers(0, 999).map(random.Random),
)
def test_no_row_vanishes_where_cells_are_missing(shape, chance):
    header, *rows = shape()
    rows = [
        [chance.choice(["", "-", "NULL"]) if chance.random() < 0.03 else cell for cell in row] for row in rows
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.csv").write_bytes(as_text([header, *rows]))
        draft_scenario(Path(folder), [f"{folder}/a.csv"], Answers())
        scenario = read_scenario(f"{folder}/terminal.toml", {}, reading := Reading())
    left_out = {row for each in reading.tallies[-1].left_out.values() for row in each}
    assert len(rows) == len(scenario.jobs) + len(left_out) and len(scenario.jobs) > len(MOVES) / 2
    truth = {move.name: move for move in MOVES}
    for job in scenario.jobs:
        assert job.name in truth or job.name.startswith("row ")
        if move := truth.get(job.name):
            assert (job.direction, job.quay_crane) == (move.direction, move.crane)
            assert job.yard_cranes in ((), (move.block,), (f"{move.block}T",))


def numbered_lists():
    def row(m):
        return [kind(m, "DI", "LO"), m.name, m.crane, f"{m.crane}_{MOVES.index(m)}", m.block]

    return table("JOB_TYPE,CONTAINER_NO,QC_M,QC_JOB_SEQ,YARD_BLOCK", row, MOVES[::-1])


def sheet_for_each_crane():
    def sheet(crane):
        moves = [move for move in MOVES if move.crane == crane]
        return table("Container,Move,Block", lambda m: [m.name, kind(m), m.block], moves)

    return as_book(**{crane: sheet(crane) for crane in ("QC1", "QC2", "QC3")})


def pivot_table():
    rows = [["Crane", "Container", "Move", "Block", "TEU"]]
    for crane in ("QC1", "QC2", "QC3"):
        own = [move for move in MOVES if move.crane == crane]
        rows += [[crane * (m is own[0]), m.name, kind(m), m.block, 2] for m in own]
        rows.append([f"{crane} Total", "", "", "", 2 * len(own)])
    return rows


def seconds_from_the_start():
    def row(m):
        return [m.name, kind(m), m.crane, m.block, (m.time - datetime(2025, 3, 31, 22)).seconds]

    return table("container,operation,qc,block,finish time (s)", row, MOVES[::-1])


@pytest.mark.parametrize("shape", [numbered_lists, sheet_for_each_crane, pivot_table, seconds_from_the_start])
def test_lists(draft, shape):
    assert_same(draft(shape()).jobs)


def test_a_subtotal_is_no_crane_and_a_ship_is_no_total(draft):
    rows = [["Vessel", "Crane", "Block"], ["MIN JIANG", "QC1", "A"], ["", "QC1 Total", ""]]
    found = draft(rows, direction="inbound")
    assert [crane.name for crane in found.scenario.cranes] == ["QC1", "A"] and len(found.jobs) == 1


def test_places_that_are_named_after_their_kind(draft):
    places = [["Name", "X", "Y"], ["QC001", 0, 0], ["YARD001.01", 0, 200], ["YARD002.01", 90, 200]]
    found = draft(as_book(Places=places, Orders=[["Origin", "Destination"], ["QC001", "YARD002.01"]]))
    assert [crane.kind for crane in found.scenario.cranes] == ["quay", "yard", "yard"]


def test_one_of_two_columns_with_one_header(draft):
    def row(m):
        return [m.name, kind(m), m.crane, m.block, m.time + timedelta(hours=m.bay), m.time]

    assert_same(draft(table("Box,Move,QC,Block,Time,Time", row), columns={"time": "Time#2"}).jobs)


def test_a_slot_code_that_the_user_explains(draft):
    rows = table("Box,Move,QC,Yard Slot", lambda m: [m.name, kind(m), m.crane, f"{m.bay}@{m.block}"])
    for wrong, words in (("{bay}@*", "must hold"), ("{bay}+{block}", "fits none")):
        with pytest.raises(InputError, match=words):
            draft(rows, slot=wrong)
    assert_same(draft(rows, slot="{bay}@{block}").jobs, bays=True)


def test_a_place_on_the_ship_is_no_block(draft):
    rows = table("Box,Move,QC,Position", lambda m: [m.name, kind(m), m.crane, f"{m.bay:02}0482"])
    with pytest.raises(InputError, match="which column has the block"):
        draft(rows)


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("Move,QC,Location", lambda m: [kind(m), m.crane, m.vessel], "places in the yard"),
        ("Move,QC,Block", lambda m: [kind(m), m.crane * (m.bay > 9), m.block], "give no job"),
        ("Move,QC,Block,Done", lambda m: [kind(m), m.crane, m.block, f"{m.time:%H:%M}"], "within one day"),
        ("Move,QC,Block,Time,Time", lambda m: [kind(m), m.crane, m.block, m.time, m.time], "time=Time#2"),
        (
            "Move,QC,Block,Ship,Done",
            lambda m: [kind(m), m.crane, m.block, "A", m.time + timedelta(days=int(m.vessel[-1]))],
            "call twice",
        ),
    ],
)
def test_doubts_become_questions(draft, header, row, words):
    assert words in draft(table(header, row)).questions


@pytest.mark.parametrize("nothing", ["1900-01-01 00:00:00", "0000-00-00 00:00:00", "pending"])
def test_a_placeholder_is_no_time(draft, nothing):
    found = draft([N4, *(n4_row(move, nothing * (move is MOVES[9])) for move in MOVES)])
    assert set(found.reading.finished_s) == {move.name for move in MOVES} - {MOVES[9].name}


def test_dates_that_a_spreadsheet_turned_round(draft):
    def when(move):  # from 31 March to 1 April, which it took for 4 January
        return f"{move.time:%d/%m/%Y %H:%M}" if move.time.day > 12 else move.time.replace(month=1, day=4)

    found = draft(as_book(Moves=[N4, *(n4_row(move, when(move)) for move in MOVES)]))
    assert_same(found.jobs, bays=True, vessels=True)
    assert "from 31 Mar 2025 to 01 Apr 2025" in found.reading.warnings[0]


def test_a_vessels_last_boxes_wait_as_they_did(draft):
    """A crane that is early by chance must not finish before the long pause ahead of them."""
    chance, moves = random.Random(0), invented_moves(0, cranes=1, vessels=4, each=60)
    when = moves[0].time
    for number, move in enumerate(moves):
        when += timedelta(seconds=chance.expovariate(1 / 100), hours=5 * (number % 120 in (0, 118)))
        move.time = when
    found = draft(n4_rows(moves), trucks=12)
    vessels = compare_with_history(found.scenario, found.reading).vessels
    assert [each.simulated for each in vessels] == pytest.approx([each.happened for each in vessels], rel=0.1)
    assert len(vessels) == 4


def test_waiting_for_a_ship_is_no_lack_of_trucks(command):
    Path("moves.csv").write_bytes(as_text(n4_rows(MOVES)))
    command("init t --from moves.csv --trucks 30")
    assert "bottleneck: the cranes" in command("check t/terminal.toml").out
    assert "bottleneck: the trucks" in command("check t/terminal.toml --set trucks=2").out
