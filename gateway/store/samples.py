"""Queries on the history of currents. Each runs inside `Database.read` or `Database.write`."""

from collections.abc import Iterable
from sqlite3 import Connection

from msgspec.structs import astuple

from gateway.site.model import StorageSettings
from gateway.store.database import from_rows
from gateway.store.records import MeanSample

MINUTE_S, QUARTER_S, HOUR_S, DAY_S = 60, 900, 3600, 86_400
_MEANS = ", ".join(
    f"round(sum({column} * covered_s) / sum(covered_s * ({column} IS NOT NULL)), 2) AS {column}"
    for column in ("l1_a", "l2_a", "l3_a", "power_w", "limit_a")
)
_COARSER = f"""SELECT :span AS span_s, at_s / :span * :span AS at_s, series, sum(covered_s) AS covered_s, {_MEANS}
    FROM samples WHERE span_s IN ({MINUTE_S}, {QUARTER_S}) AND at_s >= :start AND at_s < :end"""


def add(connection: Connection, samples: Iterable[MeanSample]) -> None:
    connection.executemany("REPLACE INTO samples VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", map(astuple, samples))


def between(connection: Connection, series: str, start_s: int, end_s: int, span_s: int) -> list[MeanSample]:
    values = {"span": span_s, "start": start_s, "end": end_s, "series": series}
    rows = connection.execute(f"{_COARSER} AND series = :series GROUP BY 2 ORDER BY 2", values)
    return from_rows(rows, MeanSample)


def tidy(connection: Connection, settings: StorageSettings, now_s: int) -> bool:
    """Thin the oldest hour or drop the oldest day, if that is due. Returns whether it did either."""

    def oldest_due_s(span_s: int, days: int) -> int | None:
        oldest_s: int | None
        oldest_s, count = connection.execute(
            "SELECT min(at_s), count(*) FROM samples WHERE span_s = ?", (span_s,)
        ).fetchone()
        is_due = oldest_s is not None and (
            oldest_s < now_s - days * DAY_S or 2 * count > settings.max_samples
        )
        return oldest_s if is_due else None

    if (oldest_s := oldest_due_s(MINUTE_S, min(settings.detail_days, settings.keep_days))) is not None:
        start_s = oldest_s // HOUR_S * HOUR_S
        values = {"span": QUARTER_S, "start": start_s, "end": start_s + HOUR_S}
        connection.execute(f"REPLACE INTO samples {_COARSER} GROUP BY 2, series", values)
        connection.execute(f"DELETE FROM samples WHERE span_s = {MINUTE_S} AND at_s < :end", values)
    elif (oldest_s := oldest_due_s(QUARTER_S, settings.keep_days + 1)) is not None:
        connection.execute("DELETE FROM samples WHERE span_s = ? AND at_s < ?", (QUARTER_S, oldest_s + DAY_S))
    return oldest_s is not None
