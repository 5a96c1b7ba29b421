"""Units of time and length, and those that a header names."""

import re
import unicodedata
from collections.abc import Collection

SECONDS = {"s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}
METRES = {"m": 1.0, "mm": 0.001, "cm": 0.01, "km": 1000.0, "ft": 0.3048}
DEGREES = ("longitude", "latitude")

_SPELLINGS = {
    "s": "s sec secs second seconds sek sekunden segundos secondes 秒 초",
    "ms": "ms msec millisecond milliseconds 毫秒",
    "min": "min mins minute minutes minuten minutos minuti 分 分钟 分鐘 분 мин",
    "h": "h hr hrs hour hours std stunden horas heures 小时",
    "m": "m metre metres meter meters metros mètres 米 미터",
    "mm": "mm millimetre millimetres millimeter millimeters 毫米",
    "cm": "cm centimetre centimetres centimeter centimeters 厘米",
    "km": "km kilometre kilometres kilometer kilometers 公里 千米",
    "ft": "ft feet foot",
    "longitude": "lon lng long longitude longitud längengrad 经度 經度 경도",
    "latitude": "lat latitude latitud breitengrad 纬度 緯度 위도",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def units_of(field: str) -> Collection[str]:
    """The units that a field may be given in."""
    if field.endswith("_m"):
        return (*METRES, *DEGREES)
    return SECONDS if field.endswith(("_s", "_time")) or field in ("seconds", "time") else ()


def named_unit(header: str, allowed: Collection[str]) -> str | None:
    """A unit stands in brackets or last, as in `Cycle (min)` or `x_mm`: `Min cycle` names none."""
    header = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", header)).casefold()
    words = re.findall(r"[^\W\d_]+", header)
    bracketed = re.findall(r"[^\W\d_]+", " ".join(re.findall(r"[(\[]([^)\]]*)", header)))
    anywhere = [word for word in words if len(word) > 4 or _UNITS.get(word) in DEGREES]
    return next(
        (_UNITS[word] for word in (*bracketed, *words[-1:], *anywhere) if _UNITS.get(word) in allowed), None
    )
