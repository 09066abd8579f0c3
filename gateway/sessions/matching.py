"""Which session a start or a stop belongs to, and the record that it makes. No I/O."""

import math
from datetime import datetime, timedelta

from msgspec.structs import replace

from gateway.ports.reports import Start, Status, Stop
from gateway.sessions.energy import JUMP_SLACK_WH, ROUNDING_WH, with_register, with_start
from gateway.values.session import END_INFERRED, UNPLACED, Session

CLOCK_SLACK = timedelta(minutes=1)
FALSE_START = timedelta(seconds=3)


def is_reused(known: Session, start: Start, now: datetime) -> bool:
    """Whether a start that looks like a repeat is a new session, from a stuck clock or a reset counter."""
    if known.ended is None or known.end_reason == END_INFERRED:
        return False
    is_false_start = now - known.started < FALSE_START and not known.energy_wh
    return start.at > known.ended + FALSE_START or (is_false_start and start.transaction_id is None)


def is_history(session: Session, running: Session, status: Status | None, *, is_replay: bool) -> bool:
    """An old date alone may also come from a clock that was set back."""
    if is_replay:
        return session.started <= running.started
    is_later_wh = (session.meter_start_wh or 0) > (running.meter_start_wh or math.inf)
    is_older = bool(running.start_key) and session.started < running.started - CLOCK_SLACK
    return is_older and not is_later_wh and status is not Status.PREPARING


def ended_otherwise(session: Session, stop: Stop) -> bool:
    """A later stop with more energy is no repeat, although it bears the same id."""
    if not (
        stop.key and session.ended and session.end_reason != END_INFERRED and session.baseline_wh is not None
    ):
        return False
    more_wh = (stop.register_wh or 0.0) - session.baseline_wh - (session.energy_wh or 0.0)
    return more_wh > ROUNDING_WH and stop.at > session.ended + CLOCK_SLACK


def new_session(charger: str, start: Start) -> Session:
    session = Session(
        0,
        charger,
        start.connector,
        start.transaction_id or "",
        start.key,
        start.id_tag,
        start.at,
        verdict=start.verdict,
        start_unseen=start.is_unseen,
        start_unmeasured=start.is_unseen or start.register_wh is None,
    )
    return session if start.register_wh is None else with_register(session, start.register_wh, 0.0)


def unmatched(charger: str, stop: Stop) -> Session:
    # Marked, so that the charger's number cannot be taken for one that we issue later.
    start = Start(UNPLACED, stop.at, f"unmatched:{stop.transaction_id or 0}", id_tag=stop.id_tag)
    session = stopped(new_session(charger, start), stop)
    if stop.start_wh is not None and stop.register_wh is not None and stop.register_wh >= stop.start_wh:
        session = replace(
            session,
            meter_start_wh=stop.start_wh,
            energy_wh=stop.register_wh - stop.start_wh,
            start_unmeasured=False,
        )
    return replace(session, stop_key=stop.key)


def stopped(session: Session, stop: Stop) -> Session:
    ended, reason = max(stop.at, session.started), stop.reason or "Local"
    return replace(session, ended=ended, end_reason=reason, end_unmeasured=stop.register_wh is None)


def inferred(session: Session, at: datetime) -> Session:
    return replace(session, ended=max(at, session.started), end_reason=END_INFERRED, end_unmeasured=True)


def with_overtaken_start(session: Session, start: Start) -> Session:
    """Later events may have come first. A mere repeat of the start changes nothing."""
    if session.start_unseen:
        session = replace(session, started=min(session.started, start.at), start_unseen=False)
    return session if start.register_wh is None else with_start(session, start.register_wh, JUMP_SLACK_WH)
