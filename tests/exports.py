"""Invented exports, in the shapes and formats that terminals save."""

import csv
import io
import random
from datetime import UTC, datetime, timedelta
from itertools import count, product
from types import SimpleNamespace

import openpyxl

N4 = [
    "Time Completed",
    "Move Kind",
    "Unit Nbr",
    "Vessel Visit",
    "Crane CHE Name",
    "From Position",
    "To Position",
]


def invented_moves(seed, cranes=3, vessels=2, each=12, blocks=("2A", "2B", "10C"), pause_s=1500):
    """Each crane discharges a vessel, pauses and loads it. In order of time on each crane."""
    chance, moves = random.Random(seed), []
    for vessel in range(vessels):
        for crane in range(cranes):
            when = datetime(2025, 3, 31, 22) + timedelta(seconds=vessel * (600 * each + 2 * pause_s))
            for number in range(2 * each):
                when += timedelta(minutes=chance.randint(1, 3), seconds=pause_s * (number == each))
                moves.append(
                    SimpleNamespace(
                        name=f"TEST{len(moves):07}",
                        direction="inbound" if number < each else "outbound",
                        crane=f"QC{crane + 1}",
                        block=blocks[number % len(blocks)],
                        bay=chance.randint(1, 40),
                        vessel=f"SHIP-{vessel + 1}",
                        time=when,
                    )
                )
    return moves


def slot(move):
    return f"Y-TERM-{move.block}{move.bay:02}0{move.bay % 6 + 1}.2"


def n4_rows(moves, clock="%y-%b-%d %H%M"):
    """Newest first, with a second row for each load's yard leg, and a gate move for each discharge."""
    rows = []
    for move in sorted(moves, key=lambda move: move.time, reverse=True):
        when, ship = move.time.strftime(clock), f"V-{move.vessel}-140482"
        if move.direction == "inbound":
            rows.append([when, "Discharge", move.name, move.vessel, move.crane, ship, slot(move)])
            rows.append([when, "Delivery", move.name, "", "", slot(move), "T-ROAD"])
        else:
            rows.append([when, "Load", move.name, move.vessel, move.crane, slot(move), ship])
            rows.append([when, "Load", move.name, move.vessel, "", slot(move), f"Y-TERM-{move.block}T"])
    return [N4, *rows]


