"""Histories in the shape of Navis N4's, which say which machine fetched, carried and put each box."""

import random
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from exports import as_book, as_text, invented_day, n4_machine_rows, without
from hypothesis import given, settings
from hypothesis import strategies as st

from terminal_env import InputError
from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.patterns import splitter
from terminal_env.spreadsheets.reading import Reading
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.draft import draft_scenario
from train.analysis.drafting.slots import slot_patterns

BLOCKS = {"1A", "2B", "10C"}
DAY = invented_day(0)
# Each begins an hour and a half before the clocks change, except the last.
NIGHTS = [
    ("Europe/Berlin", datetime(2025, 3, 29, 23, 30, tzinfo=UTC)),
    ("Europe/Berlin", datetime(2025, 10, 25, 23, 30, tzinfo=UTC)),
    ("Europe/London", datetime(2025, 10, 25, 23, 30, tzinfo=UTC)),
    ("America/Chicago", datetime(2025, 11, 2, 5, 30, tzinfo=UTC)),
    ("Australia/Sydney", datetime(2025, 10, 4, 14, 30, tzinfo=UTC)),
    ("Asia/Shanghai", datetime(2025, 10, 25, 23, 30, tzinfo=UTC)),
]


def local(zone, form="%Y-%m-%d %H%M"):
    return lambda when: when.astimezone(ZoneInfo(zone)).strftime(form)


def assert_same_day(scenario, reading, trips):
    jobs = sorted(scenario.jobs, key=lambda job: job.quay_crane)
    assert [(j.quay_crane, j.direction, *j.yard_cranes, j.bay, j.vessel, j.boxes) for j in jobs] == [
        (t.crane, t.direction, t.block, t.bay, t.vessel, len(t.names)) for t in trips
    ]
    assert {crane.name for crane in scenario.cranes} == BLOCKS | {trip.crane for trip in trips}
    assert scenario.trucks == len({trip.truck for trip in trips})
    assert not scenario.stoppages
    zero = trips[0].at_quay - timedelta(seconds=reading.finished_s[jobs[0].name])
    for job, trip in zip(jobs, trips, strict=True):
        assert job.name in trip.names and reading.trucks[job.name] == trip.truck
        assert reading.finished_s[job.name] == (trip.at_quay - zero).total_seconds()
        assert reading.yard_finished_s[job.name] == (trip.in_yard - zero).total_seconds()


@settings(max_examples=20)
@given(
    seed=st.integers(0, 999),
    cranes=st.integers(1, 3),
    night=st.sampled_from(NIGHTS),
    zone_form=st.sampled_from(["", " %Z", "%z"]),
    names_zone=st.booleans(),
    restow=st.sampled_from([None, "Restow", "RS"]),
    missing=st.sampled_from([(), ("Move Kind",), ("Carrier Visit",)]),
    newest_first=st.booleans(),
)
def test_a_history_gives_back_its_day(
    seed, cranes, night, zone_form, names_zone, restow, missing, newest_first
):
    zone, start = night
    trips = invented_day(seed, start, cranes)
    header, *rows = without(
        n4_machine_rows(trips, local(zone, "%Y-%m-%d %H%M" + zone_form), restow), *missing
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "a.csv").write_bytes(as_text([header, *(rows[::-1] if newest_first else rows)]))
        answers = Answers(timezone=zone if names_zone or not zone_form else None)
        draft_scenario(Path(folder), [f"{folder}/a.csv"], answers)
        scenario = read_scenario(f"{folder}/terminal.toml", {}, reading := Reading())
    assert_same_day(scenario, reading, trips)
    assert not reading.doubts
    assert all("row" in line and "left out" in line for line in reading.warnings)


def test_twin_lifts_keep_the_cranes_cycle(draft):
    trips = invented_day(0, cranes=1, twin_share=1)
    for number, trip in enumerate(trips):
        shift = trips[0].at_quay + timedelta(minutes=2 * number) - trip.at_quay
        trip.at_quay, trip.in_yard = trip.at_quay + shift, trip.in_yard + shift
    found = draft(n4_machine_rows(trips))
    assert [job.boxes for job in found.jobs] == [2] * len(trips)
    assert found.scenario.handling["quay"].mean_s == pytest.approx(120)


@pytest.mark.parametrize(
    "clock",
    [
        lambda when: f"{when:%H:%M}",
        lambda when: int(when.timestamp()),
        lambda when: when.timestamp() / 86_400 + 25_569,
    ],
    ids=["times of day", "Unix", "spreadsheet"],
)
def test_other_forms_of_time(draft, clock):
    found = draft(n4_machine_rows(DAY, clock))
    assert_same_day(found.scenario, found.reading, DAY)


def test_positions_without_the_yards_name(draft):
    found = draft([[cell.removeprefix("Y-DEMO-") for cell in row] for row in n4_machine_rows(DAY)])
    assert_same_day(found.scenario, found.reading, DAY)


def test_the_cranes_column_may_have_gaps(draft):
    header, *rows = n4_machine_rows(DAY)
    cranes = [next((cell for cell in row if cell.startswith("QC")), "") for row in rows]
    rows = [
        [*row, crane * (number % 5 > 0)] for number, (row, crane) in enumerate(zip(rows, cranes, strict=True))
    ]
    found = draft([[*header, "Crane CHE Name"], *rows])
    assert_same_day(found.scenario, found.reading, DAY)


@pytest.mark.parametrize("nothing", ["", "NULL", "1900-01-01 0000", "17/08"])
def test_a_discharge_with_no_fetch_is_placed_by_the_usual_carry(draft, nothing):
    rows = n4_machine_rows(DAY)
    trip = next(trip for trip in DAY if len(trip.names) == 1)
    next(row for row in rows if row[-1] in trip.names)[2] = nothing
    found = draft(rows)
    assert len(found.jobs) == len(DAY) and "no time at the quay" in found.reading.warnings[0]
    assert trip.names[0] in found.reading.finished_s.keys() - found.reading.yard_finished_s.keys()


