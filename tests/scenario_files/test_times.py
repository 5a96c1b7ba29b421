"""Times with their zones, and orders with their stray cells."""

import pytest

from terminal_env import InputError
from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets import delimited, tables
from terminal_env.spreadsheets.reading import Reading

BERLIN = 'timezone = "Europe/Berlin"'
START = "start = 2025-03-31 22:00:00"


@pytest.fixture
def load(tmp_path):
    """Two vessels' jobs, with the cells of any arrivals, stoppages, sequence and times."""

    def write_and_load(*lines, arrivals=(0, 0), stops=(), sequence=(), times=()):
        cells = sequence or times or ("", "")
        jobs = (f"J{at},inbound,QC1,A1,{'AB'[at % 2]},{cell}" for at, cell in enumerate(cells))
        files = {
            "cranes": ["name,kind,x_m,y_m", "QC1,quay,0,0", "A1,yard,0,200"],
            "jobs": [f"job,direction,quay_crane,yard_crane,vessel,{'time' if times else 'sequence'}", *jobs],
            "vessels": ["name,arrival_s", *(f"{name},{at}" for name, at in zip("AB", arrivals, strict=True))],
            "stoppages": ["crane,start_s,duration_s", *(f"QC1,{at},0:15:00" for at in stops)],
        }
        keys = ["trucks = 2", *lines, *['columns.time = "time"'] * bool(times)]
        for key, rows in files.items():
            if len(rows) > 1:
                (tmp_path / f"{key}.csv").write_text("\n".join(rows))
                keys.append(f'{key} = "{key}.csv"')
        (tmp_path / "t.toml").write_text("\n".join(keys))
        scenario = read_scenario(tmp_path / "t.toml", {}, reading := Reading())
        return scenario, reading

    return write_and_load


@pytest.mark.parametrize(
    ("line", "first", "second"),
    [
        ("", "2025-10-26 02:50 CEST", "2025-10-26 02:10 CET"),
        ("", "2025-03-30 01:50 MEZ", "2025-03-30 03:10 MESZ"),
        ("", "2025-10-26 01:50 BST", "2025-10-26 01:10 GMT"),
        ("", "11/02/2025 1:50 AM PDT", "11/02/2025 1:10 AM PST"),
        ("", "2025-10-26 02:50 CST", "2025-10-26 03:10 CST"),
        ("", "2025-10-26T02:50+02:00", "2025-10-26T01:10Z"),
        (BERLIN, "2025-03-30 01:50", "2025-03-30 03:10"),
        (BERLIN, "2025-10-26 02:50", "2025-10-26 02:10"),
        (BERLIN, "2025-07-01 12:00", "2025-07-01 10:20 UTC"),
        (BERLIN, "45746.0763889", "45746.1319444"),
        ('timezone = "Europe/Dublin"', "2025-10-26 01:50 IST", "2025-10-26 01:10 GMT"),
    ],
)
def test_twenty_minutes_apart(load, line, first, second):
    _, reading = load(line, times=[first, second])
    assert reading.finished_s == {"J0": 0, "J1": 1200} and not reading.warnings


@pytest.mark.parametrize(
    ("line", "names", "words"),
    [
        ("", ("IST", "GMT"), "not clear how far"),
        ("", ("CST", "CET"), "not clear how far"),
        (BERLIN, ("CST", "CST"), "not a name of Europe/Berlin"),
        ('timezone = "Europe/Berln"', ("", ""), "did you mean 'Europe/Berlin'"),
        ('timezone = "../x"', ("", ""), "unknown timezone"),
    ],
)
def test_zones_that_are_not_clear(load, line, names, words):
    with pytest.raises(InputError, match=words):
        load(line, times=[f"2025-10-26 01:10 {name}" for name in names])


@pytest.mark.parametrize(
    ("day", "words"), [("03-30", "skipped this time"), ("10-26", "showed this time twice")]
)
def test_local_times_that_the_zone_cannot_settle(load, day, words):
    assert words in load(BERLIN, times=[f"2025-{day} 02:10", f"2025-{day} 02:20"])[1].warnings[0]


def test_local_times_beside_offsets(load):
    arrivals = ["2025-03-31T22:00:00+02:00", "2025-04-01T02:00:00+02:00"]
    assert "taken as UTC" in load(arrivals=arrivals, stops=["2025-03-31 23:00"])[1].warnings[0]
    assert "taken as UTC" in load("start = 2025-03-31 12:00:00", arrivals=arrivals)[1].warnings[0]
    with pytest.raises(InputError, match="taken as UTC"):
        load(START, arrivals=arrivals)
    scenario, reading = load(START, BERLIN, arrivals=arrivals, stops=["2025-03-31 23:00"])
    assert [vessel.arrival_s for vessel in scenario.vessels] == [0, 14_400]
    assert scenario.stoppages[0].start_s == (3600,) and not reading.warnings


def test_hours_count_from_the_start(load):
    scenario, reading = load(arrivals=["2:00:00", "26:00:00"], stops=["1:00:00", "4:00"])
    assert [vessel.arrival_s for vessel in scenario.vessels] == [7200, 93_600] and not reading.warnings
    assert [stop.start_s for stop in scenario.stoppages] == [(3600,), (14_400,)]


def test_arrivals_within_a_day_are_times_of_day(load):
    scenario, reading = load(arrivals=["08:00", "12:00"], stops=["09:00"])
    assert [vessel.arrival_s for vessel in scenario.vessels] == [0, 14_400]
    assert scenario.stoppages[0].start_s == (3600,) and "time of day" in reading.warnings[0]


def test_a_stoppage_is_never_taken_for_the_start(load):
    with pytest.raises(InputError, match="add a line such as start"):
        load(stops=["2025-03-31 23:00"])
    with pytest.raises(InputError, match="may be a time of day"):
        load(START, stops=["23:00"])
    assert load(START, stops=["2025-03-31 23:00"])[0].stoppages[0].start_s == (3600,)


@pytest.mark.parametrize("stray", ["#N/A", "NaN", "n/a", "#REF!", "tbd"])
def test_a_stray_in_a_sequence_is_warned_of(load, stray):
    assert f"row 2: sequence {stray!r}" in load(sequence=[stray, 2, 3])[1].warnings[0]


@pytest.mark.parametrize("cells", [("1E+01", 2, 11), ("1.0e1", 2, 11), ("1E+01", "2E+00", "1.1E+01")])
def test_exponents_in_a_sequence(load, cells):
    scenario, reading = load(sequence=cells)
    assert [job.name for job in scenario.jobs] == ["J1", "J0", "J2"] and not reading.warnings


@pytest.mark.parametrize(("text", "cause"), [("# none\n", "is empty"), ('format = "1"', "without quotes")])
def test_slips_in_a_scenario_file(tmp_path, text, cause):
    (tmp_path / "t.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_scenario(tmp_path / "t.toml", {}, Reading())


def test_one_row_too_many_is_refused_before_the_rows_are_kept(tmp_path, monkeypatch):
    def read(rows):
        (tmp_path / "a.csv").write_text("A title\n\njob,note\n" + 'a,"two\nlines"\n,\n' * rows)
        return tables.read_table(str(tmp_path / "a.csv"), None, lambda cells: "job" in cells, Reading())

    monkeypatch.setattr(tables, "MAX_JOBS", 200)
    assert len(read(200).rows) == 200
    monkeypatch.setattr(delimited, "Sheet", None)
    with pytest.raises(InputError, match="more than 200 rows"):
        read(201)
