"""Which code page a file that is not Unicode was saved in."""

import re
from collections.abc import Callable, Iterable

Evidence = Callable[[], Iterable[str]]  # words that the file may hold, such as the names in other files

_CODE_PAGES = [
    *(f"cp{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 1258, 932, 949, 950)),
    "gb18030",
    "cp874",
]
_WORDS_OF_THE_TRADE = """
    岸桥 桥吊 场桥 箱区 堆场 卸船 装船 箱号 作业 进口 出口 时间
    岸橋 場橋 箱區 堆場 裝船 櫃號 作業 進口 儲區 時間
    양하 적하 선적 블록 크레인 작업 컨테이너 모선 장비 야드
    クレーン ヤード コンテナ ブロック 本船
    Кран кран Блок блок Выгрузка выгрузка Погрузка погрузка Контейнер Судно
    İşlem Bitiş Boşaltma Załadunek Wyładunek Rozładunek
""".split()  # noqa: SIM905


def code_page(content: bytes, evidence: Evidence) -> tuple[str, bool] | None:
    """The likeliest page, and whether it is a guess that no known word supports."""
    cells = dict.fromkeys(re.split(rb"[\r\n,;\t]", content[:2_000_000]))
    non_ascii = b"\n".join(cell for cell in cells if not cell.isascii())
    texts = {}
    for page in _CODE_PAGES:
        try:
            content.decode(page)
        except UnicodeError:
            continue
        texts[page] = non_ascii[:100_000].decode(page, errors="ignore")
    if not texts:
        return None
    pages, supported = list(texts), False
    for words in ({word for word in evidence() if not word.isascii()}, _WORDS_OF_THE_TRADE):
        found = {page: sum(word in texts[page] for word in words) for page in pages}
        pages = [page for page in pages if found[page] == max(found.values())]
        supported = supported or found[pages[0]] > 0
    # Accented letters amid plain ones are too few to judge by, and Western European is by far the commonest.
    is_western = pages[0] == "cp1252" and not re.search(rb"[\x80-\xff]{3}", content)
    if is_western or len(pages) == 1:
        return pages[0], False
    return _by_letters(non_ascii[:20_000] or content, {page: texts[page] for page in pages}), not supported


def _by_letters(non_ascii: bytes, texts: dict[str, str]) -> str:
    from charset_normalizer import from_bytes

    # Chinese read as Korean gives Chinese letters among the Korean ones, which Korean exports do not hold.
    if len(texts) > 1 and re.search("[\u4e00-\u9fff\uf900-\ufaff]", texts.get("cp949", "")):
        del texts["cp949"]
    best = from_bytes(non_ascii, cp_isolation=list(texts), threshold=0.5).best()
    return next(iter(texts)) if best is None else best.encoding
