"""Dates and times, as milliseconds since the start of year 0."""

from __future__ import annotations

import re
from datetime import date
from typing import NamedTuple, Optional

MONTHS = "january february march april may june july august september october november december"
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
DAY_MS = 24 * 60 * 60 * 1000
DAYS_IN_400_YEARS = 146_097
TIME = re.compile(
    r"(?P<hour>\d+):(?P<minute>\d+)(?::(?P<second>\d+)(?:[.,](?P<fraction>\d*))?|[.,])?"
    r" ?(?P<half>am|pm)? ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<offset>[\d:]+))?",
    re.ASCII,
)


class DateFields(NamedTuple):
    year: str
    month: str = "1"
    day: Optional[str] = None


def parse_date(text: str, is_month_first: bool) -> Optional[int]:
    before_colon, has_time, _ = text.partition(":")
    day_text = before_colon.rstrip("0123456789") if has_time else text
    try:
        fields = fields_of(day_text.removesuffix("t") if has_time else text, is_month_first)
        if not has_time:
            return days_of(fields) * DAY_MS
        if fields.day is None:
            return None
        return days_of(fields) * DAY_MS + time_of(text[len(day_text) :])
    except ValueError:
        return None


def fields_of(text: str, is_month_first: bool) -> DateFields:
    fields = [
        field
        for field in re.split("[- /.,年月日]", text)
        if field and not number_of_name(field, WEEKDAYS)
    ]
    if len(fields) == 1 and re.fullmatch("[0-9]{8}", fields[0]):
        return DateFields(fields[0][:4], fields[0][4:6], fields[0][6:])
    if 1 <= len(fields) <= 3 and is_full_year(fields[0]):
        return DateFields(*fields)
    if len(fields) == 2 and is_full_year(fields[1]):
        return DateFields(year=fields[1], month=fields[0])
    first, second, year = fields  # raises ValueError for another count
    starts_with_month = number_of_name(first, MONTHS) or (is_month_first and "." not in text)
    if starts_with_month and not number_of_name(second, MONTHS):
        return DateFields(year, month=first, day=second)
    return DateFields(year, month=second, day=first)


def is_full_year(field: str) -> bool:
    return bool(re.fullmatch("[0-9]{4}", field))


def number_of_name(field: str, names: str) -> Optional[int]:
    numbered = enumerate(names.split(), start=1)
    return next(
        (number for number, name in numbered if len(field) >= 3 and name.startswith(field)), None
    )


def number_within(field: str, least: int, most: int) -> int:
    if not re.fullmatch("[0-9]+", field) or not least <= int(field) <= most:
        raise ValueError(field)
    return int(field)


def days_of(fields: DateFields) -> int:
    year = number_within(fields.year, 0, 9999)
    if len(fields.year) == 2:
        year += 1900 if year >= 69 else 2000
    elif len(fields.year) != 4:
        raise ValueError(fields.year)
    month = number_of_name(fields.month, MONTHS) or number_within(fields.month, 1, 12)
    day = number_within(re.sub("(st|nd|rd|th)$", "", fields.day or "1"), 1, 31)
    # Python has no year 0, but the calendar repeats.
    cycles, year_in_cycle = divmod(year, 400)
    days_in_cycle = (date(400 + year_in_cycle, month, day) - date(400, 1, 1)).days
    return cycles * DAYS_IN_400_YEARS + days_in_cycle


def time_of(text: str) -> int:
    time = TIME.fullmatch(text)
    if time is None:
        raise ValueError(text)
    if time["half"]:
        hour = number_within(time["hour"], 1, 12) % 12 + (12 if time["half"] == "pm" else 0)
    else:
        hour = number_within(time["hour"], 0, 23)
    minutes = 60 * hour + number_within(time["minute"], 0, 59)
    if time["sign"]:
        offset = zone_minutes(time["offset"].replace(":", ""))
        minutes += offset if time["sign"] == "-" else -offset
    seconds = 60 * minutes + number_within(time["second"] or "0", 0, 60)
    return 1000 * seconds + int((time["fraction"] or "").ljust(3, "0")[:3])


def zone_minutes(digits: str) -> int:
    if len(digits) < 2:
        raise ValueError(digits)
    return 60 * number_within(digits[:2], 0, 23) + number_within(digits[2:] or "0", 0, 59)
