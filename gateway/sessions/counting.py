"""Counts the energy, the cost and the solar share of one charger's sessions, from its registers."""

from collections.abc import Callable
from datetime import datetime

from gateway.planning.inputs.prices import Prices
from gateway.ports.reports import Stop
from gateway.sessions.energy import (
    JUMP_SLACK_WH,
    ROUNDING_WH,
    with_cost,
    with_register,
    with_solar,
    with_start,
)
from gateway.values.session import Session


class EnergyCounter:
    def __init__(self) -> None:
        self.max_power_w = 0.0  # of one connector; a register that runs faster has jumped
        self.prices: Callable[[], Prices | None] | None = None
        self.solar_share: Callable[[datetime, datetime], float | None] = lambda start, end: None
        self.register_seen: dict[int, datetime] = {}  # by connector, for the running session

    def at_stop(self, session: Session, stop: Stop) -> Session:
        if stop.start_wh is not None:
            possible_wh = self.max_power_w * (stop.at - session.started).total_seconds() / 3600
            session = self._priced(
                with_start(session, stop.start_wh, possible_wh), session, session.started, stop.at
            )
        return session if stop.register_wh is None else self.with_register(session, stop.register_wh, stop.at)

    def with_register(self, session: Session, register_wh: float, at: datetime) -> Session:
        seen = self._seen(session)
        updated = with_register(session, register_wh, self._possible_wh(seen, at))
        return self._priced(with_solar(updated, session, self.solar_share(seen, at)), session, seen, at)

    def _priced(self, updated: Session, before: Session, start: datetime, end: datetime) -> Session:
        prices = self.prices() if self.prices else None
        return with_cost(updated, before, prices.mean(start.timestamp(), end.timestamp()) if prices else None)

    def register_fits(self, session: Session, stop: Stop, connectors: int) -> bool:
        if stop.register_wh is None or session.baseline_wh is None:
            return True
        step_wh = stop.register_wh - session.baseline_wh - (session.energy_wh or 0.0)
        slack_wh = JUMP_SLACK_WH if connectors == 1 else 10 * ROUNDING_WH
        return -ROUNDING_WH <= step_wh <= self._possible_wh(self._seen(session), stop.at) + slack_wh

    def _seen(self, session: Session) -> datetime:
        """When its register was last read."""
        return (
            session.started
            if session.ended
            else max(self.register_seen.get(session.connector, session.started), session.started)
        )

    def _possible_wh(self, seen: datetime, at: datetime) -> float:
        return self.max_power_w * max((at - seen).total_seconds(), 0.0) / 3600
