"""The database's schema, as the steps that lead to it. A released step is never edited: add another."""

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from gateway.errors import InputError

APPLICATION_ID = 0x416D7067  # "Ampg"

MIGRATIONS = (
    """
    CREATE TABLE sessions (
        id INTEGER PRIMARY KEY AUTOINCREMENT,  -- never reused, because it is the OCPP 1.6 transaction id
        charger TEXT NOT NULL,
        connector INTEGER NOT NULL,
        transaction_id TEXT NOT NULL,
        start_key TEXT,
        id_tag TEXT,
        started TEXT NOT NULL,
        ended TEXT,
        end_reason TEXT,
        meter_start_wh REAL,
        baseline_wh REAL,
        energy_wh REAL,
        meter_jumped INTEGER NOT NULL,
        verdict TEXT,
        stop_key TEXT,
        need_energy_wh REAL,
        need_departure TEXT,
        quality TEXT,
        cost REAL
    );
    CREATE UNIQUE INDEX sessions_by_start_key ON sessions (charger, start_key);
    CREATE INDEX sessions_by_stop_key ON sessions (charger, stop_key) WHERE stop_key IS NOT NULL;
    CREATE INDEX sessions_by_transaction ON sessions (charger, transaction_id);
    CREATE INDEX sessions_by_connector ON sessions (charger, connector, started);
    CREATE INDEX sessions_by_tag ON sessions (id_tag COLLATE NOCASE, started);
    CREATE INDEX sessions_by_time ON sessions (started);
    CREATE INDEX running_sessions ON sessions (id) WHERE ended IS NULL;

    CREATE TABLE connectors (
        charger TEXT NOT NULL,
        connector INTEGER NOT NULL,
        installed_fallback_a INTEGER,
        refused_fallback INTEGER NOT NULL,
        limit_a INTEGER,
        need_energy_wh REAL,
        need_departure TEXT,
        need_source TEXT,
        leftover_a INTEGER,
        steering TEXT,
        need_trip TEXT,
        PRIMARY KEY (charger, connector)
    ) WITHOUT ROWID;

    CREATE TABLE chargers (
        id TEXT PRIMARY KEY,
        vendor TEXT,
        model TEXT,
        firmware TEXT,
        learned TEXT
    ) WITHOUT ROWID;

    CREATE TABLE actions (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        time TEXT NOT NULL,
        actor TEXT NOT NULL,
        action TEXT NOT NULL,
        subject TEXT NOT NULL,
        detail TEXT NOT NULL
    );

    CREATE TABLE outbox (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        charger TEXT NOT NULL,
        fingerprint TEXT NOT NULL,
        protocol TEXT NOT NULL,
        action TEXT NOT NULL,
        payload TEXT NOT NULL,
        session_id INTEGER,
        state TEXT NOT NULL,
        reply TEXT
    );
    CREATE UNIQUE INDEX outbox_by_fingerprint ON outbox (charger, fingerprint);
    CREATE INDEX outbox_by_state ON outbox (charger, state, id);
    CREATE TABLE backend_transactions (session_id INTEGER PRIMARY KEY, backend_id INTEGER NOT NULL);
    CREATE TABLE backend_verdicts (
        backend TEXT NOT NULL,
        id_tag TEXT NOT NULL,
        status TEXT NOT NULL,
        until_s REAL NOT NULL,
        PRIMARY KEY (backend, id_tag)
    ) WITHOUT ROWID;

    CREATE TABLE notes (subject TEXT PRIMARY KEY, document TEXT NOT NULL) WITHOUT ROWID;

    CREATE TABLE tags (
        id_tag TEXT PRIMARY KEY COLLATE NOCASE,
        name TEXT,
        blocked INTEGER NOT NULL,
        expires TEXT,
        priority INTEGER NOT NULL,
        energy_kwh REAL,
        stay_h REAL
    ) WITHOUT ROWID;

    -- Time comes before the series in the key, so that a batch lands on a few pages at the end.
    CREATE TABLE samples (
        span_s INTEGER NOT NULL,
        at_s INTEGER NOT NULL,
        series TEXT NOT NULL,
        covered_s REAL NOT NULL,
        l1_a REAL,
        l2_a REAL,
        l3_a REAL,
        power_w REAL,
        limit_a REAL,
        PRIMARY KEY (span_s, at_s, series)
    ) WITHOUT ROWID;
    """,
    """
    ALTER TABLE sessions ADD COLUMN start_unseen INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE sessions ADD COLUMN start_unmeasured INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE sessions ADD COLUMN end_unmeasured INTEGER NOT NULL DEFAULT 0;
    UPDATE sessions SET start_unmeasured = 1, end_unmeasured = ended IS NOT NULL WHERE meter_start_wh IS NULL;
    UPDATE sessions SET end_unmeasured = 1 WHERE end_reason = 'Inferred';
    ALTER TABLE chargers ADD COLUMN evidence TEXT;
    ALTER TABLE chargers ADD COLUMN state TEXT;
    ALTER TABLE tags ADD COLUMN parent TEXT;

    CREATE TABLE alerts (
        id INTEGER PRIMARY KEY,
        kind TEXT NOT NULL,
        subject TEXT NOT NULL,
        message TEXT NOT NULL,
        started TEXT NOT NULL,
        ended TEXT,
        UNIQUE (started, kind, subject)
    );

    CREATE TABLE security_events (
        id INTEGER PRIMARY KEY,
        charger TEXT NOT NULL,
        time TEXT NOT NULL,
        type TEXT NOT NULL,
        detail TEXT,
        charger_time TEXT
    );
    CREATE INDEX security_events_by_charger ON security_events (charger);
    """,
    """
    ALTER TABLE alerts ADD COLUMN wording TEXT;
    """,
    """
    CREATE TABLE accounts (
        name TEXT PRIMARY KEY,
        role TEXT NOT NULL,
        password_hash TEXT NOT NULL,
        stamp TEXT NOT NULL,
        created TEXT NOT NULL
    );

    CREATE TABLE access_keys (
        id TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        role TEXT NOT NULL,
        digest TEXT NOT NULL,
        created TEXT NOT NULL,
        created_by TEXT NOT NULL
    );
    """,
    """
    -- Prices are decimals, kept as text.
    CREATE TABLE people (
        id TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        created TEXT NOT NULL,
        group_id TEXT,
        email TEXT,
        language TEXT,
        energy_kwh REAL,
        stay_h REAL,
        chargers TEXT NOT NULL,
        own_chargers TEXT NOT NULL,
        budget_kwh REAL,
        link_key TEXT,
        removed TEXT,
        price_per_kwh TEXT,
        margin_per_kwh TEXT,
        monthly_fee TEXT,
        tax_percent TEXT
    ) WITHOUT ROWID;

    CREATE TABLE person_groups (
        id TEXT PRIMARY KEY,
        name TEXT NOT NULL,
        price_per_kwh TEXT,
        margin_per_kwh TEXT,
        monthly_fee TEXT,
        tax_percent TEXT
    ) WITHOUT ROWID;

    CREATE TABLE holdings (thing TEXT NOT NULL, person_id TEXT NOT NULL, since TEXT NOT NULL, until TEXT);
    CREATE INDEX holdings_by_thing ON holdings (thing);

    CREATE TABLE seen_tags (
        id_tag TEXT NOT NULL,
        charger TEXT NOT NULL,
        at TEXT NOT NULL,
        verdict TEXT NOT NULL
    );

    ALTER TABLE tags ADD COLUMN person_id TEXT;
    ALTER TABLE sessions ADD COLUMN person_id TEXT;
    CREATE INDEX sessions_by_person ON sessions (person_id, started) WHERE person_id IS NOT NULL;
    """,
    """
    ALTER TABLE sessions ADD COLUMN price TEXT;
    ALTER TABLE sessions ADD COLUMN solar_wh REAL NOT NULL DEFAULT 0;
    ALTER TABLE sessions ADD COLUMN sourced_wh REAL NOT NULL DEFAULT 0;
    CREATE INDEX sessions_by_register ON sessions (charger, meter_start_wh);

    -- Sessions that have ended or changed since the last month was closed. A session is always saved by
    -- REPLACE, so the trigger sees every change, and gives it a new number.
    CREATE TABLE unsettled (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        session_id INTEGER NOT NULL UNIQUE,
        ended TEXT NOT NULL
    );
    CREATE INDEX unsettled_by_end ON unsettled (ended);
    INSERT INTO unsettled (session_id, ended) SELECT id, ended FROM sessions WHERE ended IS NOT NULL;
    CREATE TRIGGER session_ended AFTER INSERT ON sessions WHEN NEW.ended IS NOT NULL BEGIN
        REPLACE INTO unsettled (session_id, ended) VALUES (NEW.id, NEW.ended);
    END;

    CREATE TABLE closed_months (month TEXT PRIMARY KEY, head TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE statements (
        month TEXT NOT NULL,
        person_id TEXT NOT NULL,
        name TEXT NOT NULL,
        group_name TEXT,
        totals TEXT NOT NULL
    );
    CREATE INDEX statements_by_month ON statements (month);
    CREATE TABLE statement_lines (
        month TEXT NOT NULL,
        person_id TEXT,
        kind TEXT NOT NULL,
        session_id INTEGER NOT NULL,
        id_tag TEXT,
        document TEXT NOT NULL
    );
    CREATE INDEX statement_lines_by_month ON statement_lines (month);
    CREATE INDEX statement_lines_by_person ON statement_lines (person_id, month);
    CREATE INDEX statement_lines_by_session ON statement_lines (session_id);
    CREATE TABLE assigned_gaps (session_id INTEGER PRIMARY KEY, person_id TEXT NOT NULL, price TEXT NOT NULL);
    """,
    """
    CREATE TABLE signed_readings (
        id INTEGER PRIMARY KEY,
        session_id INTEGER NOT NULL,  -- 0: it fits no session
        charger TEXT NOT NULL,
        connector INTEGER NOT NULL,
        digest BLOB NOT NULL,
        boundary TEXT,
        format TEXT,
        is_base64 INTEGER NOT NULL,
        context TEXT,
        taken TEXT NOT NULL,
        sent_key TEXT,
        named_key TEXT,
        data BLOB NOT NULL,
        UNIQUE (session_id, charger, digest)
    );

    CREATE TABLE meter_keys (
        id INTEGER PRIMARY KEY,
        charger TEXT NOT NULL,
        connector INTEGER NOT NULL,
        hex TEXT NOT NULL,
        source TEXT NOT NULL,
        replaced TEXT
    );
    CREATE INDEX meter_keys_by_connector ON meter_keys (charger, connector);
    """,
)


def migrate(connection: sqlite3.Connection, path: Path, migrations: Sequence[str] = MIGRATIONS) -> None:
    """Bring a database up to date. Each step is all or nothing, and a copy is kept from before the first."""
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    is_ours = connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    if not is_ours and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path} is not an Ampgate database. Choose another --data-dir, or move the file.")
    if version > len(migrations):
        raise InputError(
            f"{path} was written by a newer Ampgate (schema {version}; this one reads up to "
            f"{len(migrations)}). Upgrade Ampgate, or restore a copy from before."
        )
    if 0 < version < len(migrations):
        with closing(sqlite3.connect(path.with_name(f"{path.name}.schema-{version}"))) as copy:
            connection.backup(copy)
    for number, script in enumerate(migrations[version:], start=version + 1):
        with connection:
            connection.executescript(
                f"BEGIN; {script}; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number};"
            )
