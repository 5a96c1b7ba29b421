import csv
import io
import re

import openpyxl
import pytest
from support import play_randomly

from terminal_env import Crane, InputError, Job, Scenario, load_scenario
from terminal_env.scenario import limits
from terminal_env.spreadsheets.numbers import NumberReader
from terminal_env.storage.output import replacing

TOML = 'trucks = 3\ncranes = "cranes.csv"\njobs = "jobs.csv"\ntravel = "travel.csv"\n'
TABLES = {
    "cranes": [
        ["name", "kind", "x_m", "y_m"],
        ["007", "quay", 0, 0],
        ["Süd", "import", 10.5, 90],
        ["B", "yard", 50, 90],
    ],
    "jobs": [
        ["job", "direction", "quay_crane", "yard_crane", "sequence", "quay_s"],
        ["c", "inbound", "007", "Süd|B", 10, 101.5],
        ["a", "outbound", "007", "B", 2, ""],
        ["b", "inbound", "007", "", 9, 1200],
    ],
    "travel": [["", "B", "007", "Süd"], ["007", 30.5, 0, 20], ["Süd", 5, 21, 0], ["B", 0, 31, 6]],
}
CLEAN = Scenario(
    name="berth",
    trucks=3,
    cranes=[Crane("007", "quay", 0, 0), Crane("Süd", "import", 10.5, 90), Crane("B", "yard", 50, 90)],
    jobs=[
        Job("a", "outbound", "007", ("B",)),
        Job("b", "inbound", "007", (), 1200),
        Job("c", "inbound", "007", ("Süd", "B"), 101.5),
    ],
    travel=[[0, 20, 30.5], [21, 0, 5], [31, 6, 0]],
)


def as_csv(rows, encoding="utf-8", delimiter=",", decimal=".", end="\n"):
    text = io.StringIO()
    cells = [
        [str(cell).replace(".", decimal) if isinstance(cell, float) else cell for cell in row] for row in rows
    ]
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(cells)
    return text.getvalue().encode(encoding)


def as_xlsx(*sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append([7 if cell == "007" else cell for cell in row])
        for cell in (cell for row in sheet for cell in row if cell.value == 7):
            cell.number_format = "000"
    book.save(content)
    return content.getvalue()


@pytest.fixture
def load(tmp_path):
    def write_and_load(save=as_csv, toml=TOML, **tables):
        for name, rows in (TABLES | tables).items():
            (tmp_path / f"{name}.csv").write_bytes(rows if isinstance(rows, bytes) else save(rows))
        (tmp_path / "berth.toml").write_bytes(toml.encode("utf-8-sig"))
        return load_scenario(tmp_path / "berth.toml")

    return write_and_load


def changed(name, row, column, value):
    rows = [list(each) for each in TABLES[name]]
    rows[row - 1][column] = value
    return {name: rows}


def cluttered(rows):
    header = [cell.upper().replace("_", " ") for cell in rows[0]]
    return [
        ["Berth 4, night shift"],
        [],
        [*header, "Remark"],
        *([*row, "a, b"] for row in rows[1:]),
        [""] * 4,
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "decimal", "end"),
    [(",", ".", "\n"), (";", ",", "\r\n"), ("\t", ".", "\r"), (",", ",", "\n")],
)
def test_text_files_as_people_save_them(load, encoding, delimiter, decimal, end):
    assert load(lambda rows: as_csv(cluttered(rows), encoding, delimiter, decimal, end)) == CLEAN


def test_workbooks(load):
    assert load(lambda rows: as_xlsx([["notes"]], cluttered(rows))) == CLEAN
    with pytest.raises(InputError, match="'S0' and 'S1' both fit"):
        load(jobs=as_xlsx(TABLES["jobs"], TABLES["jobs"]))
    with pytest.raises(InputError, match="formula in F2 has no stored value"):
        load(as_csv, jobs=as_xlsx(changed("jobs", 2, 5, "=1+1")["jobs"]))


