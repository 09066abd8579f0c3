"""Builds a month's statements from the database, without writing to it.

The gateway keeps the site's time zone, prices and operator in the database, so no site file is needed.
In the gateway, use `await gateway.statements.month(month)` and `await gateway.statements.months()`.
Sessions that are made up for a past month must be stored before the gateway first starts, and closes it.
"""

from datetime import datetime
from sqlite3 import Connection

from gateway.statements.model import MonthStatements
from gateway.statements.month import Month


def build_month(connection: Connection, month: Month, now: datetime) -> MonthStatements:
    """A closed month as it was frozen; any other as it stands at `now`."""
    raise NotImplementedError


def list_months(connection: Connection, now: datetime) -> list[Month]:
    """The running month and those that hold anything, newest first."""
    raise NotImplementedError
