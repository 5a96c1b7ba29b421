"""What each sheet of the user's files holds, judged by its headers and then by its cells."""

import re
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import accumulate, pairwise
from pathlib import Path

from terminal_env.errors import InputError, listed
from terminal_env.spreadsheets import stamps
from terminal_env.spreadsheets.cells import Sheet, folded, header_places, is_nothing, plain, uncounted
from terminal_env.spreadsheets.numbers import is_number
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.tables import Table, file_and_sheet, read_sheets, table_in
from terminal_env.spreadsheets.totals import is_total_row
from terminal_env.spreadsheets.units import SECONDS, named_unit
from train.analysis.drafting import vocabulary
from train.analysis.drafting.answers import Answers, Remarks
from train.analysis.drafting.vocabulary import CODES, HEADERS, LOOSE_HEADERS, MOVES

_KNOWN = {header for headers in HEADERS.values() for header in headers}
_SAMPLED_ROWS = 2_000


def _spellings(header: str) -> tuple[str, str]:
    """With and without what stands in brackets, such as a unit."""
    return plain(header), plain(re.sub(r"[(\[\uff08].*", "", header))


def in_words(header: str) -> str:
    return (
        " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))
        .lower()
        .replace("\u0307", "")
    )


class Export:
    """One sheet. `places` has the column of each field that was recognised."""

    def __init__(self, name: str, table: Table, answers: Answers) -> None:
        self.name, self.table, self.answers = name, table, answers
        width = len(table.header)
        self.rows = [
            cells if len(cells) >= width else cells + [""] * (width - len(cells))
            for _, cells in table.rows
            if cells != table.header and _is_data(cells, width)
        ]
        self.places = self._by_headers()
        if "put_time" in self.places:
            self.places.setdefault("time", self.places["put_time"])
        self.filled_down = [name for name in ("quay_crane", "vessel") if self._fill_down(name)]

    def header(self, name: str) -> str:
        return self.header_at(self.places[name])

    def header_at(self, place: int) -> str:
        """As a scenario file must name it."""
        header = str(self.table.header[place])
        alike = header_places(self.table.header, header)
        return f"{header}#{alike.index(place) + 1}" if len(alike) > 1 else header

    def is_vague(self, place: int) -> bool:
        """Whether the header may mean a place on the ship as well as one in the yard."""
        return _spellings(self.table.header[place])[1] in vocabulary.VAGUE_PLACES

    def date_place(self, time_place: int) -> int | None:
        """The column of dates that is nearest to one of times."""
        places = sorted(range(len(self.table.header)), key=lambda place: abs(place - time_place))
        dated = (at for at in places[1:] if self.table.header[at] and self._share(at, _is_day) > 0.9)
        return next(dated, None)

    @property
    def titles(self) -> list[list[str]]:
        return [cells for number, cells in self.table.sheet.rows[:100] if number < self.table.header_number]

    def values(self, name: str) -> list[str]:
        place = self.places[name]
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
        places, rows = self.places, self.table.sheet.rows
        if all(len(list(filter(None, cells))) == 2 and all(map(is_number, cells[:2])) for _, cells in rows):
            return "points"
        if self._is_matrix():
            return "matrix"
        if self.lists_bare_arrivals:
            return "vessels"
        if self._lists_vehicles():
            return "vehicles"
        if "x_m" in places and "y_m" in places and not {"direction", "quay_crane"} <= {*places}:
            return "places"
        if "arrival_s" in places and "vessel" in places and not {"quay_crane", "yard_crane"} & {*places}:
            return "vessels"
        self._by_cells()
        clues = {"direction", "quay_crane", "yard_crane", "from", "to", "fetch", "put"} & {*places}
        return "jobs" if len(clues) > 1 and self.rows else None

    def _fill_down(self, name: str) -> bool:
        """Reports and pivot tables write a name only where it changes."""
        if name not in self.places or "from" in self.places or "to" in self.places:
            return False
        place, values = self.places[name], self.values(name)
        written = list(filter(None, values))
        if not (values and values[0]) or 2 * len(written) > len(values):
            return False
        if any(a == b for a, b in pairwise(written)):
            return False
        if "direction" in self.places and not all(map(self.direction_of, set(self.values("direction")))):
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
        if not self.rows or len({"direction", "quay_crane", "yard_crane", "from", "to"} & {*self.places}) > 1:
            return False
        title = plain(self.table.sheet.title or Path(self.name).stem)
        if not (vocabulary.FLEET_TITLE.fullmatch(title) or self.places.get("truck") == 0):
            return False
        return len({cells[self.places.get("truck", 0)] for cells in self.rows}) == len(self.rows)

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
        places = dict(told)
        for name, headers in HEADERS.items():
            fitting = (place for header in headers for place, own in enumerate(spellings) if header in own)
            usable = (place for place in fitting if place not in told.values() and self._fits(name, place))
            if name not in told and (place := next(usable, None)) is not None:
                places[name] = place
        for name, pattern in LOOSE_HEADERS.items():
            taken = {place for other, place in places.items() if other not in ("kind", "name")}
            loose = [
                place
                for place, cell in enumerate(self.table.header)
                if name not in places and place not in taken and pattern.match(in_words(cell[:80]))
            ]
            if len(loose := [place for place in loose if self._fits(name, place)]) == 1:
                places[name] = loose[0]
        return places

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
            if (
                self._share(place, vocabulary.BARE_CLOCK.fullmatch) == 1
                and self.date_place(place) is not None
            ):
                return not named_unit(header, SECONDS)
            counts = named_unit(header, SECONDS) and re.match(r"(?i).*(complet|finish|\bend)", header)
            return self._share(place, is_number if counts else _is_time) > 0.9
        if name in ("fetch_time", "put_time", "yard_time"):
            return self._share(place, _is_time) > 0.9
        if name in ("date", "from", "to"):
            return (self._share(place, _is_date) > 0.9) == (name == "date") and bool(self._sample(place))
        if name == "quay_crane" and self._share(place, vocabulary.YARD.match) == 1:
            return False
        if (
            name == "yard_crane"
            and self.is_vague(place)
            and self._share(place, vocabulary.STOWAGE.fullmatch) > 0.95
        ):
            return False
        if name.endswith(("x_m", "y_m")):  # the reader names any cell that is no number
            return self._share(place, re.compile(r"\d").search) > 0.5
        if name in ("bay", "yard_bay", "boxes"):
            return self._share(place, is_number) > 0.9
        if name in ("quay_s", "yard_s"):
            return (
                self._share(place, lambda cell: is_number(cell) or re.fullmatch(r"0?0:\d\d:\d\d", cell)) > 0.9
            )
        return bool(self._sample(place))

    def _by_cells(self) -> None:
        """For headers in a language or a shorthand that is not known."""
        places = self.places
        tests: dict[str, tuple[Callable[[str], object], float]] = {
            "direction": (lambda cell: self.direction_of(cell, codes=False), 0.05),
            "quay_crane": (vocabulary.QUAY.match, 0.9),
            "yard_crane": (lambda cell: vocabulary.YARD.match(cell) and plain(cell) != "yard", 0.9),
            "job": (vocabulary.CONTAINER.fullmatch, 0.8),
            "stamp": (
                lambda cell: (stamp := stamps.parse(cell)) and stamp.days and stamp.clock_s is not None,
                0.9,
            ),
        }
        if "direction" in places and "direction" not in self.answers.columns:
            clear = self._share(places["direction"], tests["direction"][0])
            weaker = {} if clear else {"direction": places.pop("direction")}
        else:
            weaker = {}
        for name, (test, least) in tests.items():
            rows = None if name == "direction" else self._quay_rows((weaker | places).get("direction"))
            taken = {place for other, place in places.items() if other not in ("kind", "name")}
            free = [place for place, cell in enumerate(self.table.header) if cell and place not in taken]
            if name in places or (name.endswith("crane") and self._ends_name_cranes(name)):
                continue
            if name == "direction":
                free = [place for place in free if self._names_moves(place)]
            shares = {place: self._share(place, test, rows) for place in free}
            if shares and max(shares.values()) >= least:
                places[name] = max(shares, key=shares.__getitem__)
        places.update(weaker | places)

    def _quay_rows(self, place: int | None) -> list[list[str]]:
        if place is None:
            return self.rows
        words = set(filter(self.direction_of, {cells[place] for cells in self.rows}))
        return [cells for cells in self.rows if cells[place] in words]

    def _ends_name_cranes(self, name: str) -> bool:
        places = self.places
        if "from" not in places or "to" not in places:
            return False
        at_quay = (self._share(places[end], vocabulary.QUAY.match) for end in ("from", "to"))
        return name == "yard_crane" or "fetch" in places or "put" in places or sum(at_quay) > 0.05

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


def _is_date(cell: str) -> bool:
    stamp = stamps.parse(cell)
    return bool(stamp and stamp.days and (stamp.sure or "/" in cell))


def _is_day(cell: str) -> bool:
    stamp = stamps.parse(cell)
    return bool(stamp and stamp.days and not stamp.clock_s and (stamp.sure or re.search("[/.]", cell)))


def survey(name: str, answers: Answers, reading: Reading, remarks: Remarks) -> Iterator[Export]:
    known = _KNOWN | {plain(uncounted(header)) for header in answers.columns.values()}

    def header_score(cells: list[str]) -> int:
        return sum(
            bool(known.intersection(_spellings(cell))) for cell in set(cells) if cell and len(cell) < 60
        )

    sheets, (path, title) = read_sheets(name, answers.encoding, header_score, reading), file_and_sheet(name)
    every = reading.workbooks.get(str(Path(path).resolve()), sheets)
    remarks.left_out += [
        f"{path}#{each.title}, as it is hidden" for each in every if each.hidden and not title
    ]
    for sheet in sheets:
        label = f"{path}#{sheet.title}" if len(sheets) > 1 else name
        yield Export(label, _table(label, sheet, header_score), answers)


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
