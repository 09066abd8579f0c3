"""Predicts a driver's need from earlier visits at a similar time."""

from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

RECENT_VISITS = 50
FEWEST_VISITS = 3
SIMILAR_VISITS = 8
OTHER_KIND_OF_DAY_H = 3.0  # a weekend visit is as unlike a weekday's as one this many hours apart
# Leaving short costs more than finishing early, so the stay is guessed low and the energy high.
STAY_QUANTILE, ENERGY_QUANTILE = 0.3, 0.7


class PastVisit(NamedTuple):
    arrival: datetime
    stay: timedelta
    energy_wh: float


def predicted_visit(history: Sequence[PastVisit], arrival: datetime, zone: tzinfo) -> PastVisit | None:
    """`history` is newest first."""
    if len(history) < FEWEST_VISITS:
        return None
    now = arrival.astimezone(zone)

    def unlikeness_h(visit: PastVisit) -> float:
        then = visit.arrival.astimezone(zone)
        apart_h = abs(then.hour - now.hour + (then.minute - now.minute) / 60)
        return min(apart_h, 24 - apart_h) + OTHER_KIND_OF_DAY_H * (
            (then.weekday() > 4) != (now.weekday() > 4)
        )

    recent = history[:RECENT_VISITS]
    similar = sorted(recent, key=unlikeness_h)[: max(FEWEST_VISITS, min(SIMILAR_VISITS, len(recent) // 2))]
    stays, energies_wh = sorted(visit.stay for visit in similar), sorted(visit.energy_wh for visit in similar)
    last = len(similar) - 1
    return PastVisit(arrival, stays[round(STAY_QUANTILE * last)], energies_wh[round(ENERGY_QUANTILE * last)])
