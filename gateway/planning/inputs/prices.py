"""What a kWh costs in each quarter of an hour: by a series where there is one, and else by the tariff."""

from collections.abc import Mapping
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from gateway.planning.inputs.quarters import QUARTER_S, Quarters, days_before, local_time, quarter_at
from gateway.site.energy import SeriesKind
from gateway.site.model import SiteFile

GUESSED_FROM_DAYS = 7
LONGEST_MEAN = 31 * 96


@dataclass(frozen=True)
class Prices:
    file: SiteFile
    series: Mapping[SeriesKind, Quarters]

    def known(self, quarter: int) -> float | None:
        price = self.series.get("price", {}).get(quarter)
        return self._by_tariff(quarter) if price is None else self._gross(price)

    def expected(self, quarter: int) -> float | None:
        """Hours that are not yet published are taken to be like those of the latest day that is."""
        price = self._repeated("price", quarter)
        return self._by_tariff(quarter) if price is None else self._gross(price)

    def feed_in(self, quarter: int) -> float:
        price = self._repeated("feed_in", quarter)
        return self.file.tariff.feed_in if price is None else price

    def mean(self, start_s: float, end_s: float) -> float | None:
        """None if any part has no price."""
        start_s = max(min(start_s, end_s - 1), end_s - LONGEST_MEAN * QUARTER_S)
        total = 0.0
        for quarter in range(quarter_at(start_s), quarter_at(end_s - 1e-3) + 1):
            if (price := self.known(quarter)) is None:
                return None
            total += price * (min(end_s, (quarter + 1) * QUARTER_S) - max(start_s, quarter * QUARTER_S))
        return total / (end_s - start_s)

    def _repeated(self, kind: SeriesKind, quarter: int) -> float | None:
        if not (given := self.series.get(kind)) or quarter in given:
            return given[quarter] if given else None
        earlier = (
            days_before(quarter, days, ZoneInfo(self.file.timezone))
            for days in range(1, GUESSED_FROM_DAYS + 1)
        )
        return next((given[then] for then in earlier if then in given), None)

    def _gross(self, price: float) -> float:
        return (price + self.file.tariff.surcharge) * (1 + self.file.tariff.tax_percent / 100)

    def _by_tariff(self, quarter: int) -> float | None:
        tariff = self.file.tariff
        if not tariff.periods:
            return tariff.price
        local = local_time(quarter, ZoneInfo(self.file.timezone))
        weekday, clock_time = local.weekday(), f"{local:%H:%M}"
        return next((p.price for p in tariff.periods if p.holds(weekday, clock_time)), tariff.price)
