"""A gateway's own database, or a backup of it, as a session log."""

import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

from gateway.errors import InputError
from gateway.store.opening import open_existing
from simulators.studies.imports.log import LoggedSession, SessionLog

QUERY = """SELECT charger, connector, id_tag, started, ended, energy_wh, need_departure, need_energy_wh
    FROM sessions ORDER BY started, id"""


def read_database(path: Path) -> SessionLog:
    """It is only read, so the gateway may be running."""
    try:
        with closing(open_existing(path)) as db:
            rows = db.execute(QUERY).fetchall()
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: the database cannot be read ({error}). Try a copy by `ampgate backup`."
        ) from error
    log = SessionLog(str(path), [], len(rows), has_declared=True)
    for charger, connector, tag, started, ended, energy_wh, need_departure, need_wh in rows:
        if ended is None or ended <= started or not energy_wh:
            log.skipped[
                "no-departure" if ended is None else "zero-length" if energy_wh else "zero-energy"
            ] += 1
            continue
        stay = (datetime.fromisoformat(started), datetime.fromisoformat(ended))
        declared = (need_departure and datetime.fromisoformat(need_departure), need_wh and need_wh / 1000)
        log.sessions.append(LoggedSession(charger, *stay, energy_wh / 1000, str(connector), tag, *declared))
    return log