def test_a_sheet_can_be_named(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(as_xlsx(TABLES["cranes"][:3], TABLES["cranes"]))
    assert load_scenario(cranes=f"{tmp_path}/book.xlsx#S1").cranes == CLEAN.cranes


@pytest.mark.parametrize(
    ("name", "encoding"), [("Площадка", "cp1251"), ("Łódź", "cp1250"), ("堆场", "gb18030")]
)
def test_crane_names_tell_a_job_files_code_page(load, name, encoding):
    def renamed(rows):
        return [[str(cell).replace("Süd", name) for cell in row] for row in rows]

    scenario = load(lambda rows: as_csv(renamed(rows)), jobs=as_csv(renamed(TABLES["jobs"]), encoding))
    assert scenario.jobs[-1].yard_crane == (name, "B")


@pytest.mark.parametrize(
    ("inbound", "outbound"), [("Import", "EXPORT"), ("discharge", "load"), ("DSCH", "LOAD"), ("DI", "LO")]
)
def test_an_export_with_its_own_words(load, inbound, outbound):
    jobs = [
        ["Unit", "Move Kind", "CHE", "Block", "Alt Block", "Seq", "quay s"],
        ["c", inbound, "007", "Süd", "B", "QC1_0010", 101.5],
        ["a", outbound, '="007"', " B", "", "QC1_2", ""],
        ["b", inbound, "007", "", "", "qc1_9", 1200],
    ]
    columns = '[columns]\njob = "unit"\ndirection = "Move Kind"\nquay_crane = "CHE"\n'
    columns += 'sequence = "Seq"\nyard_crane = ["Block", "Alt Block"]'
    assert load(toml=TOML + columns, jobs=jobs) == CLEAN


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (changed("jobs", 2, 2, "07"), r"jobs.csv, row 2: unknown quay crane '07'; did you mean '007'"),
        (changed("jobs", 4, 0, "c"), r"jobs.csv, row 4: duplicate job 'c', also at .*row 2"),
        (changed("jobs", 3, 5, -4), r"jobs.csv, row 3: quay_s is -4"),
        (changed("jobs", 3, 5, "inf"), r"jobs.csv, row 3: quay_s 'inf' is not a finite number"),
        (changed("jobs", 3, 5, "1e999"), r"jobs.csv, row 3: quay_s is inf"),
        (changed("jobs", 3, 3, "Süd"), r"jobs.csv, row 3: 'Süd' is of kind import and cannot be"),
        (changed("jobs", 3, 3, ""), r"jobs.csv, row 3: outbound job 'a' .* exactly one"),
        (changed("jobs", 3, 1, "shift"), r"jobs.csv, row 3: unknown direction 'shift'"),
        (changed("jobs", 3, 4, 9), r"jobs.csv, row 4: sequence '9' .* row 3.* ambiguous"),
        (changed("jobs", 3, 4, ""), r"jobs.csv, row 3: job 'a' has no sequence"),
        (changed("jobs", 1, 1, "way"), r"jobs.csv, row 1: no column 'direction'.*\[columns\]"),
        (changed("jobs", 1, 4, "Job"), r"jobs.csv, row 1: 2 columns are headed 'job'"),
        (changed("jobs", 2, 5, "1,200"), r"jobs.csv, row 2: quay_s '1,200' is ambiguous"),
        (
            {"jobs": as_csv(TABLES["jobs"]).replace(b"101.5", b"101,5")},
            r"jobs.csv, row 2: 7 cells under 6 headers",
        ),
        (
            {"jobs": as_csv(TABLES["jobs"]).replace(b"\na,", b'\n"a,')},
            r"jobs.csv, row 3: .* check its quotes",
        ),
        ({"jobs": b""}, r"jobs.csv: the file is empty"),
        ({"jobs": b"PK\x03\x04 broken"}, r"jobs.csv: not a readable xlsx"),
        (changed("cranes", 4, 1, "yrd"), r"cranes.csv, row 4: unknown kind 'yrd'; did you mean 'yard'"),
        (changed("cranes", 4, 0, "Süd"), r"cranes.csv, row 4: duplicate crane 'Süd'"),
        (changed("travel", 3, 1, "nan"), r"travel.csv, row 3: the time from Süd to B 'nan'"),
        (changed("travel", 3, 1, -1), r"travel.csv, row 3: the time from Süd to B is -1"),
        (changed("travel", 3, 0, "Nord"), r"travel.csv, row 3: unknown crane 'Nord'"),
        (
            {"travel": [*TABLES["travel"][:3], ["B", 0, 31]]},
            r"travel.csv, row 4: ragged row 'B' has 3 cells, ending in '31'",
        ),
        (
            {"travel": [*TABLES["travel"][:3], ["B", 0, 31, 6, 8]]},
            r"travel.csv, row 4: ragged row 'B' has 5 cells",
        ),
        ({"toml": TOML + "truks = 1"}, r"berth.toml: unknown key 'truks'; did you mean 'trucks'"),
        ({"toml": TOML + "format = 2"}, r"berth.toml: its format is 2.*upgrade"),
        ({"toml": TOML + "speed_mps ="}, r"berth.toml: not valid TOML"),
        ({"toml": TOML + "inbound = 5"}, r"berth.toml: inbound has no effect when jobs is given"),
        ({"toml": TOML.replace("jobs.csv", "none.csv")}, r"none.csv: no such file"),
    ],
)
def test_a_fault_is_named_with_file_row_and_value(load, tables, words):
    with pytest.raises(InputError, match=words):
        load(**tables)


