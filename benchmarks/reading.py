"""What reading a move history from xlsx costs, and how that grows with its rows.

Each reading runs in a process of its own, for its peak memory. Times are CPU seconds.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

from terminal_env import load_scenario
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.draft import draft_scenario

HEADER = [
    "Time Completed", "Move Kind", "Unit Nbr", "Vessel Visit", "Crane CHE Name",
    "From Position", "To Position", "Fetch CHE Name", "Carry CHE Name", "Put CHE Name",
]  # fmt: skip
CRANES, BLOCKS, MOVES_PER_CALL = 12, 25, 300


def history(rows: int) -> Iterator[list[str]]:
    """Every row is a quay move, which is the most work for a row."""
    chance, clocks = random.Random(0), [datetime(2025, 3, 1)] * CRANES
    for number in range(rows):
        turn, crane = divmod(number, CRANES)
        clocks[crane] += timedelta(seconds=chance.uniform(60, 180) + 1800 * (turn % 150 == 149))
        vessel, block = f"V{turn // MOVES_PER_CALL}_{crane // 4}", chance.randrange(BLOCKS)
        slot = f"Y-TERM-{block}B{chance.randint(1, 40):02}0{chance.randint(1, 6)}.{chance.randint(1, 5)}"
        step = -1 if turn // 150 % 2 else 1
        start, end = [f"V-{vessel}-{chance.randint(1, 60):02}0482", slot][::step]
        fetch, put = [f"Q{crane}", f"R{block}"][::step]
        when, kind = f"{clocks[crane]:%y-%b-%d %H%M}", "Discharge" if step == 1 else "Load"
        yield [
            when,
            kind,
            f"TEST{number:07}",
            vessel,
            f"Q{crane}",
            start,
            end,
            fetch,
            f"TT{number % 60}",
            put,
        ]


def save(path: Path, rows: Iterable[list[str]], empty_rows: range = range(0)) -> None:
    """Writes the sheet's XML directly, as a library takes longer to write it than we do to read it."""
    lines = [
        f'<row r="{number}">'
        + "".join(
            f'<c r="{letter}{number}" t="inlineStr"><is><t>{cell}</t></is></c>'
            for letter, cell in zip("ABCDEFGHIJ", row, strict=True)
        )
        + "</row>"
        for number, row in enumerate(rows, start=1)
    ]
    lines += [f'<row r="{number}"><c r="XFD{number}" s="0"/></row>' for number in empty_rows]
    namespace = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    sheet = f'<worksheet xmlns="{namespace}"><sheetData>{"".join(lines)}</sheetData></worksheet>'
    openpyxl.Workbook().save(blank := path.with_name("blank.xlsx"))
    with zipfile.ZipFile(blank) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name in source.namelist():
            book.writestr(name, sheet if name.endswith("sheet1.xml") else source.read(name))


def measure(step: str, book: Path) -> None:
    started_s = time.process_time()
    if step == "init":
        draft_scenario(book.with_suffix(""), [str(book)], Answers())
    else:
        load_scenario(book.with_suffix("") / "terminal.toml")
    print(time.process_time() - started_s, peak_mb())


def peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage counts the parent's memory too
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    import psutil

    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=200_000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        return measure(arguments.measure[0], Path(arguments.measure[1]))
    tenth, loads_s = arguments.rows // 10, []
    print(
        "| rows | formatted empty rows | `init --from`, s | MB | loading, s | MB |\n|--:|--:|--:|--:|--:|--:|"
    )
    with tempfile.TemporaryDirectory() as folder:
        for rows, empty in ((tenth, 0), (tenth, tenth), (arguments.rows, 0)):
            book = Path(folder, f"{rows}-{empty}.xlsx")
            save(book, [HEADER, *history(rows)], range(rows + 2, rows + 2 + empty))
            figures = [
                [
                    float(word)
                    for word in subprocess.check_output(
                        [sys.executable, __file__, "--measure", step, book]
                    ).split()
                ]
                for step in ("init", "load")
            ]
            loads_s.append(figures[1][0])
            print(
                f"| {rows:,} | {empty:,} |",
                *(f"{seconds:.1f} | {mb:.0f} |" for seconds, mb in figures),
                flush=True,
            )
    print(f"\nTen times the rows take {loads_s[2] / loads_s[0]:.1f} times as long to load.")


if __name__ == "__main__":
    main()
