"""Dates as people write them, and the periods they fall in."""

import re
from contextlib import suppress
from datetime import date, timedelta

_MONTHS = "january february march april may june july august september october november december"
_OTHER_MONTHS = (
    "ene|gen|jän|janv",
    "f[eé]v",
    "mar[szç]|mär|mrz|mrt",
    "abr|avr",
    "ma[ig]|mayo|mei",
    "juin|jun[ih]|giu",
    "juil|jul[ih]|lug",
    "ago|ao[uû]",
    "set",
    "o[ku]t|ott",
    "novi",
    "d[ié]c|dez",
)
"""How they begin in French, German, Dutch, Spanish, Portuguese and Italian, if not as in English."""
_TIME = re.compile(r"[T ,]+[0-9]{1,2}:[0-9]{2}.*")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", re.IGNORECASE)
SPREADSHEET_EPOCH = date(1899, 12, 30)


def month_number(word: str) -> int | None:
    """The month that an English name or abbreviation stands for."""
    named = (n for n, month in enumerate(_MONTHS.split(), 1) if month.startswith(word.lower()))
    return next(named, None) if len(word) >= 3 else None


def _month_in_a_date(text: str) -> int:
    """0 if it is none."""
    foreign = (n for n, start in enumerate(_OTHER_MONTHS, 1) if re.match(start, text, re.IGNORECASE))
    return int(text) if text.isdigit() else month_number(text) or next(foreign, 0)


def parse_date(text: str, order: str, period: str, epoch: date = SPREADSHEET_EPOCH) -> date | None:
    """Read a date, taking its numbers in the given order wherever they do not show their own."""
    text = _WEEKDAY.sub("", _TIME.sub("", text))
    if re.fullmatch(r"[1-7][0-9]{4}([.,][0-9]+)?", text):
        return epoch + timedelta(int(text[:5]))
    if re.fullmatch("[0-9]{8}", text):
        is_year_first = order == "ymd" or (text[:2] in ("19", "20") and int(text[4:6]) <= 12)
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}" if is_year_first else f"{text[:2]}-{text[2:4]}-{text[4:]}"
    parts = re.findall(r"[0-9]+|[^\W\d_]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", text))
    if not parts or "?" in text or any(len(part) > 9 for part in parts):
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif len(parts) == 2:
        order = "my"
    elif parts[0].isalpha():
        order = "mdy"
    elif len(parts) == 3 and parts[1].isalpha():
        order = "ymd" if order == "ymd" and len(parts[2]) < 4 else "dmy"
    fields = dict(zip(order, parts, strict=False))
    if (
        len(parts) > 3
        or len(parts) < {"year": 1, "month": 2}.get(period, 3)
        or len(fields.get("y", "")) not in (2, 4)
    ):
        return None
    if len(parts) < 3 and len(fields["y"]) == 2:
        return None
    with suppress(ValueError):
        year, month = int(fields["y"]), fields.get("m", "1")
        if len(fields["y"]) == 2:
            year += 1900 if year >= 69 else 2000
        return date(year, _month_in_a_date(month), int(fields.get("d", 1)))
    return None


def period_number(day: date, period: str) -> int:
    """Number periods consecutively. Weeks run from Monday."""
    if period in ("year", "month"):
        return day.year if period == "year" else day.year * 12 + day.month - 1
    return (day.toordinal() - 1) // 7 if period == "week" else day.toordinal()


def period_label(number: int, period: str) -> str:
    if period in ("year", "month"):
        return str(number) if period == "year" else f"{number // 12}-{number % 12 + 1:02}"
    if period == "week":
        year, week, _ = date.fromordinal(number * 7 + 1).isocalendar()
        return f"{year}-W{week:02}"
    return date.fromordinal(number).isoformat()
