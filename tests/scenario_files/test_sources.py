"""Scenario files that describe exports as they come."""

import io
import re
import tracemalloc
import warnings
import zipfile
from datetime import datetime, timedelta

import pytest
from exports import SAVERS, as_book, as_n4_xml, as_ods, as_text, as_xls

from terminal_env import InputError, InputWarning, load_scenario
from terminal_env.scenario_files.loading import load_with_notes

CRANES = "name,kind,x_m,y_m\nQC1,quay,100,0\nQC2,quay,300,0\nA1,yard,100,200\nB1,yard,300,200\n"
HEADER = ["job", "direction", "quay_crane", "yard_crane"]
ROWS = [["J1", "inbound", "QC1", "A1"], ["J2", "outbound", "QC1", "B1"], ["J3", "inbound", "QC2", "B1"]]
MATRIX = "{},QC1,QC2,A1,B1,\nQC1,0,200,450,900,\nQC2,200,0,900,450,\nA1,450,900,0,200,\nB1,900,450,200,0,\n"


@pytest.fixture
def load(tmp_path):
    """Any warning that a test does not expect fails it."""

    def write_and_load(toml="", warns=None, **files):
        for name, content in ({"cranes": CRANES, "jobs": [HEADER, *ROWS]} | files).items():
            content = as_text(content) if isinstance(content, list) else content
            path = tmp_path / (f"{name}.xlsx" if name == "book" else name)
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        keys = [
            f'{key} = "{key}"\n' for key in ("cranes", "jobs") if not re.search(rf"(?m)^\[*{key}\b", toml)
        ]
        (tmp_path / "t.toml").write_text("trucks = 3\n" + "".join(keys) + toml, encoding="utf-8")
        with pytest.warns(InputWarning, match=warns) if warns else warnings.catch_warnings(action="error"):
            scenario, write_and_load.reading = load_with_notes(tmp_path / "t.toml", {})
        for tally in write_and_load.reading.tallies:
            assert tally.rows == tally.used + sum(map(len, tally.left_out.values()))
        return scenario

    return write_and_load


def routes(scenario):
    return [[job.name, job.direction, job.quay_crane, *job.yard_cranes] for job in scenario.jobs]


def in_sequence(labels):
    rows = [[f"J{number}", "inbound", "QC1", "A1", label] for number, label in enumerate(labels)]
    return [[*HEADER, "sequence"], *rows[1::2], *rows[::2]]


@pytest.mark.parametrize("save", [*SAVERS.values(), as_n4_xml])
def test_every_format_gives_the_same_jobs(load, save):
    assert routes(load(jobs=save([HEADER, *ROWS]))) == ROWS


@pytest.mark.parametrize(
    "labels",
    [
        ["31/03/2025 23:56", "31/03/2025 23:58", "01/04/2025 00:01"],
        ["3/31/25 11:56 AM", "3/31/25 1:05 PM", "4/1/25 12:01 AM"],
        ["25-Mar-31 2356", "25-Mar-31 2358", "25-Apr-01 0001"],
        ["31-Dec-24 23:56", "01-Jan-25 00:01", "01-Jan-25 00:02"],
        ["24-09-30 2333", "24-10-01 0533", "24-10-02 0533"],
        ["30.09.24", "01.10.24", "02.10.24"],
        ["31. März 2025 23:56", "1. April 2025 00:01", "2. Mai 2025 00:01"],
        ["Mon, Mar 31, 2025 11:56 PM", "Tue, Apr 1, 2025 1:00 AM", "Tue, Apr 1, 2025 1:00 PM"],
        ["2025年3月31日 下午11:56", "2025年4月1日 上午9:01", "2025年4月1日 下午1:00"],
        ["2025-10-26T02:50:00+02:00", "2025-10-26T02:10:00+01:00", "2025-10-26T01:20:00Z"],
        ["998", "999", "1,000", "1,001"],
        ["998", "1.000", "12.001"],
        ["1", "1,5", "1,750", "2"],
        ["2-10-04", "10-02-04", "14-01-82"],
    ],
)
def test_the_order_of_a_sequence(load, labels):
    assert [job.name for job in load(jobs=in_sequence(labels)).jobs] == [
        f"J{at}" for at in range(len(labels))
    ]