def as_text(rows, encoding="utf-8", delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def as_book(change=None, **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(content)
    return content.getvalue()


def as_xls(rows, change=None):
    import xlwt

    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Moves", cell_overwrite_ok=True)
    for number, row in enumerate(rows):
        for place, cell in enumerate(row):
            sheet.write(number, place, cell)
    if change:
        change(sheet)
    book.save(content)
    return content.getvalue()


def as_ods(rows, change=None):
    from odf import opendocument, table, text

    book, content, sheet = opendocument.OpenDocumentSpreadsheet(), io.BytesIO(), table.Table(name="Moves")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for value in row:
            line.addElement(cell := table.TableCell(valuetype="string"))
            cell.addElement(text.P(text=str(value)))
    if change:
        change(sheet)
    book.spreadsheet.addElement(sheet)
    book.write(content)
    return content.getvalue()


def as_html(rows):
    lines = ("<tr>" + "".join(f"<td>{cell}" for cell in row) for row in rows)
    return f"<html><table>{''.join(lines)}</table></html>".encode()


def as_n4_xml(rows):
    header = "".join(f"<column>{cell}</column>" for cell in rows[0])
    lines = (
        "<row>" + "".join(f"<field>{cell}</field>" if cell else "<field />" for cell in row) + "</row>"
        for row in rows[1:]
    )
    table = f"<data-table><columns>{header}</columns><rows>{''.join(lines)}</rows></data-table>"
    return f'<?xml version="1.0"?><query-response>{table}</query-response>'.encode()


SAVERS = {
    "csv": as_text,
    "semicolons": lambda rows: as_text(rows, "utf-16", ";"),
    "bars": lambda rows: b"sep=|\n" + as_text(rows, delimiter="|"),
    "xlsx": lambda rows: as_book(Moves=rows),
    "xls": as_xls,
    "ods": as_ods,
    "html": as_html,
}


N4_MACHINES = [
    "Move Kind", "Time Completed", "Time of Fetch", "Fetch CHE Name", "Carry CHE Name", "Put CHE Name",
    "From Position", "To Position", "Carrier Visit", "Unit Nbr",
]  # fmt: skip


def invented_day(
    seed, start=datetime(2025, 3, 17, 8, tzinfo=UTC), cranes=2, pool=5, each=40, twin_share=0.15
):
    """Trips in each crane's order. A crane has `pool` trucks of its own, and works two vessels in turn."""
    chance, trips, boxes = random.Random(seed), [], count()
    for crane in range(cranes):
        when = start
        for number in range(2 * each):
            when += timedelta(minutes=chance.randint(1, 3))
            direction = "inbound" if number % each < each // 2 else "outbound"
            carry = timedelta(minutes=chance.randint(3, 12))
            trips.append(
                SimpleNamespace(
                    names=[f"TEST{next(boxes):07}" for _ in range(1 + (chance.random() < twin_share))],
                    direction=direction,
                    crane=f"QC{crane + 1:02}",
                    truck=f"TT{crane * pool + number % pool:02}",
                    block=chance.choice(["1A", "2B", "10C"]),
                    bay=chance.randint(1, 40),
                    in_lane=chance.random() < 0.4,
                    restow=chance.random() < 0.1,
                    vessel=("ALFA01", "BRAVO7")[number // each],
                    at_quay=when,
                    in_yard=when + carry if direction == "inbound" else when - carry,
                )
            )
    return trips


def n4_machine_rows(trips, clock=lambda when: f"{when:%Y-%m-%d %H%M}", restow=None):
    """A row for each box in order of completion, among moves within the yard."""
    rows = []
    for trip in trips:
        step = 1 if trip.direction == "inbound" else -1
        kind = "Discharge" if step == 1 else "Load"
        kind = (restow or f"RESTOW {kind.upper()}") if trip.restow else kind
        place = f"A{trip.bay:02}" if trip.in_lane else f"{trip.bay:02}03.1"
        ends = [f"V-{trip.vessel}-020282", f"Y-DEMO-{trip.block}{place}"][::step]
        machines = [trip.crane, trip.truck, f"RTG{trip.block}"][::step]
        fetched, put = [trip.at_quay, trip.in_yard][::step]
        times = [clock(put), clock(fetched)]
        rows += [(put, [kind, *times, *machines, *ends, trip.vessel, name]) for name in trip.names]
        if trip.bay % 9 == 0:
            yard_move = ["RTG1A", "TT99", "RTG9Z", "Y-DEMO-1A0101.1", "Y-DEMO-9Z0101.1"]
            rows.append((put, ["TIDY UP", *times, *yard_move, "", "TEST9999999"]))
    return [N4_MACHINES, *(row for _, row in sorted(rows, key=lambda each: each[0]))]


def yard_leg_rows(moves):
    """Only the yard's leg of each move. A position names the quay crane, and the machine is a yard crane."""
    rows = []
    for move in sorted(moves, key=lambda move: move.time):
        kind, step = ("DSCH", 1) if move.direction == "inbound" else ("LOAD", -1)
        ends = [f"Y-TERM-Q{move.crane[2:]:0>2}", slot(move)][::step]
        rows.append([f"{move.time:%Y-%m-%d %H%M}", kind, move.name, *ends, f"R{move.block}", move.vessel])
    header = ["Time Completed", "Move Kind", "Unit Nbr", "From Position", "To Position", "Che-Put", "Vessel"]
    return [header, *rows]


def without(rows, *headers):
    return [
        [cell for cell, header in zip(row, rows[0], strict=True) if header not in headers] for row in rows
    ]


def with_column(rows, header, cell_of):
    """`cell_of` gets each row as a mapping from the headers."""
    return [[*rows[0], header], *([*row, cell_of(dict(zip(rows[0], row, strict=True)))] for row in rows[1:])]


def with_cells(rows, header, cell_of):
    """`cell_of` gets the row's place, from 0, and its old cell."""
    at = rows[0].index(header)
    changed = ([*row[:at], cell_of(number, row[at]), *row[at + 1 :]] for number, row in enumerate(rows[1:]))
    return [rows[0], *changed]


def two_leg_rows(trips, truck_kind=None, names_crane=False, yard_row=False):
    """A row for the quay crane's leg of each box, one for the truck's, and perhaps one for the yard's."""
    rows = []
    for trip in trips:
        step = 1 if trip.direction == "inbound" else -1
        kind = "Discharge" if step == 1 else "Load"
        ship, apron = f"V-{trip.vessel}-020282", f"Y-DEMO-{trip.crane}"
        stack, rtg = f"Y-DEMO-{trip.block}{trip.bay:02}03.1", f"RTG{trip.block}"
        lane = f"Y-DEMO-{trip.block}A{trip.bay:02}" if yard_row else stack
        quay, yard = (f"{when:%Y-%m-%d %H%M}" for when in (trip.at_quay, trip.in_yard))
        legs = [
            (kind, [quay, quay], [trip.crane] * 3, [ship, apron], trip.crane),
            (
                truck_kind or kind,
                [yard, quay],
                [trip.truck, trip.truck, rtg],
                [apron, lane],
                trip.crane * names_crane,
            ),
        ]
        if yard_row:
            legs.append((kind, [yard, yard], [rtg] * 3, [lane, stack], ""))
        for name in trip.names:
            for word, times, machines, ends, crane in legs:
                rows.append(
                    [word, *times[::step], *machines[::step], *ends[::step], trip.vessel, name, crane]
                )
    return [[*N4_MACHINES, "Crane CHE Name"], *rows]


def sized_rows(sizes=("20", "40"), header="Size", apart_s=0, lifts=20):
    """Two cranes load every two minutes, by turns a 40-foot box, two 20-foot boxes and a single one."""
    rows, (short, long) = [], sizes
    for crane, number in product((1, 2), range(3 * lifts)):
        when = datetime(2025, 3, 17, 8) + timedelta(minutes=2 * number)
        for box, size in enumerate([[long], [short, short], [short]][number % 3]):
            done = when + timedelta(seconds=box * apart_s)
            rows.append([f"X{len(rows)}", "Load", f"QC{crane}", f"B{len(rows) % 5}", size, str(done)])
    return [["Container", "Move Kind", "Quay Crane", "Block", header, "Time Completed"], *rows]


def load_list_rows(trips=30):
    """Loads by the time at which a yard crane put them on a truck. Two blocks feed one quay crane at once.

    By turns a truck takes a 40-foot box, or two 20-foot boxes that are lifted two minutes apart.
    """
    rows = []
    for side, block in enumerate(("1A", "2B")):
        when = datetime(2025, 3, 17, 8)
        for number in range(trips):
            for bay in (13, 15) if number % 2 else (14,):
                when += timedelta(minutes=2)
                ends = [f"Y-DEMO-{block}{number + 1:02}03.{bay - 12}", "Y-DEMO-Q01"]
                on_board = f"V-ALFA-{bay}{number // 2:02}{82 + 2 * side}"
                size = "NOM20" if bay % 2 else "NOM40"
                rows.append(
                    [
                        f"{when:%y-%m-%d %H%M}",
                        "LOAD",
                        f"TEST{len(rows):07}",
                        *ends,
                        f"R{block}",
                        size,
                        on_board,
                    ]
                )
    header = ["Time Completed", "Move Kind", "Unit Nbr", "From Position", "To Position", "Che-Put"]
    return [[*header, "Unit Type Length", "Unit Position"], *rows]
