"""The site's measured load, PV and import in the last weeks, as forecasts need them."""

import asyncio
from contextlib import suppress
from zoneinfo import ZoneInfo

from gateway.errors import StoreError
from gateway.planning.inputs.forecasts import REMEMBERED_DAYS, ByHour, tested
from gateway.planning.inputs.quarters import PER_DAY, QUARTER_S, Quarters, quarter_at
from gateway.planning.outcome import own_share
from gateway.ports.clock import Clock
from gateway.runtime.live_site import LiveSite
from gateway.runtime.records.history import History
from gateway.store.samples import DAY_S, MINUTE_S

KINDS = ("load", "pv", "grid")


class MeasuredSeries:
    def __init__(self, site: LiveSite, history: History, clock: Clock) -> None:
        self.watts: dict[str, Quarters] = {kind: {} for kind in KINDS}
        self._site = site
        self._history = history
        self._clock = clock
        self._read_until = 0
        self._errors: tuple[int, dict[str, ByHour]] = (0, {})

    async def catch_up(self) -> None:
        """With the quarters that have ended. A failing disk only leaves gaps."""
        now = quarter_at(self._clock.utc_now().timestamp())
        first = now - REMEMBERED_DAYS * PER_DAY
        if now == self._read_until or not any(root.meter for root in self._site.in_force.roots):
            return
        watts = {kind: {q: w for q, w in own.items() if first <= q < now} for kind, own in self.watts.items()}
        # A day at a time, so that no start or stop waits long behind it.
        for start in range(max(min(self._read_until, now) - 2, first), now, PER_DAY):
            for kind in KINDS:
                with suppress(StoreError):
                    found = await self._history.between(
                        f"site/{kind}", start * QUARTER_S, min(start + PER_DAY, now) * QUARTER_S, QUARTER_S
                    )
                    watts[kind] |= {
                        quarter_at(m.at_s): m.power_w
                        for m in found
                        if m.power_w is not None and 2 * m.covered_s > QUARTER_S
                    }
        self.watts, self._read_until = watts, now

    async def errors(self) -> dict[str, ByHour]:
        """Of the forecasts that are made from this past; worked out once a day."""
        await self.catch_up()
        if self._errors[0] != self._read_until // PER_DAY:
            zone = ZoneInfo(self._site.in_force.file.timezone)
            found = await asyncio.to_thread(
                tested, self.watts["load"], self.watts["pv"], zone, self._read_until
            )
            self._errors = (self._read_until // PER_DAY, found)
        return self._errors[1]

    async def own_shares(self) -> tuple[float | None, float | None]:
        """Self-consumption and autarky in the last 24 hours. Raises `StoreError`."""
        end_s, minutes_w = int(self._clock.utc_now().timestamp()), {}
        for kind in (*KINDS, "cars"):
            means = await self._history.between(f"site/{kind}", end_s - DAY_S, end_s, MINUTE_S)
            minutes_w[kind] = [mean.power_w for mean in means if mean.power_w is not None]
        if not minutes_w["pv"]:
            return None, None
        imported, exported = (sum(max(sign * watts, 0.0) for watts in minutes_w["grid"]) for sign in (1, -1))
        return own_share(exported, sum(minutes_w["pv"])), own_share(
            imported, sum(minutes_w["load"]) + sum(minutes_w["cars"])
        )
