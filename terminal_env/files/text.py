"""From a file to its text, in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from terminal_env.errors import InputError
from terminal_env.scenario.limits import MAX_FILE_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16", codecs.BOM_UTF8: "utf-8-sig",
}  # fmt: skip
_CODE_PAGES = [
    f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 932, 949, 950)
]
_CODE_PAGES += ["gb18030", "cp874"]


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


def decode(path: Path, content: bytes, expected: Collection[str] = ()) -> tuple[str, str]:
    """The text and its encoding. Words that are `expected` in it help to tell code pages apart."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 5:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        # A file that is UTF-8 in places is damaged, and a code page would garble those places.
        partly_utf8 = re.search(
            r"[\w ][\u00c0-\u017f][\w ]", content[:1_000_000].decode(errors="replace"), re.ASCII
        )
        encoding = None if encoding or partly_utf8 else _code_page(content, expected)
        if encoding is None:
            row = content[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(
                f"{path}, row {row}: the encoding is mixed or unknown; save the file as UTF-8"
            ) from None
        text = content.decode(encoding)
    if "\0" in text:
        raise InputError(f"{path}: this is no text file; save it as CSV or xlsx")
    return text.lstrip("\ufeff").rstrip("\x1a"), (encoding or "utf-8").removesuffix("-sig")


def _code_page(content: bytes, expected: Collection[str]) -> str | None:
    from charset_normalizer import from_bytes

    words = [word for word in expected if not word.isascii()]
    found = {}
    for page in _CODE_PAGES:
        try:
            text = content.decode(page)
        except UnicodeError:
            continue
        found[page] = sum(word in text for word in words)
    pages = [page for page, count in found.items() if count == max(found.values())]
    if len(pages) < 2:
        return next(iter(pages), None)
    # Accented letters amid plain ones are too few to judge by, and Western European is by far the commonest.
    if pages[0] == "cp1252" and not re.search(rb"[\x80-\xff]{3}", content):
        return pages[0]
    telling = (
        b" ".join(re.findall(rb"[^\r\n,;\t]*[\x80-\xff][^\r\n,;\t]*", content[:200_000])[:500]) or content
    )
    best = from_bytes(telling, cp_isolation=pages, threshold=0.5).best()
    return pages[0] if best is None else best.encoding
