"""Between the steady seconds that the wallbox runs on and the timestamps of OCPP."""

from datetime import UTC, datetime, timedelta

from gateway.runtime.clock import Clock


def to_timestamp(clock: Clock, at_s: float) -> str:
    moment = clock.utc_now() + timedelta(seconds=at_s - clock.now_s())
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def from_timestamp(clock: Clock, timestamp: str) -> float:
    """Raises ValueError if it is not ISO 8601. Without a zone it is taken as UTC."""
    moment = datetime.fromisoformat(timestamp)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return clock.now_s() + (moment - clock.utc_now()).total_seconds()
