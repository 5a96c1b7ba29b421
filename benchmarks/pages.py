"""Markdown tables, and their places in the README and the manual."""

import re
from pathlib import Path

from terminal_env.storage.output import write_bytes

ROOT = Path(__file__).parent.parent


def markdown(rows, text_columns=1):
    """Each row maps the columns' titles to its cells. The columns after those of text are aligned right."""
    header, *lines = (
        f"| {' | '.join(map(str, cells))} |" for cells in (rows[0], *(row.values() for row in rows))
    )
    rule = "|" + "---|" * text_columns + "--:|" * (len(rows[0]) - text_columns)
    return "\n".join([header, rule, *lines])


def with_table(text, name, table):
    """The text with the table between `<!-- table: NAME -->` and `<!-- end -->`, if it has that place."""
    filled = f"<!-- table: {name} -->\n\n{table}\n\n<!-- end -->"
    return re.sub(rf"(?s)<!-- table: {name} -->.*?<!-- end -->", lambda _: filled, text)


def write_into_pages(name, table):
    """Put the table in its place on any page that has one."""
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        text = page.read_text(encoding="utf-8")
        if (updated := with_table(text, name, table)) != text:
            write_bytes(page, updated.encode())