@pytest.mark.parametrize("stamp", ["25-03-04 1203", "20250304120300", "12:03", "45720.5021"])
def test_equal_times_keep_the_rows_order(load, stamp):
    assert [job.name for job in load(jobs=in_sequence([stamp] * 3)).jobs] == ["J1", "J0", "J2"]


def test_dates_that_read_two_ways_stop_until_settled(load):
    jobs = in_sequence(["01/02/2025 10:00", "02/01/2025 10:00"])
    with pytest.raises(InputError, match=r'dates = "dmy".* or .*dates = "mdy"'):
        load(jobs=jobs)
    assert load('columns.sequence = { dates = "dmy" }', jobs=jobs).jobs[0].name == "J1"
    assert load('columns.sequence = { dates = "mdy" }', jobs=jobs).jobs[0].name == "J0"
    with pytest.raises(InputError, match="row 2: sequence 'soon' is no date"):
        load(jobs=in_sequence(["2025-01-02 10:00", "soon", "2025-01-02 11:00"]))


def test_times_of_day_run_through_midnight(load):
    scenario = load(jobs=in_sequence(["23:56", "23:58", "00:01"]), warns="through midnight")
    assert [job.name for job in scenario.jobs] == ["J0", "J1", "J2"]


def test_files_merge_by_time_with_ends_patterns_filters_and_words(load):
    scenario = load(
        """
        start = 2025-03-31 23:00:00
        blocks.bays = 20
        vessels = { ALFA = 0, BRAVO = 60 }
        [columns]
        time = ["Day", "Clock"]
        [[jobs]]
        file = "ends"
        drop = { Ship = "TEST*" }
        columns.from = "Von"
        columns.to = { header = "Nach", pattern = "Y-*-{block}{bay:2}?.#" }
        columns.vessel = "Ship"
        [[jobs]]
        file = "loads"
        direction = "outbound"
        vessel = "bravo"
        columns = { quay_crane = { header = "Kran", words = { eins = "QC1" } }, yard_crane = "Block" }
        """.replace("        ", ""),
        ends="Day,Clock,Von,Nach,Ship\n1.4.2025,00:10,qc1,Y-T-B112C.3,ALFA\n31.3.2025,23:50,QC1,Y-T-A103A.1,ALFA\n"
        "31.3.2025,23:51,RAIL,Y-T-A103A.1,ALFA\n31.3.2025,23:52,QC1,Y-T-A103A.1,TEST 2\n",
        loads="Day,Clock,Kran,Block\n2025-04-01,00:00,Eins,A1\n",
        warns=r"1 row left out: not between .*\(row 4\)",
    )
    assert [(job.direction, *job.yard_cranes, job.bay, job.vessel) for job in scenario.jobs] == [
        ("inbound", "A1", 3, "ALFA"),
        ("outbound", "A1", None, "BRAVO"),
        ("inbound", "B1", 12, "ALFA"),
    ]
    assert [load.reading.finished_s[job.name] for job in scenario.jobs] == [3000, 3600, 4200]
    assert load.reading.tallies[1].left_out["'Ship' is 'TEST 2'"] == [5]


def test_columns_that_old_scenarios_ignored_stay_ignored(load):
    more = ["Vessel", "Bay", "From", "To", "Time", "boxes"]
    jobs = [HEADER + more, *([*row, f"V{at}", 70, "x", "y", 9 - at, 12] for at, row in enumerate(ROWS))]
    assert load(jobs=jobs, warns="'boxes' was not read") == load()


def test_vessels_bays_and_twins(load):
    jobs = [[*HEADER, "vessel", "bay", "boxes"], [*ROWS[0], "A", 3, 2], [*ROWS[1], "B", "", ""]]
    toml = 'vessels = "ships"\nstoppages = "stops"\n[blocks]\nbays = 3'
    files = {
        "ships": "name,arrival_s\nB,2025-01-01 02:00\nA,2025-01-01 01:00\n",
        "stops": "crane,start_s,duration_s\nqc1,2025-01-01 01:30,0:05:00\n",
    }
    scenario = load(toml, jobs=jobs, **files)
    assert [(job.vessel, job.bay, job.boxes) for job in scenario.jobs] == [("A", 3, 2), ("B", None, 1)]
    assert {vessel.name: vessel.arrival_s for vessel in scenario.vessels} == {"A": 0, "B": 3600}
    assert dict(scenario.stoppages[0]) == {"cranes": ("QC1",), "start_s": (1800,), "duration_s": 300}
    for place, value, words in [
        (4, "C", "unknown vessel 'C'"),
        (5, 4, "bay 4 .* outside"),
        (6, 3, "boxes is 3"),
    ]:
        wrong = [jobs[0], [*jobs[1][:place], value, *jobs[1][place + 1 :]], jobs[2]]
        with pytest.raises(InputError, match=f"jobs, row 2: {words}"):
            load(toml, jobs=wrong, **files)


