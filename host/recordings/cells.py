"""Numbers as spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} ']\d{{3}})+([{mark}]\d*)?") for mark, other in (".,", ",.")
}
_TIME_OF_DAY = re.compile(r"(?:[\w./, -]{6,30} )?(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """NaN for a missing value, and None for text."""
    if is_missing(cell):
        return math.nan
    text = cell.translate(_PLAIN).strip()
    if _GROUPED[decimal_mark].fullmatch(text):
        text = re.sub(rf"[^\d+\-{decimal_mark}]", "", text)
    elif ("," if decimal_mark == "." else ".") in text or "_" in text or text.endswith(","):
        return None
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return not is_missing(cell) and any(parse_number(cell, mark) is not None for mark in ".,")


def possible_decimal_marks(cells: Iterable[str]) -> str:
    """The marks that the most cells agree with: both if all are like 12 and 1,234, which can be read either way."""
    numbers = [cell for cell in cells if is_number(cell)]
    if not any("," in cell for cell in numbers):
        return "."
    readable = {mark: sum(parse_number(cell, mark) is not None for cell in numbers) for mark in ".,"}
    return "".join(mark for mark, count in readable.items() if count == max(readable.values()))


def parse_time_s(cell: str) -> float | None:
    """An ISO date and time, or else the time of day: other dates can be read in two ways."""
    try:
        moment = datetime.fromisoformat(cell.strip())
    except ValueError:
        match = _TIME_OF_DAY.fullmatch(cell.strip())
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", ".")) if match else None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