def test_all_faults_are_listed_at_once(load):
    with pytest.raises(InputError) as caught:
        load(
            toml=TOML.replace("3", "0"),
            **changed("cranes", 2, 2, "x"),
            **changed("jobs", 2, 5, -1),
            **changed("travel", 2, 1, "?"),
        )
    assert re.findall(r"(\w+)\.(?:csv|toml)", str(caught.value)) == ["cranes", "jobs", "travel", "berth"]


@pytest.mark.parametrize(
    ("cells", "delimiter", "number"),
    [
        (["1,234"], ";", 1.234),
        (["1.234"], ",", 1.234),
        (["1.234", "2,5"], ";", 1234),
        (["1,234", "2.5"], ",", 1234),
        (["1.234,5"], ";", 1234.5),
        (["1 234,5"], "\t", 1234.5),
        (["-1.5e2"], ",", -150),
    ],
)
def test_numbers(cells, delimiter, number):
    assert NumberReader(cells, delimiter)(cells[0]) == number


def test_samples_from_a_file_beside_a_base(load):
    scenario = load(
        toml='base = "paper-1"\n[handling]\nquay = { samples = "moves.csv" }', moves=b"Seconds\n90\n110,5\n"
    )
    assert scenario.handling["quay"].samples == (90, 110.5) and scenario.quay_cranes == 2


def test_limits_are_refused_before_the_rows_are_read(load, tmp_path):
    with pytest.raises(InputError, match="more than 1,000,000 rows"):
        load(jobs=b"job\n" + b"a\n" * (limits.MAX_JOBS + 500))
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        load_scenario(jobs=tmp_path / "large.csv")


def test_names_stay_text_in_an_exported_schedule(tmp_path):
    cranes = [Crane("=1+1", "quay", 0, 0), Crane("@A", "yard", 0, 40)]
    scenario = Scenario(cranes=cranes, jobs=[Job("-x", "inbound", "=1+1")], handling={"quay": 100, "yard": 5})
    play_randomly(scenario, 0)[0].schedule().to_csv(tmp_path / "s.csv")
    assert (tmp_path / "s.csv").read_text().splitlines() == [
        "job,direction,truck,quay_crane,yard_crane,dispatched_s,source_arrival_s,source_start_s,source_end_s,"
        "sink_arrival_s,sink_start_s,sink_end_s",
        "'-x,inbound,YT1,'=1+1,'@A,0.000000,0.000000,0.000000,100.000000,110.000000,110.000000,115.000000",
    ]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "out.csv") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
