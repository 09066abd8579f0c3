"""Local times without a zone, across clock changes."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from gateway.errors import InputError
from gateway.site.words import time_zone_name

CLOCK_TIME = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?", re.I)
_DURATION = re.compile(r"(?:(\d{1,4}) ?(?:days?,?|d|\.) ?)?(\d{1,5}):(\d\d)(?::(\d\d)(?:\.\d+)?)?")
_SPELLED = re.compile(
    r"(?:(\d{1,4}) ?d\w* ?)?(?:(\d{1,5}) ?h\w* ?)?(?:(\d{1,6}) ?m\w* ?)?(?:(\d{1,7}) ?s\w*)?"
)


def zone_named(name: str) -> tzinfo:
    try:
        return ZoneInfo(time_zone_name(name))
    except ValueError as error:
        raise InputError(f"The time zone {error}") from None


def in_utc(moment: datetime, zone: tzinfo, not_before: datetime | None = None) -> datetime:
    """Of an hour that comes twice, the first is meant, unless that would be before `not_before`."""
    if moment.tzinfo:
        return moment.astimezone(UTC)
    first = moment.replace(tzinfo=zone).astimezone(UTC)
    if not_before and first < not_before:
        return max(first, moment.replace(tzinfo=zone, fold=1).astimezone(UTC))
    return first


def duration(cell: str) -> timedelta | None:
    """Written as 1:30:00 or 1h 30m."""
    if not cell or not (match := _DURATION.fullmatch(cell) or _SPELLED.fullmatch(cell.lower())):
        return None
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