def test_a_box_that_moves_twice_is_two_jobs_and_a_repeated_row_is_one(load):
    assert routes(load(jobs=[HEADER, *ROWS, ["J1", "outbound", "QC2", "A1"]]))[3][0] == "J1 (2)"
    jobs = in_sequence(["2025-01-01 10:00", "2025-01-01 10:02"])
    assert len(load('jobs = ["jobs", "jobs"]', jobs=jobs, warns="2 rows left out.*earlier row").jobs) == 2


def test_names_match_if_only_one_crane_fits(load):
    cranes = "name,kind,x_m,y_m\n1,quay,0,0\nQC 2,quay,90,0\n1,yard,0,200\n02,yard,90,200\n3,yard,9,9\n"
    jobs = [HEADER, ["a", "inbound", 1, 1], ["b", "inbound", "qc2", 2], ["c", "outbound", 1, "03"]]
    assert [each[2:] for each in routes(load(cranes=cranes, jobs=as_book(S=jobs)))] == [
        ["quay 1", "block 1"],
        ["QC 2", "02"],
        ["quay 1", "3"],
    ]
    with pytest.raises(InputError, match="row 3: unknown yard crane '2'"):
        load(cranes=cranes + "002,yard,5,5\n", jobs=jobs)


def test_unknown_words_get_the_choices_once_each(load):
    with pytest.raises(InputError) as caught:
        load(jobs=[HEADER, *([f"J{at}", "卸船", "QC1", "A1"] for at in range(9))])
    (line,) = str(caught.value).splitlines()
    assert "did you mean" not in line and "inbound, outbound" in line and "words = {" in line


def test_units(load):
    cranes = "name,kind,X [mm],Y\nQC1,quay,1e5,0\nQC2,quay,3e5,0\nA1,yard,1e5,0.2\nB1,yard,3e5,0.2\n"
    assert load('columns = { x_m = "X [mm]", y_m = { header = "Y", unit = "km" } }', cranes=cranes) == load()
    jobs = [[*HEADER, "Cycle (min)", "Min lift"], [*ROWS[0], 1.5, timedelta(seconds=70)]]
    job = load('columns = { quay_s = "Cycle (min)", yard_s = "Min lift" }', jobs=as_book(S=jobs)).jobs[0]
    assert (job.quay_s, job.yard_s) == (90, 70)
    load(jobs=[[*HEADER, "quay_s"], [*ROWS[0], 1.5]], warns="takes 1.5 s, which no crane does")


def test_degrees_become_metres(load):
    rows = "\nQC1,quay,60,4\nQC2,quay,60,4.002\nA1,yard,60.001,4\nB1,yard,60.001,4.002\n"
    far = load('columns = { x_m = "Lon", y_m = "Lat" }', cranes="name,kind,Lat,Lon" + rows).cranes[-1]
    assert (far.x_m, far.y_m) == pytest.approx((111.2, 111.2), abs=0.1)
    load(cranes="name,kind,x_m,y_m" + rows, warns="longest drive takes")


def test_a_matrix_of_distances(load, tmp_path):
    assert load('travel = "m"\nspeed_mps = 5', m=MATRIX.format("metres")).travel[0] == (0, 40, 90, 180)
    assert load_scenario(tmp_path / "t.toml", speed_mps=10).travel[0][1] == 20
    bare = re.sub(r"(?m)^\w*,", "", MATRIX.split("\n", 1)[1])
    assert load('travel = { file = "m", unit = "m" }', m=bare).travel[0][1] == 50
    assert load('travel = "m"\nspeed_mps = 5', m=MATRIX.format(""), warns="no effect").travel[0][1] == 200
    with pytest.raises(InputError, match="speed_mps has no effect"):
        load_scenario(tmp_path / "t.toml", speed_mps=10)