def test_a_box_that_is_put_before_it_is_fetched_is_warned_of(draft):
    rows = n4_machine_rows(DAY)
    rows[1][1], rows[1][2] = rows[1][2], rows[1][1]
    assert "row 2: the box was put down before" in draft(rows).reading.warnings[0]


def test_a_quay_crane_that_carries_is_no_truck(draft):
    trips = invented_day(0, twin_share=0)
    trips[0].truck = trips[0].crane
    found = draft(n4_machine_rows(trips))
    assert found.scenario.trucks == 10 and trips[0].names[0] not in found.reading.trucks


def test_doubts_show_in_check_and_in_the_report(command):
    Path("a.csv").write_bytes(as_text(without(n4_machine_rows(DAY), "Time of Fetch")))
    assert "put-down in the yard" in command("init t --from a.csv").out
    out = command("check t/terminal.toml").out
    assert "please check: a.csv: is 'Time Completed'" in out
    assert out.count("matching") == 3 and "HA-S" not in out
    command("benchmark --scenario t/terminal.toml --policy has --episodes 2 --report r.html")
    assert "put-down in the yard" in Path("r.html").read_text()


@pytest.mark.parametrize(("zone", "start"), NIGHTS)
@pytest.mark.parametrize("form", ["%Y-%m-%d %H%M", "%d-%b-%y %H%M"])
def test_it_asks_whether_the_clocks_changed(draft, zone, start, form):
    trips = invented_day(0, start + timedelta(minutes=15), each=60)
    questions = draft(n4_machine_rows(trips, local(zone, form))).questions
    assert ("--timezone" in questions) == (zone != "Asia/Shanghai")


def test_a_zone_needs_the_right_year(draft):
    trips = invented_day(0, NIGHTS[0][1])
    rows = n4_machine_rows(trips, local("Europe/Berlin", "%d-%b-%y %H%M"))
    with pytest.raises(InputError, match="--dates"):
        draft(rows, timezone="Europe/Berlin")
    found = draft(rows, timezone="Europe/Berlin", dates="dmy")
    assert_same_day(found.scenario, found.reading, trips)


def discharges(machine, place, header="Fetch CHE Name"):
    """A log with no move kinds, whose boxes start on the ground below their crane."""
    chance, rows = random.Random(0), []
    for number in range(90):
        crane, block = f"Q30{number % 2}", chance.choice(sorted(BLOCKS))
        when = datetime(2025, 3, 17, 8) + timedelta(minutes=number)
        ends = [f"Y-DEMO-{crane}", f"Y-DEMO-{block}{place(number)}"]
        rows.append([str(when), f"TEST{number:07}", crane, *ends, machine(number, block)])
    return [["Time Completed", "Unit Nbr", "Crane CHE Name", "From Position", "To Position", header], *rows]


def in_lanes():
    stray = ["2025-03-17 09:40:00", "TEST0000777", "Q301", "Y-DEMO-Q301", "Y-DEMO-Q01", "Q301"]
    return [*discharges(lambda number, _: f"A{number % 16:03}", lambda number: f"A{number + 10}"), stray]


def in_slots():
    return discharges(lambda _, block: f"R{block}", lambda number: f"{number + 10}03.1", "Put CHE Name")


def test_lanes_belong_to_their_blocks_and_machines_that_roam_are_trucks(draft):
    found = draft(in_lanes())
    assert (found.blocks, len(found.jobs), found.scenario.trucks) == (BLOCKS, 90, 16)


def test_machines_that_keep_to_a_block_are_no_trucks(draft):
    found = draft(discharges(lambda number, block: f"R{block}{number % 2}", lambda n: f"{n + 10}03.1"))
    assert not found.reading.trucks and "the number of trucks" in found.reading.guessed


def test_a_sheet_of_lanes_gives_its_trucks_to_the_sheet_of_slots(draft):
    found = draft(as_book(Lanes=in_lanes(), Slots=in_slots()))
    assert (found.blocks, len(found.jobs), found.scenario.trucks) == (BLOCKS, 90, 16)
    assert found.reading.trucks["TEST0000017"] == "A001"


def test_a_copy_with_other_times_is_left_out(draft):
    header, *rows = in_lanes()
    found = draft(as_book(Lanes=[header, *([row[0][:-1] + "9", *row[1:]] for row in rows)], Slots=in_slots()))
    assert (len(found.jobs), found.scenario.trucks) == (90, 16) and "#Lanes" in found.left_out


def test_no_pattern_makes_a_quay_crane_a_block(draft):
    found = draft(in_lanes(), slot="Y-DEMO-{block}?{bay:2}")
    assert found.blocks == BLOCKS and {job.direction for job in found.jobs} == {"inbound"}


@pytest.mark.parametrize(
    "lane", ["{block}A{bay:02}", "{block}{bay:02}", "{block}B{bay:03}", "{block}.L.{bay}"]
)
@pytest.mark.parametrize("slot", ["{block}{bay:02}03.1", "{block}{bay:02}C.2", "{block}.{bay}.B.2"])
def test_lanes_beside_slots(lane, slot):
    places = [(block, bay) for block in ("A1", "2B", "RF12") for bay in range(1, 41, 3)]
    codes = [f"Y-CT-{(lane if bay % 4 else slot).format(block=block, bay=bay)}" for block, bay in places]
    parts = map(splitter(slot_patterns(codes)), codes)
    assert [(each["block"], int(each["bay"])) for each in parts] == places
