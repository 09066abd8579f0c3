"""Builds a month's statements from the database, without writing to it.

The gateway keeps the site's time zone, prices and operator in the database, so no site file is needed.
In the gateway, use `await gateway.statements.month(month)` and `await gateway.statements.months()`.
Sessions that are made up for a past month must be stored before the gateway first starts, and closes it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from sqlite3 import Connection

from gateway.statements.draft import Draft
from gateway.statements.frozen import freezing, frozen_month
from gateway.statements.model import MonthStatements
from gateway.statements.month import FIRST_YEAR, Month
from gateway.statements.settings import Settings, stored_settings
from gateway.store import statements


def build_month(
    connection: Connection, month: Month, now: datetime, person_id: str | None = None
) -> MonthStatements:
    """A closed month as it was frozen; any other as it stands at `now`. With `person_id`, only theirs."""
    with _one_view(connection):
        if frozen := frozen_month(connection, month, person_id):
            return frozen
        settings = stored_settings(connection) or Settings()
        is_closed = str(month) <= (statements.last_closed(connection) or "")
        if is_closed or month > max(Month.of(now, settings.zone), first_open(connection, settings, now)):
            return MonthStatements(settings.head(month, is_closed=is_closed), (), ())
        whole = Draft(connection, month, settings).statements()
    if person_id is None:
        return whole
    return MonthStatements(whole.head, tuple(s for s in whole.people if s.person_id == person_id), ())


def list_months(connection: Connection, now: datetime) -> list[Month]:
    """The running month and those that hold anything, newest first."""
    with _one_view(connection):
        settings = stored_settings(connection) or Settings()
        zone, months = settings.zone, set(map(Month.parse, statements.closed_with_content(connection)))
        month, running = first_open(connection, settings, now), Month.of(now, zone)
        has_closed = statements.last_closed(connection) is not None
        while month < running:
            ended = statements.first_unsettled(connection, month.start(zone))
            if has_closed or (ended and ended < month.end(zone)):
                months.add(month)
            month = month.next
    return sorted(months | {running, month}, reverse=True)


def first_open(connection: Connection, settings: Settings, now: datetime) -> Month:
    """In a new database it is a past month, so that there is a closed one from the first day on."""
    if last := statements.last_closed(connection):
        return Month.parse(last).next
    zone = settings.zone
    ended = statements.first_unsettled(connection, Month(FIRST_YEAR, 1).start(zone))
    return min(Month.of(min(ended or now, now), zone), Month.of(now, zone).previous)


def next_closing(
    connection: Connection, settings: Settings, now: datetime
) -> tuple[Month, Callable[[Connection], None] | None]:
    """The first open month, and if it is over, the write that closes it."""
    with _one_view(connection):
        month = first_open(connection, settings, now)
        if now < month.end(settings.zone):
            return month, None
        draft = Draft(connection, month, settings)
        return month, freezing(draft.statements(), list(draft.sessions))


@contextmanager
def _one_view(connection: Connection) -> Iterator[None]:
    """So that all queries see the same moment, while a gateway writes."""
    connection.execute("SAVEPOINT statements")
    try:
        yield
    finally:
        connection.execute("RELEASE statements")
