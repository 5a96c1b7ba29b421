"""The rows of a CSV file, whatever separates its cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from terminal_env.errors import InputError
from terminal_env.spreadsheets.cells import TITLE_ROWS, HeaderScore, Row, Sheet, tidy

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)  # a first line that Excel obeys
_HEAD_LETTERS = 500_000


def read_delimited(name: str, text: str, encoding: str, header_score: HeaderScore) -> Sheet:
    delimiter, text = _delimiter_and_rows(text, header_score)
    rows = list(_split(name, text, delimiter))
    return Sheet("", f"{encoding}, {_DELIMITERS[delimiter]}", rows, delimiter, encoding=encoding)


def has_more_rows(text: str, header_score: HeaderScore, most: int) -> bool:
    """Whether over `most` rows stand below the header. Counting them is far quicker than keeping them."""
    if max(text.count("\n"), text.count("\r")) <= most:
        return False
    delimiter, text = _delimiter_and_rows(text, header_score)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    filled = filter(any, reader)
    try:
        scores = [header_score([cell.strip() for cell in cells]) for cells in islice(filled, TITLE_ROWS)]
        below_header = len(scores) - 1 - scores.index(max(scores)) if scores else 0
        return below_header + sum(1 for _ in islice(filled, most + 1)) > most
    except csv.Error:  # reading names the row
        return False


def _delimiter_and_rows(text: str, header_score: HeaderScore) -> tuple[str, str]:
    if declared := _DECLARED.match(text):
        return declared[1], text[declared.end() :]
    return _delimiter(text[:_HEAD_LETTERS], header_score), text


def _delimiter(head: str, header_score: HeaderScore) -> str:
    """The one that shows the best header. With no header, the rarest in cells that most rows hold."""
    rows: dict[str, list[list[str]]] = {each: [] for each in _DELIMITERS}
    for each in _DELIMITERS:
        with suppress(InputError):  # a wrong delimiter misreads quotes
            for _, cells in islice(_split("", head, each), TITLE_ROWS):
                rows[each].append(cells)
    splitting = [each for each in "\t;,| " if 2 * sum(len(row) > 1 for row in rows[each]) > len(rows[each])]
    # Spaces would find a header's words in any line of text, so they count only if nothing else splits.
    tried = [each for each in _DELIMITERS if each != " " or splitting == [" "]]
    scores = {each: max(map(header_score, rows[each]), default=0) for each in tried}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] or not splitting else splitting[0]


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    # Strictly, or one stray quote would swallow all the rows after it.
    if '" ' in text and delimiter != " ":
        text = re.sub(r'(?<=[^\s",;]") +(?=[,;|\t\r\n])', "", text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )

    def numbered() -> Iterator[Row]:
        start = 0
        try:
            for row in enumerate(reader, start=1):
                start = reader.line_num
                yield row
        except csv.Error as error:
            raise InputError(
                f"{name}, row {start + 1}: cannot be split into cells ({error}); check its quotes"
            ) from None

    return tidy(numbered())