@pytest.mark.parametrize("points", ["66.5,0\n200,0\n", "66,5;0\n200;0\n", "66.5 0\n200 0\n"])
def test_positions_with_no_header(load, points):
    toml = 'cranes = [{ file = "q", kind = "quay" },'
    toml += '{ file = "y", kind = "yard", columns = { name = 3, x_m = 1, y_m = 2 } }]'
    cranes = load(toml, q=points, y="0,200,A1\n90,200,B1\n").cranes
    assert [(crane.name, crane.x_m) for crane in cranes] == [
        ("QC1", 66.5),
        ("QC2", 200),
        ("A1", 0),
        ("B1", 90),
    ]


@pytest.mark.parametrize("last", ["Total,440", "平均,110", ",440"])
def test_a_total_is_no_sample(load, last):
    scenario = load(
        'handling.quay.samples = "s"', s=f"move,seconds\na,100\nb,110\nc,120\nd,110\n{last}", warns="row 6"
    )
    assert scenario.handling["quay"].samples == (100, 110, 120, 110)


def test_sheets(load):
    sheets = {"In": [HEADER, ROWS[0]], "Out": [[*HEADER, "quay_s"], [*ROWS[1], 90]]}
    with pytest.raises(InputError, match=r"both fit.*take both"):
        load(jobs=as_book(**sheets))
    assert routes(load('jobs = ["book.xlsx#In", "book.xlsx#Out"]', book=as_book(**sheets))) == ROWS[:2]
    hidden = as_book(lambda book: setattr(book["Out"], "sheet_state", "hidden"), **sheets)
    assert routes(load(jobs=hidden)) == ROWS[:1]


def test_merged_cells_and_hidden_rows(load):
    from odf.table import TableCell, TableRow

    def in_xlsx(book):
        book["S"].merge_cells("D2:D3")
        book["S"].row_dimensions[3].hidden = True

    def in_xls(sheet):
        sheet.write_merge(1, 2, 3, 3, "A1")
        sheet.row(2).hidden = True

    def in_ods(sheet):
        sheet.getElementsByType(TableCell)[7].setAttribute("numberrowsspanned", 2)
        sheet.getElementsByType(TableRow)[2].setAttribute("visibility", "filter")

    rows = [HEADER, ROWS[0], ["J2", "inbound", "QC1", ""]]
    for content in (as_book(in_xlsx, S=rows), as_xls(rows, in_xls), as_ods(rows, in_ods)):
        assert load(jobs=content, warns=r"hidden.*\(row 3\)").jobs[1].yard_cranes == ("A1",)
    page = f"<table><tr><th>{'<th>'.join(HEADER)}"
    page += "<tr><td>a<td>DI<td rowspan=2>QC1<td>A1<tr><td>b<td>DI<td>B1</table>"
    assert routes(load(jobs=page))[1] == ["b", "inbound", "QC1", "B1"]


def rewritten(book, old, new):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(content, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(old, new, source.read(name)))
    return content.getvalue()


def test_formulas_and_errors_matter_only_where_they_are_read(load):
    def book(header, value):
        content = as_book(S=[[*HEADER, header], [*ROWS[0], "=2*60"]], Notes=[["=1+1"]])
        return rewritten(content, rb"<v ?/>|<v></v>", b"<v>%s</v>" % value)

    assert load(jobs=book("quay_s", b"120")).jobs[0].quay_s == 120
    for unsaved in (b"", b"0"):
        assert routes(load(jobs=book("remark", unsaved))) == ROWS[:1]
        with pytest.raises(InputError, match="formula in E2 has no stored value"):
            load(jobs=book("quay_s", unsaved))
    with pytest.raises(InputError, match="unknown yard crane '#N/A'"):
        load(jobs=as_book(S=[HEADER, [*ROWS[0][:3], "#N/A"]]))


def test_far_cells_cost_no_memory(load):
    empty = b"".join(b'<row r="%d"><c r="XFD%d" s="0"/></row>' % (row, row) for row in range(5, 20_000))
    stray = b'<row r="30000"><c r="XFD30000"><v>1</v></c></row>'
    book = as_book(S=[HEADER, *ROWS])
    load(jobs=book)
    tracemalloc.start()
    try:
        assert routes(load(jobs=rewritten(book, b"</sheetData>", empty + b"</sheetData>"))) == ROWS
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert (
        routes(load(jobs=rewritten(book, b"</sheetData>", stray + b"</sheetData>"), warns="row 30000"))
        == ROWS
    )


