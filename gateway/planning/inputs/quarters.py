"""Values by the quarter of an hour, counted from 1970. Every time zone's clock changes fall on their edges."""

import math
from collections import defaultdict
from datetime import datetime, tzinfo

from gateway.planning.inputs.series import Series

QUARTER_S = 900
PER_DAY = 96
Quarters = dict[int, float]


def quarter_at(unix_s: float) -> int:
    return int(unix_s // QUARTER_S)


def local_time(quarter: int, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(quarter * QUARTER_S, zone)


def days_before(quarter: int, days: int, zone: tzinfo) -> int:
    """The quarter with the same time on the clock."""
    earlier = quarter - days * PER_DAY
    then, now = local_time(earlier, zone).utcoffset(), local_time(quarter, zone).utcoffset()
    return (
        earlier + round((now - then).total_seconds() / QUARTER_S)
        if now is not None and then is not None
        else earlier
    )


def in_quarters(series: Series, from_s: float = -math.inf, until_s: float = math.inf) -> Quarters:
    """The mean of each. Gaps stay gaps."""
    sums, covered_s = defaultdict[int, float](float), defaultdict[int, float](float)
    for start_s, value in zip(series.starts_s, series.values, strict=True):
        end_s = start_s + series.step_s
        if end_s > from_s and start_s < until_s:
            for quarter in range(
                quarter_at(max(start_s, from_s)), math.ceil(min(end_s, until_s) / QUARTER_S)
            ):
                span_s = min(end_s, (quarter + 1) * QUARTER_S) - max(start_s, quarter * QUARTER_S)
                sums[quarter] += value * span_s
                covered_s[quarter] += span_s
    return {quarter: total / covered_s[quarter] for quarter, total in sums.items()}
