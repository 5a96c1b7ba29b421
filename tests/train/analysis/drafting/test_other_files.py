"""What comes beside the moves, and files that cannot be used."""

import pytest
from exports import N4_MACHINES, as_book, invented_moves

from terminal_env import InputError

MOVES = [
    ["Box", "Move", "QC", "Block", "Vessel"],
    ["a", "DSCH", "QC1", "A", "ALFA"],
    ["b", "LOAD", "QC1", "B", "BO"],
]


def test_a_sheet_of_vehicles_is_the_fleet(draft):
    vehicles = [["Id", "StartLocation"], *([f"SC{number}", "A"] for number in range(7))]
    assert draft(as_book(Vehicles=vehicles, Orders=MOVES)).scenario.trucks == 7


def test_a_list_with_no_times_names_its_fleet(draft):
    rows = [["Move", "QC", "Block", "Truck"], *(["DSCH", "QC1", "A", f"T{n % 3}"] for n in range(9))]
    assert draft(rows).scenario.trucks == 3


def test_points_take_the_labels_of_a_matrix(draft):
    labels = ["QC_P0", "QC_P1", "YC_P0"]
    matrix = [["", *labels], *([start, *(90 * (start != goal) for goal in labels)] for start in labels)]
    files = {"YC.csv": [[100, 120.5]], "QC.csv": [[50, 0], [250, 0]], "distances.csv": matrix}
    cranes = draft(files).scenario.cranes
    assert [(each.name, each.x_m, each.y_m) for each in cranes] == [
        ("QC_P0", 50, 0),
        ("QC_P1", 250, 0),
        ("YC_P0", 100, 120.5),
    ]
    with pytest.raises(InputError, match="which label is which point"):
        draft(files | {"QC.csv": [[50, 0]]})


def test_arrivals_need_no_header(draft):
    arrivals = [["ALFA", "2025/03/17 04:00:00"], ["BO", "2025/03/17 07:30:00"]]
    vessels = draft({"moves.csv": MOVES, "ships.csv": arrivals}).scenario.vessels
    assert [(vessel.name, vessel.arrival_s) for vessel in vessels] == [("ALFA", 0), ("BO", 12_600)]


def test_coordinates_in_the_moves_are_used_or_mentioned(draft):
    header = ["Move", "AQC_ID", "AQC_X", "AQC_Y", "Block_ID", "Yard_X", "Yard_Y"]
    rows = [["DSCH", "Q1", 0, 120, "A", 400, 70], ["LOAD", "Q1", 0, 120, "A", 420, 70]]
    found = draft([header, *rows])
    assert [(crane.x_m, crane.y_m) for crane in found.scenario.cranes] == [(0, 120), (410, 70)]
    assert "positions" not in found.reading.guessed
    found = draft([[*header[:5], "Drop X", "Drop Y"], *rows])
    assert "'Drop X', 'Drop Y'" in found.left_out and "positions" in found.reading.guessed


@pytest.mark.parametrize("placed", [False, True])
def test_cranes_that_are_named_after_a_kind(draft, placed):
    moves = invented_moves(0, cranes=1, vessels=1)
    files = {
        "a.csv": [["Move", "Crane", "Block", "Done"], *(["DSCH", "quay", "yard", m.time] for m in moves)]
    }
    if placed:
        files["b.csv"] = [["Name", "X", "Y"], ["quay", 0, 0], ["yard", 0, 200]]
    found = draft(files)
    assert {(job.quay_crane, *job.yard_cranes) for job in found.jobs} == {("quay quay", "block yard")}


def two_logs():
    boxes = [[f"TEST000000{number}", "LOAD"] for number in range(5)]
    return as_book(
        Yard=[["Container", "Move", "Block"], *([*box, "A"] for box in boxes)],
        Quay=[["Container", "Move", "QC"], *([*box, "QC1"] for box in boxes)],
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (two_logs(), "two logs are not joined"),
        ([N4_MACHINES], "no rows below the header"),
        ({"a.edi": b"UNB+UNOA:2+A+B+250317:0800+1'\nUNH+1+COARRI:D:95B:UN'\n"}, "EDIFACT"),
        ({"a.txt": b"UNA:+.? 'UNB+UNOA:2+A+B+250317:0800+1'"}, "EDIFACT"),
    ],
    ids=["logs", "header", "edifact", "edifact-una"],
)
def test_a_refusal_names_its_cause(draft, content, cause):
    with pytest.raises(InputError, match=cause):
        draft(content)