def test_a_workbooks_dates(load):
    jobs = in_sequence([datetime(2025, 1, 2), datetime(2025, 1, 2, 0, 1), datetime(2025, 2, 1, 0, 0, 30)])
    assert [job.name for job in load(jobs=as_book(S=jobs)).jobs] == ["J0", "J1", "J2"]


@pytest.mark.parametrize(
    ("name", "encoding"), [("岸桥1", "gbk"), ("안벽크레인1", "cp949"), ("岸橋1", "big5")]
)
def test_words_of_the_trade_tell_a_code_page(load, name, encoding):
    cranes, jobs = (
        text.replace("QC1", name).encode(encoding) for text in (CRANES, as_text([HEADER, *ROWS]).decode())
    )
    assert load(cranes=cranes, jobs=jobs).cranes[0].name == name


def test_other_files_or_a_key_tell_a_code_page(load):
    cranes, jobs = (text.replace("QC1", "北京") for text in (CRANES, as_text([HEADER, *ROWS]).decode()))
    assert load(cranes=cranes.encode("gbk"), jobs=jobs).cranes[0].name == "北京"
    assert (
        load('encoding = "gbk"', cranes=cranes.encode("gbk"), jobs=jobs.encode("gbk")).cranes[0].name
        == "北京"
    )
    load(cranes=cranes.encode("gbk"), jobs=jobs.encode("gbk"), warns="encoding was guessed")


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        (r'jobs = "data\new.csv"', "backslash"),
        (r'jobs = "C:\Users\me.csv"', "backslash"),
        ('[handling]\nquay = 110\ntravel = "m"', r"travel stands below the heading \[handling\]"),
        ('[[jobs]]\nfile = "jobs"\nspeed_mps = 3', r"speed_mps stands below the heading \[jobs\]"),
        ("handling.quay = 00:01:50", "handling.quay: 00:01:50 is a time written as a clock.* 110"),
        ("handling.quay = 1:50", "written as a clock"),
        ('encoding = "rot13"', "unknown encoding 'rot13'"),
        ('jobs = { file = "jobs", kep = 1 }', "unknown key 'kep'; did you mean 'keep'"),
        ('jobs = { file = "jobs", keep = { Kind = "x" } }', "no column 'Kind'"),
        ('jobs = { file = "jobs", keep = { job = "x" } }', "3 rows = 0 jobs .* no row is left"),
        ('columns.yard_crane = { pattern = "{stack}" }', "must hold {block}"),
        ('columns.quay_s = { unit = "m" }', "unknown unit 'm'"),
        ('start = "noon"', "start: 'noon' is no date"),
    ],
)
def test_slips_in_a_scenario_file_are_named(load, toml, words):
    with pytest.raises(InputError, match=words):
        load(toml)


def test_arrivals_as_a_spreadsheets_day_numbers(load):
    jobs = [[*HEADER, "vessel"], [*ROWS[0], "A"], [*ROWS[1], "B"]]
    days = [["A", 45747.875], ["B", 45748.125]]
    toml = 'vessels = { file = "v", columns.arrival_s = "ETA" }'
    assert [each.arrival_s for each in load(toml, jobs=jobs, v=[["name", "ETA"], *days]).vessels] == [
        0,
        21_600,
    ]
    load('vessels = "v"', warns="looks like a date", jobs=jobs, v=[["name", "arrival_s"], *days])


def test_wide_digits_and_a_total_of_stoppages(load):
    rows = [["crane", "start_s", "duration_s"], ["QC1", 60, "\uff19\uff10\uff0e\uff15"], ["Total", 60, 90.5]]
    scenario = load('stoppages = "s"', warns="a total", s=rows)
    assert [each.duration_s for each in scenario.stoppages] == [90.5]


def test_a_scenario_file_in_a_guessed_encoding(tmp_path):
    (tmp_path / "t.toml").write_text('name = "Северный причал"', encoding="cp1251")
    with pytest.warns(InputWarning, match="save it as UTF-8"):
        load_scenario(tmp_path / "t.toml")
