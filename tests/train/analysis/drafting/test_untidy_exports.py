"""Exports in which trucks, twins, blocks, cranes or times are easily misread."""

from datetime import timedelta

import pytest
from exports import (
    as_book,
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

from terminal_env import InputError

DAY = invented_day(0, each=20)
ROWS = n4_machine_rows(DAY)
MOVES = invented_moves(0, vessels=1)


def assert_the_day(found, trips=DAY):
    reading = found.reading
    assert [
        (j.quay_crane, j.direction, *j.yard_cranes, j.boxes, reading.trucks[j.name]) for j in found.jobs
    ] == [(trip.crane, trip.direction, trip.block, len(trip.names), trip.truck) for trip in trips]
    carries_s = [reading.yard_finished_s[job.name] - reading.finished_s[job.name] for job in found.jobs]
    assert carries_s == [(trip.in_yard - trip.at_quay).total_seconds() for trip in trips]
    assert found.scenario.trucks == 10 and not found.questions


def twins(found):
    return sum(job.boxes == 2 for job in found.jobs)


@pytest.mark.parametrize("lacking", [(), ("Crane CHE Name",), ("Carry CHE Name",)], ids=str)
@pytest.mark.parametrize(
    "shape", [{}, {"truck_kind": "Yard Move"}, {"names_crane": True}, {"yard_row": True}], ids=str
)
def test_a_row_for_each_leg(draft, shape, lacking):
    assert_the_day(draft(without(two_leg_rows(DAY, **shape), *lacking)))


def test_legs_of_trucks_whose_names_say_nothing(draft):
    trips = invented_day(0, each=20)
    for trip in trips:
        trip.truck = trip.truck.replace("TT", "A1")
    assert_the_day(draft(without(two_leg_rows(trips), "Crane CHE Name")), trips)


def at_quay(kind, header):
    return lambda row: row[header] if row["Move Kind"].endswith((kind, kind.upper())) else ""


@pytest.mark.parametrize("header", ["Time of Discharge", "Discharge Time", "t_discharge"])
@pytest.mark.parametrize("fetch", ["", "NULL", "early"])
def test_the_time_of_discharge_is_the_quays(draft, header, fetch):
    rows = with_column(ROWS, header, at_quay("Discharge", "Time of Fetch"))
    for row in rows[1:]:
        if row[-1]:
            row[2] = fetch.replace("early", "2025-03-17 0700")
    assert_the_day(draft(rows))


def test_a_time_for_each_direction_and_no_other(draft):
    rows = with_column(ROWS, "Discharge Time", at_quay("Discharge", "Time of Fetch"))
    rows = with_column(rows, "Load Time", at_quay("Load", "Time Completed"))
    found = draft(without(rows, "Time of Fetch", "Time Completed"))
    times_s = [found.reading.finished_s[job.name] for job in found.jobs]
    assert [each - times_s[0] for each in times_s] == [
        (t.at_quay - DAY[0].at_quay).total_seconds() for t in DAY
    ]
    assert found.scenario.trucks == 10


def test_an_earlier_discharge_is_no_time_of_a_load(draft):
    rows = with_column(
        ROWS, "Time of Discharge", lambda row: "2025-03-01 0800" * (row["Move Kind"] == "Load")
    )
    assert_the_day(draft(rows))


@pytest.mark.parametrize(
    "word", ["UNKNOWN", "Unknown", "TBA", "NO TRUCK", "TT-DUMMY", "XXX", "***", "n/a", "未知"]
)
@pytest.mark.parametrize("every", [3, 30])
def test_a_placeholder_is_no_truck(draft, word, every):
    found = draft(with_cells(ROWS, "Carry CHE Name", lambda at, cell: cell if at % every else word))
    assert found.scenario.trucks == 10 and word not in found.reading.trucks.values()


@pytest.mark.parametrize(
    ("sizes", "header"),
    [
        (("20", "40"), "Size"),
        (("20'", "45'"), "Length (ft)"),
        (("22G1", "L5G1"), "ISO"),
        (("2210", "4510"), "ISO Code"),
        (("20GP", "40HC"), "Ausstattung"),
        (("NOM20", "NOM40"), "Unit Type Length"),
        (("1", "2"), "TEU"),
        (("2.00E+01", "4E+01"), "Size"),
        (("20,0", "40,0"), "Size"),
    ],
)
@pytest.mark.parametrize("apart_s", [0, 3])
def test_sizes_show_twins(draft, sizes, header, apart_s):
    found = draft(sized_rows(sizes, header, apart_s))
    assert (len(found.jobs), twins(found), found.questions) == (120, 40, "")
    assert found.scenario.handling["quay"].mean_s == pytest.approx(120)


def test_long_boxes_are_no_twins(draft):
    assert twins(draft(sized_rows(("40", "40")))) == 0
    assert twins(draft(with_column(ROWS, "Size", lambda _: "40"))) == 0


@pytest.mark.parametrize("header", ["Unit Position", "Wo"])
def test_twins_that_a_yard_crane_lifts_one_by_one(draft, header):
    """Boxes from the two blocks share each minute, and are no twins."""
    rows = load_list_rows()
    rows[0][-1] = header
    found = draft(rows)
    assert (len(found.jobs), twins(found)) == (60, 30)
    assert not any("first one's block" in reason for reason in found.reading.tallies[-1].left_out)


def test_the_yards_times_alone_show_no_twins(draft):
    found = draft(without(load_list_rows(), "Unit Position"))
    assert twins(found) == 0 and "stowage=HEADER" in found.questions


@pytest.mark.parametrize(
    "clock",
    [
        lambda when: f"{when:%Y-%m-%d} 00:00",
        lambda when: f"{when:%Y-%m-%d}",
        lambda when: f"{when:%Y-%m-%d %H}:00",
        lambda when: f"{when - timedelta(minutes=when.minute % 15):%Y-%m-%d %H:%M}",
    ],
    ids=["midnight", "dates", "hours", "quarters"],
)
def test_coarse_times_show_no_twins(draft, clock):
    trips = invented_day(0, twin_share=0)
    found = draft(with_column(n4_machine_rows(trips, clock), "Size", lambda _: "20"))
    assert (len(found.jobs), twins(found), found.scenario.trucks) == (len(trips), 0, 10)
    assert found.scenario.handling["quay"].mean_s == pytest.approx(120, rel=0.25)


def test_some_rows_with_no_time_of_day_make_no_twins(draft):
    rows = n4_machine_rows(invented_day(0, twin_share=0))
    for header in ("Time Completed", "Time of Fetch"):
        rows = with_cells(rows, header, lambda at, cell: cell if at > 40 else "2025-03-17 0000")
    assert twins(draft(rows)) == 0


@pytest.mark.parametrize(
    "code",
    [
        lambda block, _: f"ZB{block:03}.01",
        lambda block, _: f"ZB{block + 100}.01",
        lambda block, _: f"ZB{block:04}.01",
        lambda block, _: f"Z{'AB'[block % 2]}{block:03}.1",
        lambda block, _: f"ZB-{block:03}-01",
        lambda block, _: f"ZB{block:03}01",
        lambda block, _: f"Y-TERM-ZB{block:03}.01",
        lambda block, row: f"ZB{block:03}.0{row // 12 % 2 + 1}",
        lambda block, row: f"ZB{block:03}.0{row // 12 + 1}",
    ],
)
def test_numbered_blocks_stay_apart(draft, code):
    rows = [[move.name, move.crane, code(at % 12 + 1, at)] for at, move in enumerate(MOVES)]
    assert len(draft([["Task", "Origin", "Destination"], *rows]).blocks) == 12


@pytest.mark.parametrize("nothing", ["", "-", "NULL", "UNKNOWN"])
@pytest.mark.parametrize("header", ["Block", "To Position"])
def test_discharges_with_no_yard_end_are_counted_and_named(draft, header, nothing):
    rows = [[m.name, "DSCH", m.crane, m.block if at % 9 else nothing] for at, m in enumerate(MOVES)]
    found = draft([["Box", "Move", "QC", header], *rows])
    assert (len(found.jobs), len(found.blocks)) == (72, 3)
    assert "8 discharges with no yard end" in found.questions and MOVES[63].name in found.questions


def by_direction(headers, prefix="QC", nothing=""):
    def row(move):
        cranes = [move.crane.replace("QC", prefix), nothing]
        return [move.direction, *cranes[:: 1 if move.direction == "inbound" else -1], move.block]

    return [["Move Kind", *headers, "Block"], *map(row, MOVES)]


@pytest.mark.parametrize("nothing", ["", "-"])
@pytest.mark.parametrize(
    ("headers", "prefix", "columns"),
    [
        (("Hook In", "Hook Out"), "QC", {}),
        (("Crane", "Other"), "K", {}),
        (("Hook In", "Hook Out"), "K", {"quay_crane": "Hook Out"}),
        (("Hook In", "Hook Out"), "K", {"inbound_quay_crane": "Hook In", "outbound_quay_crane": "Hook Out"}),
    ],
)
def test_a_crane_column_for_each_direction(draft, headers, prefix, columns, nothing):
    found = draft(by_direction(headers, prefix, nothing), columns=columns)
    assert [(job.quay_crane[-1], job.direction) for job in found.jobs] == [
        (m.crane[-1], m.direction) for m in MOVES
    ]


@pytest.mark.parametrize("headers", [("To Block", "From Block"), ("Block", "Woher")])
def test_a_block_column_for_each_direction(draft, headers):
    def row(m):
        return [m.direction, m.crane, *[m.block, ""][:: 1 if m.direction == "inbound" else -1]]

    found = draft([["Move", "QC", *headers], *map(row, MOVES)])
    assert [job.yard_cranes for job in found.jobs] == [(move.block,) for move in MOVES]


def test_an_export_with_no_quay_crane_says_so(draft):
    rows = [["From", "To", "Move Kind"], *(["BERTH1", move.block, "DSCH"] for move in MOVES)]
    with pytest.raises(InputError, match=r"no column names a quay crane.*BERTH1") as refusal:
        draft(rows)
    assert "--column" not in str(refusal.value)
    assert len(draft(with_column(rows, "Quay crane", lambda _: "K1")).jobs) == len(MOVES)


@pytest.mark.parametrize(
    ("title", "sheet"),
    [
        ("Sheet2", [["Equipment", "QC", "RTG", "TT"], ["Demand", 2, 8, 10], ["Down", "-", 20, "-"]]),
        ("Sheet2", [["Crane", "Move Kind", "Count"], ["QC01", "Discharge", 20], ["QC01", "Load", 20]]),
        ("Sheet2", [["Crane", "Move Kind", "Block", "Moves"], ["QC01", "Discharge", "1A", 20]]),
        ("Sheet2", [["Crane", "Discharge", "Load"], ["QC01", 20, 20], ["QC02", 20, 20]]),
        ("Summary", [["Crane", "Block", "Start"], ["QC01", "1A", "2025-03-17 08:00"]]),
        ("KPI", [["Crane", "Move Kind", "End Time"], ["QC01", "Load", "2025-03-17 09:00"]]),
        ("Gate", [["Unit Nbr", "Move Kind", "Crane", "Block"], ["TEST7000000", "Delivery", "RTG1", "1A"]]),
        ("Notes", [["Unit Nbr", "Crane", "Block"], [DAY[0].names[0], "QC01", "1A"]]),
    ],
)
def test_no_question_is_asked_of_a_sheet_that_adds_nothing(draft, title, sheet):
    found = draft(as_book(**{title: sheet}, Data=ROWS))
    assert_the_day(found)
    assert f"#{title}" in found.left_out


def test_a_sheet_of_other_moves_is_asked_about(draft):
    other = [["Unit Nbr", "Move Kind", "Kai", "Block"], ["TEST7000000", "Load", "K1", "1A"]]
    assert "which column names the quay crane" in draft(as_book(More=other, Data=ROWS)).questions


@pytest.mark.parametrize("line", [["", "", "", "", "ft", ""], ["(end)"], ["```"]])
def test_a_line_that_is_no_move_does_not_stop_a_draft(draft, line):
    assert len(draft([*sized_rows(), line]).jobs) == 120
