"""From a file to its text, in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from terminal_env.errors import InputError
from terminal_env.scenario.limits import MAX_FILE_BYTES
from terminal_env.spreadsheets.code_pages import Evidence, code_page

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16", codecs.BOM_UTF8: "utf-8-sig",
}  # fmt: skip


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: no such file; a path in a scenario file is relative to that file")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: {size / 1e6:,.0f} MB is over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB; "
                "remove unused columns"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); check its name and permissions"
        ) from None


def decode(
    path: Path, content: bytes, named: str | None = None, evidence: Evidence = tuple
) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that is a guess. A byte-order mark outranks a named encoding."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), named)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 5:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        # A file that is UTF-8 in places is damaged, and a code page would garble those places.
        partly_utf8 = re.search(
            r"[\w ][\u00c0-\u017f][\w ]", content[:1_000_000].decode(errors="replace"), re.ASCII
        )
        page = None if encoding or partly_utf8 else code_page(content, evidence)
        if page is None:
            row = content[: getattr(error, "start", 0)].count(b"\n") + 1
            fault = f"this is not {named}" if named else "the encoding is mixed or unknown"
            raise InputError(
                f'{path}, row {row}: {fault}; save the file as UTF-8, or name its encoding = "..."'
            ) from None
        encoding, guessed = page
        text = content.decode(encoding)
    if "\0" in text:
        raise InputError(f"{path}: this is no text file; save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a"), (encoding or "utf-8").removesuffix("-sig"), guessed
