"""Load and PV from the site's own past, and how wrong that has been (Danner 2023, 4.2.2 and 4.5.1.1)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property
from statistics import NormalDist, fmean, pstdev, quantiles

from gateway.planning.inputs.quarters import PER_DAY, Quarters, days_before, local_time

SIMILAR_WEEKS = 4
PV_DAYS = 7
TESTED_DAYS = 14
REMEMBERED_DAYS = 7 * SIMILAR_WEEKS + TESTED_DAYS
FEWEST_ERRORS = 8
NARROWEST_KERNEL_W = 10.0


def similar_day_w(past: Quarters, quarter: int, zone: tzinfo, known_before: int) -> float | None:
    """The mean of the same weekday in the last four weeks. A young site makes do with less similar days."""
    weekday = local_time(quarter, zone).weekday()
    week = range(1, 8)
    alike = [days for days in week if ((weekday - days) % 7 > 4) == (weekday > 4)]
    for days_back in (range(7, 7 * SIMILAR_WEEKS + 1, 7), alike, week):
        earlier = (days_before(quarter, days, zone) for days in days_back)
        if values := [past[then] for then in earlier if then < known_before and then in past]:
            return fmean(values)
    return None


def recent_days_w(past: Quarters, quarter: int, known_before: int) -> float | None:
    """The mean of the last days at the same position of the sun, which knows no clock change."""
    earlier = (quarter - days * PER_DAY for days in range(1, PV_DAYS + 1))
    values = [past[then] for then in earlier if then < known_before and then in past]
    return fmean(values) if values else None


@dataclass(frozen=True)
class Errors:
    """Forecast less truth, in watts."""

    samples_w: Sequence[float]

    @cached_property
    def _kernel(self) -> NormalDist:
        """Silverman's rule."""
        return NormalDist(
            0, max(1.06 * pstdev(self.samples_w) * len(self.samples_w) ** -0.2, NARROWEST_KERNEL_W)
        )

    def share_below(self, error_w: float) -> float:
        return sum(self._kernel.cdf(error_w - sample_w) for sample_w in self.samples_w) / len(self.samples_w)

    @property
    def deciles_w(self) -> tuple[float, float]:
        """The first and the last."""
        cuts = quantiles(self.samples_w, n=10)
        return cuts[0], cuts[-1]


ByHour = Mapping[int, Errors]  # of the local day


def tested(load: Quarters, pv: Quarters, zone: tzinfo, now: int) -> dict[str, ByHour]:
    """The errors of forecasts made a day ahead in the last two weeks: of `load`, `pv` and the `net` of both."""
    found: dict[str, dict[int, list[float]]] = {kind: defaultdict(list) for kind in ("load", "pv", "net")}
    for quarter in range(now - TESTED_DAYS * PER_DAY, now):
        if quarter in load and (load_w := similar_day_w(load, quarter, zone, quarter)) is not None:
            hour, load_error_w, pv_error_w = local_time(quarter, zone).hour, load_w - load[quarter], 0.0
            if quarter in pv and (pv_w := recent_days_w(pv, quarter, quarter)) is not None:
                found["pv"][hour].append(pv_error_w := pv_w - pv[quarter])
            found["load"][hour].append(load_error_w)
            found["net"][hour].append(load_error_w - pv_error_w)
    return {
        kind: {
            hour: Errors(tuple(errors)) for hour, errors in by_hour.items() if len(errors) >= FEWEST_ERRORS
        }
        for kind, by_hour in found.items()
    }


def by_slot(by_hour: ByHour, edges_s: Sequence[float], zone: tzinfo) -> dict[int, Errors]:
    hours = (datetime.fromtimestamp(start_s, zone).hour for start_s in edges_s[:-1])
    return {slot: by_hour[hour] for slot, hour in enumerate(hours) if hour in by_hour}
