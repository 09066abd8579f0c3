"""Finds and wipes what tells of a person. Each query runs inside `Database.read` or `Database.write`.

Sessions are changed by UPDATE, which a closed month does not take for a correction.
"""

import json
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from sqlite3 import Connection
from typing import Any

from gateway.ports.storage import WAITING
from gateway.store import people, statements
from gateway.store.database import to_text
from gateway.values.person import REMOVED_PREFIX, Person

SESSIONS_AT_ONCE = 5000
_ABOUT_A_PERSON = """action IN (
    'put-person', 'give-card', 'take-card', 'renew-personal-link', 'export-person', 'assign energy')"""
_ABOUT_A_CARD = "action IN ('put-tag', 'block-tag', 'delete-tag')"
_WITHOUT_NAME = "detail = CASE action WHEN 'assign energy' THEN detail ELSE '' END"
# In OCPP 1.6 the key of a start holds its card.
_WITHOUT_CARD = "id_tag = NULL, start_key = CASE WHEN start_key = transaction_id THEN start_key END"
_LISTED = "(SELECT value FROM json_each(:cards))"


def nameless_id() -> str:
    return REMOVED_PREFIX + secrets.token_hex(5)


def records_of(connection: Connection, person_id: str) -> dict[str, list[dict[str, Any]]]:
    def rows(query: str) -> list[dict[str, Any]]:
        return [dict(row) for row in connection.execute(query, (person_id,))]

    closed = rows("SELECT month, name, group_name, totals FROM statements WHERE person_id = ? ORDER BY month")
    signed = rows(
        """SELECT session_id, taken, format, data FROM signed_readings
        WHERE session_id IN (SELECT id FROM sessions WHERE person_id = ?) ORDER BY id"""
    )
    return {
        "holdings": rows("SELECT thing, since, until FROM holdings WHERE person_id = ?"),
        "statements": [row | {"totals": json.loads(row["totals"])} for row in closed],
        "signed_readings": [row | {"data": row["data"].decode(errors="replace")} for row in signed],
        "actions": rows(f"SELECT time, action, detail FROM actions WHERE {_ABOUT_A_PERSON} AND subject = ?"),
    }


def spellings(connection: Connection, is_theirs: Callable[[str], bool], person_id: str) -> list[str]:
    """The card numbers of a person's sessions, and every way in which a session spells one of their cards."""
    own = connection.execute("SELECT DISTINCT id_tag FROM sessions WHERE person_id = ?", (person_id,))
    every = connection.execute("SELECT DISTINCT id_tag COLLATE NOCASE FROM sessions")
    return sorted({tag for (tag,) in own if tag} | {tag for (tag,) in every if tag and is_theirs(tag)})


def remove(
    connection: Connection,
    person_id: str,
    remains: Person,
    cards: Sequence[str],
    card_names: Sequence[str],
    *,
    with_signed: bool,
) -> None:
    """Their energy and amounts stay, as those of `remains`. `card_names` are what the journal called the cards."""
    values = {"id": person_id, "new": remains.id, "cards": json.dumps(cards), "waiting": WAITING}
    # Their cards also charged before they were given to anyone.
    theirs = f"person_id = :id OR (person_id IS NULL AND id_tag COLLATE NOCASE IN {_LISTED})"
    own = f"(SELECT id FROM sessions WHERE {theirs})"
    with _overwriting(connection):
        if with_signed:
            connection.execute(f"DELETE FROM signed_readings WHERE session_id IN {own}", values)
        for query in (
            f"UPDATE statement_lines SET id_tag = NULL WHERE session_id IN {own}",
            f"UPDATE sessions SET {_WITHOUT_CARD} WHERE {theirs}",
            "UPDATE sessions SET person_id = :new WHERE person_id = :id",
            "DELETE FROM holdings WHERE person_id = :id",
            f"DELETE FROM backend_verdicts WHERE id_tag COLLATE NOCASE IN {_LISTED}",
            """UPDATE outbox SET payload = '{}' WHERE state != :waiting AND EXISTS (
                SELECT 1 FROM json_each(:cards) WHERE instr(lower(payload), lower(json_quote(value))))""",
            f"UPDATE actions SET subject = :new, {_WITHOUT_NAME} WHERE {_ABOUT_A_PERSON} AND subject = :id",
        ):
            connection.execute(query, values)
        connection.execute(
            f"UPDATE actions SET subject = '' WHERE {_ABOUT_A_CARD} AND subject IN {_LISTED}",
            {"cards": json.dumps(card_names)},
        )
        statements.forget_person(connection, person_id, remains.id)
        people.save(connection, remains)


def expire_sessions(connection: Connection, before: datetime, after_id: int) -> int | None:
    """One batch. Returns its last id, or None past the end. A session keeps its name until its month is closed."""
    query = "SELECT max(id) FROM (SELECT id FROM sessions WHERE id > ? ORDER BY id LIMIT ?)"
    last_id: int | None = connection.execute(query, (after_id, SESSIONS_AT_ONCE)).fetchone()[0]
    with _overwriting(connection):
        connection.execute(
            f"""UPDATE sessions SET {_WITHOUT_CARD}, person_id = NULL WHERE id > ? AND id <= ? AND ended < ?
            AND coalesce(id_tag, person_id) IS NOT NULL AND id NOT IN (SELECT session_id FROM unsettled)""",
            (after_id, last_id, to_text(before)),
        )
    return last_id


def closed_before(connection: Connection, month: str) -> list[str]:
    return [own for (own,) in connection.execute("SELECT month FROM closed_months WHERE month < ?", (month,))]


def expire_month(connection: Connection, month: str) -> None:
    query = "SELECT person_id FROM statements WHERE month = ? AND name != ''"
    with _overwriting(connection):
        for (person_id,) in connection.execute(query, (month,)).fetchall():
            values = {"month": month, "id": person_id, "new": nameless_id()}
            theirs = "month = :month AND person_id = :id"
            for change in (
                f"""UPDATE assigned_gaps SET person_id = :new WHERE session_id IN (
                    SELECT session_id FROM statement_lines WHERE {theirs} AND kind = 'gap')""",
                f"UPDATE statement_lines SET person_id = :new WHERE {theirs}",
                f"UPDATE statements SET person_id = :new, name = '', group_name = NULL WHERE {theirs}",
            ):
                connection.execute(change, values)
        connection.execute(
            "UPDATE statement_lines SET id_tag = NULL WHERE month = ? AND id_tag NOT NULL", (month,)
        )


def expire_logs(connection: Connection, before: datetime) -> None:
    with _overwriting(connection):
        connection.execute("DELETE FROM holdings WHERE until < ?", (to_text(before),))
        connection.execute(
            f"""UPDATE actions SET subject = '', {_WITHOUT_NAME}
            WHERE time < ? AND subject != '' AND ({_ABOUT_A_PERSON} OR {_ABOUT_A_CARD})""",
            (to_text(before),),
        )


@contextmanager
def _overwriting(connection: Connection) -> Iterator[None]:
    """SQLite otherwise leaves deleted text in the file."""
    before = connection.execute("PRAGMA secure_delete").fetchone()[0]
    connection.execute("PRAGMA secure_delete = ON")
    try:
        yield
    finally:
        connection.execute(f"PRAGMA secure_delete = {before:d}")
