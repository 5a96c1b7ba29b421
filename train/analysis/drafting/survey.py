"""What each sheet of the user's files holds, judged by its headers and then by its cells."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path

from terminal_env.errors import InputError, listed
from terminal_env.scenario_files.boxes import length_ft, stowage
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import Sheet, folded, header_places, is_nothing, plain, uncounted
from terminal_env.spreadsheets.numbers import is_number, only_numbers
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.sources import Filter
from terminal_env.spreadsheets.tables import Table, file_and_sheet, read_sheets, table_in
from terminal_env.spreadsheets.totals import is_total_row
from terminal_env.spreadsheets.units import SECONDS, named_unit
from train.analysis.drafting import vocabulary
from train.analysis.drafting.answers import Answers, Remarks
from train.analysis.drafting.vocabulary import CODES, HEADERS, LOOSE_HEADERS, MOVES

_KNOWN = {header for headers in HEADERS.values() for header in headers}
_ROUTE_FIELDS = ("direction", "quay_crane", "yard_crane", "from", "to")
_SAMPLED_ROWS = 2_000


def _spellings(header: str) -> tuple[str, str]:
    """With and without what stands in brackets, such as a unit."""
    return plain(header), plain(re.sub(r"[(\[\uff08].*", "", header))


def in_words(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return " ".join(re.findall(r"[^\W_]+", spaced)).lower().replace("\u0307", "")


class Export:
    """One sheet. `fields` has the column of each field that was recognised."""

    def __init__(self, name: str, table: Table, answers: Answers, dropped: Filter | None = None) -> None:
        self.name, self.table, self.answers = name, table, answers
        self.dropped = dropped  # the rows that the draft is to leave out
        width = len(table.header)
        self.rows = [
            cells if len(cells) >= width else cells + [""] * (width - len(cells))
            for _, cells in table.rows
            if cells != table.header and _is_data(cells, width)
        ]
        if dropped:
            tests = [
                (header_places(table.header, header)[0], set(words)) for header, words in dropped.items()
            ]
            self.rows = [cells for cells in self.rows if not all(cells[at] in words for at, words in tests)]
        self.fields = self._by_headers()
        for stand_in in ("put_time", "inbound_time", "outbound_time"):
            if stand_in in self.fields:
                self.fields.setdefault("time", self.fields[stand_in])
        self.filled_down = [name for name in ("quay_crane", "vessel") if self._fill_down(name)]

    def has(self, *names: str) -> bool:
        return all(name in self.fields for name in names)

    def has_any(self, *names: str) -> bool:
        return any(name in self.fields for name in names)

    def header(self, name: str) -> str:
        return self.header_at(self.fields[name])

    def header_at(self, place: int) -> str:
        """As a scenario file must name it."""
        header = str(self.table.header[place])
        alike = header_places(self.table.header, header)
        return f"{header}#{alike.index(place) + 1}" if len(alike) > 1 else header

    def is_vague(self, place: int) -> bool:
        """Whether the header may mean a place on the ship as well as one in the yard."""
        return _spellings(self.table.header[place])[1] in vocabulary.VAGUE_PLACES

    def counts_teu(self, place: int) -> bool:
        return plain(self.table.header[place]).startswith("teu")

    def count_twenty_footers(self) -> int:
        if not self.has("size"):
            return 0
        words = vocabulary.TEU if self.counts_teu(self.fields["size"]) else {}
        return sum(length_ft(words.get(cell, cell)) == 20 for cell in self.values("size"))

    def unread_columns(self) -> list[int]:
        return self._free_columns(self.fields)

    @property
    def is_summary(self) -> bool:
        """Whether its rows count moves or machines, and are no moves themselves."""
        if self.has("job") or self.has("from", "to"):
            return False
        title = re.sub("(?i)moves", "", self.table.sheet.title)  # a list may well be called that
        if vocabulary.SUMMARY.search(title):
            return True
        counts = [cell for at, cell in enumerate(self.table.header) if self._share(at, is_number) > 0.9]
        if any(map(vocabulary.SUMMARY.search, counts)):
            return True
        cranes = [self.fields[name] for name in ("quay_crane", "yard_crane") if self.has(name)]
        has_moves = self.has_any("direction", "time", "stamp", "sequence")
        return not has_moves and all(self._share(place, is_number) == 1 for place in cranes)

    def date_place(self, time_place: int) -> int | None:
        """The column of dates that is nearest to one of times."""
        nearest = sorted(range(len(self.table.header)), key=lambda place: abs(place - time_place))
        dated = (at for at in nearest[1:] if self.table.header[at] and self._share(at, _is_day) > 0.9)
        return next(dated, None)

    @property
    def titles(self) -> list[list[str]]:
        return [cells for number, cells in self.table.sheet.rows[:100] if number < self.table.header_number]

    def values(self, name: str) -> list[str]:
        place = self.fields[name]
        return [cells[place] for cells in self.rows]

    def direction_of(self, word: str, codes: bool = True) -> str | None:
        own = {folded(each): meaning for each, meaning in self.answers.words.items()}
        move = MOVES.get(plain(word).replace("restow", ""))
        return own.get(folded(word)) or move or (CODES.get(plain(word)) if codes else None)

    def ask(self, question: str) -> InputError:
        headers = listed((repr(cell) for cell in self.table.header if cell), 40)
        return InputError(f"{self.name}: {question}. Its headers are {headers}")

    @cached_property
    def kind(self) -> str | None:
        if all(only_numbers(cells, 2) for _, cells in self.table.sheet.rows):
            return "points"
        if self._is_matrix():
            return "matrix"
        if self.lists_bare_arrivals:
            return "vessels"
        if self._lists_vehicles():
            return "vehicles"
        if self.has("x_m", "y_m") and not self.has("direction", "quay_crane"):
            return "places"
        if self.has("arrival_s", "vessel") and not self.has_any("quay_crane", "yard_crane"):
            return "vessels"
        self._by_cells()
        clues = self.fields.keys() & {
            *_ROUTE_FIELDS,
            "fetch",
            "put",
            "inbound_quay_crane",
            "outbound_quay_crane",
        }
        return "jobs" if len(clues) > 1 and self.rows else None

    def _fill_down(self, name: str) -> bool:
        """Reports and pivot tables write a name only where it changes."""
        if not self.has(name) or self.has_any("from", "to"):
            return False
        place, values = self.fields[name], self.values(name)
        written = list(filter(None, values))
        if not (values and values[0]) or 2 * len(written) > len(values):
            return False
        if any(a == b for a, b in pairwise(written)):
            return False
        if "direction" in self.fields and not all(map(self.direction_of, set(self.values("direction")))):
            return False
        filled: Iterator[str] = accumulate(values, lambda above, cell: cell or above)
        self.rows = [
            [*row[:place], cell, *row[place + 1 :]] for row, cell in zip(self.rows, filled, strict=True)
        ]
        return True

    @property
    def lists_bare_arrivals(self) -> bool:
        """Whether it has no header, and a name and a date in each row."""
        return all(
            len(cells) > 1 and not any(cells[2:]) and _is_date(cells[1]) and not _is_date(cells[0])
            for _, cells in self.table.sheet.rows
        )

    def _lists_vehicles(self) -> bool:
        """Whether each row is another vehicle, by the sheet's name or by its first header."""
        if not self.rows or len(self.fields.keys() & _ROUTE_FIELDS) > 1:
            return False
        title = plain(self.table.sheet.title or Path(self.name).stem)
        if not (vocabulary.FLEET_TITLE.fullmatch(title) or self.fields.get("truck") == 0):
            return False
        return len({cells[self.fields.get("truck", 0)] for cells in self.rows}) == len(self.rows)

    @property
    def has_labels(self) -> bool:
        """Whether its first column repeats its header, as in a matrix."""
        first = [cells for _, cells in self.table.rows[:700]]
        labels = {folded(cells[0]) for cells in first} & {folded(cell) for cell in self.table.header if cell}
        return len(labels) > max(1, 0.8 * len(self.table.rows))

    def _is_matrix(self) -> bool:
        if self.has_labels:
            return True
        rows = [list(filter(None, cells)) for _, cells in self.table.sheet.rows[:700]]
        return all(len(cells) == len(rows) and all(map(is_number, cells)) for cells in rows)

    def _by_headers(self) -> dict[str, int]:
        spellings = [_spellings(cell) for cell in self.table.header]
        told = {
            name: place
            for name, header in self.answers.columns.items()
            for place in header_places(self.table.header, header)[:1]
        }
        fields = dict(told)
        for name, headers in HEADERS.items():
            fitting = (place for header in headers for place, own in enumerate(spellings) if header in own)
            usable = (place for place in fitting if place not in told.values() and self._fits(name, place))
            if name not in told and (place := next(usable, None)) is not None:
                fields[name] = place
        for name, pattern in LOOSE_HEADERS.items():
            if name not in fields:
                free = self._free_columns(fields)
                alike = [place for place in free if pattern.match(in_words(self.table.header[place][:80]))]
                fitting_places = [place for place in alike if self._fits(name, place)]
                if len(fitting_places) == 1:
                    fields[name] = fitting_places[0]
        return fields

    def _free_columns(self, fields: dict[str, int]) -> list[int]:
        taken = {place for name, place in fields.items() if name not in ("kind", "name")}
        return [place for place, cell in enumerate(self.table.header) if cell and place not in taken]

    def _sample(self, place: int, rows: list[list[str]] | None = None) -> list[str]:
        rows = self.rows if rows is None else rows
        rows = rows[:: max(1, len(rows) // _SAMPLED_ROWS)]
        return [cells[place] for cells in rows if not is_nothing(cells[place])]

    def _share(self, place: int, test: Callable[[str], object], rows: list[list[str]] | None = None) -> float:
        sample = self._sample(place, rows)
        passed = {cell for cell in set(sample) if test(cell)}
        return sum(cell in passed for cell in sample) / max(1, len(sample))

    def _fits(self, name: str, place: int) -> bool:
        if name == "direction":
            return self._share(place, self.direction_of) > 0
        if name == "time":
            header = self.table.header[place]
            only_clocks = self._share(place, vocabulary.BARE_CLOCK.fullmatch) == 1
            if only_clocks and self.date_place(place) is not None:
                return not named_unit(header, SECONDS)
            counts = named_unit(header, SECONDS) and re.match(r"(?i).*(complet|finish|\bend)", header)
            return self._share(place, is_number if counts else _is_time) > 0.9
        if name in ("fetch_time", "put_time", "yard_time", "inbound_time", "outbound_time"):
            return self._share(place, _is_time) > 0.9
        if name == "size":
            return self._share(place, vocabulary.TEU.get if self.counts_teu(place) else length_ft) > 0.9
        if name == "stowage":
            return self._share(place, stowage) > 0.5
        if name in ("date", "from", "to"):
            return (self._share(place, _is_date) > 0.9) == (name == "date") and bool(self._sample(place))
        if name == "quay_crane" and self._share(place, vocabulary.YARD.match) == 1:
            return False
        may_be_on_ship = name == "yard_crane" and self.is_vague(place)
        if may_be_on_ship and self._share(place, vocabulary.STOWAGE.fullmatch) > 0.95:
            return False
        if name.endswith(("x_m", "y_m")):  # the reader names any cell that is no number
            return self._share(place, re.compile(r"\d").search) > 0.5
        if name in ("bay", "yard_bay", "boxes"):
            return self._share(place, is_number) > 0.9
        if name in ("quay_s", "yard_s"):
            return self._share(place, _is_duration) > 0.9
        return bool(self._sample(place))

    def _by_cells(self) -> None:
        """For headers in a language or a shorthand that is not known."""
        fields = self.fields
        tests: dict[str, tuple[Callable[[str], object], float]] = {
            "direction": (lambda cell: self.direction_of(cell, codes=False), 0.05),
            "quay_crane": (vocabulary.QUAY.match, 0.9),
            "yard_crane": (lambda cell: vocabulary.YARD.match(cell) and plain(cell) != "yard", 0.9),
            "job": (vocabulary.CONTAINER.fullmatch, 0.8),
            "size": (vocabulary.SIZE.fullmatch, 0.95),
            "stowage": (vocabulary.ON_BOARD.fullmatch, 0.5),
            "stamp": (_is_date_and_time, 0.9),
        }
        fallback = {}  # a column of bare codes such as I and E, unless another spells the moves out
        guessed_direction = "direction" in fields and "direction" not in self.answers.columns
        if guessed_direction and not self._share(fields["direction"], tests["direction"][0]):
            fallback["direction"] = fields.pop("direction")
        for name, (test, least) in tests.items():
            if name in fields or (name.endswith("crane") and self._ends_name_cranes(name)):
                continue
            rows, free = self.rows, self._free_columns(fields)
            if name == "direction":
                free = [place for place in free if self._names_moves(place)]
            else:
                rows = self._quay_rows((fallback | fields).get("direction"))
            shares = {place: self._share(place, test, rows) for place in free}
            if shares and max(shares.values()) >= least:
                fields[name] = max(shares, key=shares.__getitem__)
        fields.update(fallback | fields)

    def _quay_rows(self, place: int | None) -> list[list[str]]:
        if place is None:
            return self.rows
        words = set(filter(self.direction_of, {cells[place] for cells in self.rows}))
        return [cells for cells in self.rows if cells[place] in words]

    def _ends_name_cranes(self, name: str) -> bool:
        if not self.has("from", "to"):
            return False
        at_quay = (self._share(self.fields[end], vocabulary.QUAY.match) for end in ("from", "to"))
        return name == "yard_crane" or self.has_any("fetch", "put") or sum(at_quay) > 0.05

    def _names_moves(self, place: int) -> bool:
        words = {word for word in map(plain, set(self._sample(place))) if self.direction_of(word, False)}
        both = len({self.direction_of(word) for word in words}) > 1
        return both or not words <= {*vocabulary.DOUBTFUL_MOVES}


def _is_data(cells: list[str], width: int) -> bool:
    return not is_total_row(cells, width) and (sum(map(bool, cells)) > 1 or width < 3)


def _is_time(cell: str) -> bool:
    stamp = stamps.parse(cell)
    if stamp is None:
        return bool(re.fullmatch(r"\d{1,15}(\.\d+)?", cell) and stamps.from_number(float(cell)))
    return stamp.clock_s is not None


def _is_duration(cell: str) -> bool:
    return is_number(cell) or bool(re.fullmatch(r"0?0:\d\d:\d\d", cell))


def _is_date_and_time(cell: str) -> bool:
    stamp = stamps.parse(cell)
    return bool(stamp and stamp.days and stamp.clock_s is not None)


def _is_date(cell: str) -> bool:
    stamp = stamps.parse(cell)
    return bool(stamp and stamp.days and (stamp.sure or "/" in cell))


def _is_day(cell: str) -> bool:
    stamp = stamps.parse(cell)
    return bool(stamp and stamp.days and not stamp.clock_s and (stamp.sure or re.search("[/.]", cell)))


def survey(
    name: str, answers: Answers, reading: Reading, remarks: Remarks, dropped: Mapping[str, Filter]
) -> Iterator[Export]:
    """`dropped` has the rows to leave out, by the name of the export."""
    known = _KNOWN | {plain(uncounted(header)) for header in answers.columns.values()}

    def header_score(cells: list[str]) -> int:
        short = (cell for cell in set(cells) if cell and len(cell) < 60)
        return sum(not known.isdisjoint(_spellings(cell)) for cell in short)

    sheets, (path, title) = read_sheets(name, answers.encoding, header_score, reading), file_and_sheet(name)
    every = reading.workbooks.get(str(Path(path).resolve()), sheets)
    remarks.left_out += [
        f"{path}#{each.title}, as it is hidden" for each in every if each.hidden and not title
    ]
    for sheet in sheets:
        label = f"{path}#{sheet.title}" if len(sheets) > 1 else name
        yield Export(label, _table(label, sheet, header_score), answers, dropped.get(label))


def _table(label: str, sheet: Sheet, header_score: Callable[[list[str]], int]) -> Table:
    """A title may hold a known word or two, but only the header is about as wide as the rows below it."""
    widths = sorted(sum(map(bool, cells)) for _, cells in sheet.rows[:300])
    usual = widths[len(widths) // 2]

    def wide_header_score(cells: list[str]) -> int:
        filled = list(filter(None, cells))
        if len(filled) < 0.75 * usual - 0.5 or len(filled) < min(usual, 2):
            return 0
        alike = header_score(cells)
        return 1 + (alike if alike > 1 and not any(map(_is_date, filled)) else 0)

    return table_in(label, sheet, wide_header_score)
