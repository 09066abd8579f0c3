"""The energy of a session, and of the gap before it, as lines that nobody has been charged for yet."""

from decimal import Decimal
from sqlite3 import Connection

from gateway.sessions.energy import JUMP_SLACK_WH, ROUNDING_WH
from gateway.statements.model import Line, LineKind, Mark
from gateway.store import statements
from gateway.values.session import UNPLACED, Session

FASTEST_W = 400_000  # a register that gains more between sessions has jumped
MOST_IN_A_GAP_WH = 5_000_000


def session_line(session: Session) -> Line:
    start_wh, stop_wh = session.readings_wh
    is_plain = start_wh is not None and stop_wh is not None and not session.meter_jumped
    marks = {
        Mark.START_UNMEASURED: session.start_unmeasured,
        Mark.END_UNMEASURED: session.end_unmeasured,
        Mark.METER_JUMPED: session.meter_jumped,
    }
    share = session.solar_share
    return Line(
        LineKind.SESSION,
        session.id,
        session.charger,
        session.connector or None,
        session.id_tag,
        session.started,
        session.ended or session.started,
        start_wh,
        stop_wh,
        (stop_wh or 0) - (start_wh or 0) if is_plain else round(session.energy_wh or 0),
        solar_share=None if share is None else Decimal(f"{share:.3f}"),
        marks=tuple(mark for mark, holds in marks.items() if holds),
    )


def gap_line(connection: Connection, session: Session) -> Line | None:
    """What the register gained since the session before. None if there are not two readings to compare."""
    high_wh = session.readings_wh[0]
    if high_wh is None or session.connector == UNPLACED:
        return None
    before = statements.measured_before(connection, session)
    if before is None or (low_wh := before.readings_wh[1]) is None:
        return None
    gained_wh = high_wh - low_wh
    if gained_wh > 0:
        # A stop without its start, or a session with a wrong date, has a line of its own.
        others = statements.measured_between(connection, before, low_wh - 0.5, high_wh - 0.5)
        covered_wh = sum(session_line(other).energy_wh for other in others if other.id != session.id)
        gained_wh = max(gained_wh - covered_wh, 0)
    elif gained_wh < -ROUNDING_WH or not high_wh:
        gained_wh = 0  # a new meter, or one that counts each session from zero
    since = min(before.ended or before.started, session.started)
    possible_wh = FASTEST_W * (session.started - since).total_seconds() / 3600 + JUMP_SLACK_WH
    has_jumped = gained_wh > min(possible_wh, MOST_IN_A_GAP_WH) or before.meter_jumped or not low_wh
    return Line(
        LineKind.GAP,
        session.id,
        session.charger,
        session.connector,
        None,
        since,
        session.started,
        low_wh,
        high_wh,
        gained_wh,
        marks=(Mark.METER_JUMPED,) if has_jumped else (),
    )
