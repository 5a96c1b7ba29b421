"""Tables in markup, often saved as .xls: web pages, Excel's XML and the answers of Navis N4's queries."""

import re
from html.parser import HTMLParser

from terminal_env.spreadsheets.cells import Row, Sheet, tidy

_TABLES = ("table", "data-table")
_ROWS = ("tr", "row", "columns")
_CELLS = ("td", "th", "cell", "field", "column")
_MOST_SPANNED = 1000


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!doctype|!--|html|head|meta|style|body|div|table|query-)", text, re.I))


def read_markup(text: str, encoding: str) -> list[Sheet]:
    parser = _Parser()
    parser.feed(text)
    parser.close()
    parser.end_cell()
    return [
        Sheet(title, f"{encoding}, markup", list(tidy(rows)), encoding=encoding)
        for title, rows in parser.tables
    ]


class _Parser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[tuple[str, list[Row]]] = []
        self._title = ""
        self._row: list[str] | None = None
        self._text: list[str] | None = None
        self._spans = (1, 1)  # of the open cell: rows, columns
        self._above: dict[int, tuple[int, str]] = {}  # by column, a merged cell's last row and text

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.removeprefix("ss:"), {key.removeprefix("ss:"): value or "" for key, value in attrs}

        def number(key: str, default: int) -> int:
            return min(int(given[key][:9]), _MOST_SPANNED) if given.get(key, "").isdecimal() else default

        if tag in (*_TABLES, *_ROWS, *_CELLS):
            self.end_cell()  # web pages may leave end tags out
        if tag == "worksheet":
            self._title = given.get("name", "")
        elif tag in _TABLES:
            self.tables.append((self._title or str(len(self.tables) + 1), []))
            self._row, self._above = None, {}
        elif tag in _ROWS and self.tables:
            rows, self._row = self.tables[-1][1], []
            rows.append((len(rows) + 1, self._row))
            self._fill(0)
        elif tag in _CELLS and self._row is not None:
            self._fill(number("index", 1) - 1)
            self._text = []
            down = number("rowspan", 1 + number("mergedown", 0))
            across = number("colspan", 1 + number("mergeacross", 0))
            self._spans = down, across
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in (*_TABLES, *_ROWS, *_CELLS):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self._text is not None:
            self._text.append(data)

    def unknown_decl(self, data: str) -> None:
        if data.startswith("CDATA["):
            self.handle_data(data.removeprefix("CDATA["))

    def end_cell(self) -> None:
        if self._text is None or self._row is None:
            return
        down, across = self._spans
        for cell in [" ".join("".join(self._text).split()), *[""] * (across - 1)]:
            if down > 1:
                self._above[len(self._row)] = len(self.tables[-1][1]) + down - 1, cell
            self._row.append(cell)
        self._text = None
        self._fill(0)

    def _fill(self, width: int) -> None:
        """Add the cells that merged ones above cover, and empty ones up to `width`."""
        while self._row is not None:
            last_row, text = self._above.get(len(self._row), (0, ""))
            covered = last_row >= len(self.tables[-1][1])
            if not covered and len(self._row) >= width:
                return
            self._row.append(text if covered else "")
