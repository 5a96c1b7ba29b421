"""Rows of totals and averages among a table's data."""

import re

from terminal_env.spreadsheets.numbers import is_number

_TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|totaal|totale|sum|summe|suma|somme|gesamt\w*|average|avg|mean|median|count"
    r"|min|max|minimum|maximum|std|stdev|mittelwert|promedio|moyenne|toplam|итого|всего"
    r"|合计|总计|小计|合計|總計|平均值?|합계|총계|소계|평균)([\s:(].*)?"
    r"|.{1,40}\s((sub)?total|ergebnis|итог|汇总|合计|小计|集計|요약|소계)",  # a spreadsheet's subtotals
    re.IGNORECASE,
)


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell))


def is_total_row(cells: list[str], width: int) -> bool:
    """The word alone is not enough, as a ship may be named MIN JIANG."""
    first, *others = filter(None, cells)
    return is_total(first) and (2 * len(others) < width or all(map(is_number, others)))
