"""Closing months, what arrives afterwards, and assigning energy, through a whole gateway."""

import asyncio
import csv
import io
import shutil
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

from simulators.virtual_time import DEFAULT_START, VirtualClock
from tests.compatibility.stored import RELEASES, site_in
from tests.harness import live_gateway
from tests.logins import with_key
from tests.processes import run
from tests.raw_charger import energy
from tests.sites import make_site

FEBRUARY, MARCH = datetime(2026, 2, 2, tzinfo=UTC), datetime(2026, 3, 2, tzinfo=UTC)
ASSIGN = "/api/v1/statements/assignments"


def go_to(clock, moment):
    clock.start += moment - clock.utc_now()


@asynccontextmanager
async def garage(directory, clock=None, **sections):
    """Anna has the card that the charger shows unless it is told otherwise."""
    site = make_site(16, 1, **{"billing": {"price_per_kwh": 0.3}} | sections)
    async with live_gateway(site, directory, clock) as live, live.charger() as charger:
        await live.api.put("/api/v1/people/anna", json={"name": "Anna", "tags": ["TAG1"]})
        yield live, charger


async def charge(charger, start_wh, stop_wh, **fields):
    transaction = await charger.start(1, start_wh, **fields)
    charger.clock.start += timedelta(hours=1)
    await charger.stop(transaction, stop_wh)
    await charger.status("Available")


def brief(lines):
    return [(line["id"], line["energy_kwh"], line["amount"], *line["marks"]) for line in lines]


async def test_a_month_that_ends_while_the_gateway_is_down_is_closed_as_it_stood(tmp_path):
    clock = VirtualClock()
    before = {"price_per_kwh": 0.3, "monthly_fee": 5, "operator": "Old & Co"}
    async with garage(tmp_path, clock, billing=before) as (live, charger):
        await charge(charger, 1000, 3000)
        transaction = await charger.start(1, 3000)
    go_to(clock, MARCH)
    async with garage(tmp_path, clock, billing={"price_per_kwh": 1, "monthly_fee": 7}) as (live, charger):
        await charger.stop(transaction, 13_000, timestamp="2026-01-06T08:00:00Z")
        months = (await live.get("statements"))["months"]
        march, february, january = [await live.get(f"statements/{month}") for month in months]
    assert (january["operator"], january["closed"], january["people"][0]["amount"]) == ("Old & Co", True, 5.6)
    assert february["people"][0]["amount"] == 5
    assert brief(march["people"][0]["sessions"]) == [("session-2", 10, 3, "late")]
    assert march["people"][0]["amount"] == 10


async def test_the_true_stop_after_an_inferred_one_corrects_the_person_and_the_gap(tmp_path):
    async with garage(tmp_path) as (live, charger):
        lost = await charger.start(1, 1000)
        await charger.report(lost, [energy(2000)])
        live.clock.start += timedelta(hours=2)
        await charge(charger, 9000, 10_000)
        go_to(live.clock, FEBRUARY)
        january = await live.get("statements/2026-01")
        await charger.stop(lost, 8500, timestamp="2026-01-05T09:30:00Z")
        february = await live.get("statements/2026-02")
        go_to(live.clock, MARCH)
        assert await live.get("statements/2026-01") == january
        assert await live.get("statements/2026-02") == february | {"closed": True}
        assert (await live.get("statements/2026-03"))["people"] == []
    doubtful = january["people"][0]["sessions"][0]
    assert doubtful["doubtful"] and brief([doubtful]) == [("session-1", 1, 0.3, "end-unmeasured")]
    assert brief(january["unassigned"]) == [("gap-2", 7, 0)]
    (line,) = february["people"][0]["sessions"]
    assert brief([line]) == [("session-1", 6.5, 1.95, "correction")]
    assert (line["meter_start_wh"], line["meter_stop_wh"]) == (2000, 8500)
    assert brief(february["unassigned"]) == [("gap-2", -6.5, 0, "correction")]


async def test_energy_is_assigned_once_with_a_log_entry_and_a_closed_month_stays(tmp_path):
    async with garage(tmp_path) as (live, charger):

        async def assign(*lines, person="anna"):
            return (await live.api.post(ASSIGN, json={"person": person, "lines": lines})).status_code

        await charge(charger, 1000, 3000, idTag="GUEST")
        await charge(charger, 3500, 4500, idTag="GUEST")
        assert await assign("session-1") == 200
        go_to(live.clock, FEBRUARY)
        january = await live.get("statements/2026-01")
        for refused in ("session-1", "gap-1", "session-99", "=1", "session-" + "9" * 30):
            assert await assign("gap-2", refused) == 422
        assert await assign("gap-2", person="nobody") == 422
        assert (await assign("gap-2", "session-2"), await assign("gap-2")) == (200, 422)
        assert await live.get("statements/2026-01") == january
        february, actions = await live.get("statements/2026-02"), (await live.get("actions"))["actions"]
        assert ("storage", "database") not in await live.alerts()
    assert brief(january["people"][0]["sessions"]) == [("session-1", 2, 0.6)]
    assert brief(february["people"][0]["sessions"]) == [
        ("gap-2", 0.5, 0.15, "assigned"),
        ("session-2", 1, 0.3, "assigned"),
    ]
    assert (january["unassigned_kwh"], february["unassigned_kwh"]) == (1.5, -1.5)
    assert [action["subject"] for action in actions if action["action"] == "assign energy"] == ["anna"] * 3


async def test_registers_that_restart_or_jump_and_a_stop_without_a_start_count_nothing_twice(tmp_path):
    async with garage(tmp_path) as (live, charger):
        await charge(charger, 50_000, 52_000)
        readings = [energy(52_000, context="Transaction.Begin"), energy(55_000, context="Transaction.End")]
        data = [{"timestamp": charger.now(), "sampledValue": readings}]
        await charger.stop(777, 55_000, transactionData=data)
        await charge(charger, 55_200, 56_000)
        await charge(charger, 0, 700)  # a new meter
        transaction = await charger.start(1, 700)
        await charger.report(transaction, [energy(1700)])
        await charger.report(transaction, [energy(9_000_000)])
        await charger.stop(transaction, 9_000_500)
        found = await live.get("statements/2026-01")
    assert [line[1:] for line in brief(found["people"][0]["sessions"])] == [
        (2, 0.6),
        (0.8, 0.24),
        (0.7, 0.21),
        (1.5, 0.45, "meter-jumped"),
    ]
    assert found["unassigned_kwh"] == 3.2


async def test_without_any_price_a_line_says_so_and_bad_months_are_refused(tmp_path):
    async with garage(tmp_path, billing={}) as (live, charger):
        await charge(charger, 1000, 3000)
        assert brief((await live.get("statements/2026-01"))["people"][0]["sessions"]) == [
            ("session-1", 2, 0, "no-price")
        ]
        for month in ("1970-01", "2025-12", "2026-02", "2999-12"):
            assert (await live.get(f"statements/{month}"))["people"] == []
        for month in ("2026-13", "0000-01", "January"):
            answer = await live.api.get(f"/api/v1/statements/{month}")
            assert answer.status_code == 422 and "2026-03" in answer.text


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
async def test_the_sessions_of_a_released_database_are_unassigned_and_can_be_assigned(release, tmp_path):
    shutil.copy(release / "ampgate.db", tmp_path)
    assert len(run("export", "--data-dir", tmp_path).stdout.splitlines()) == 4
    assert "Start the gateway once" in run("export", "--data-dir", tmp_path, "--timezone", "site").stderr
    clock = VirtualClock(DEFAULT_START + timedelta(days=60))
    async with live_gateway(site_in(release), tmp_path, clock) as live:
        (ended,) = [session for session in await live.sessions() if session["ended"]]
        (line,) = (await live.get("statements/2026-01"))["unassigned"]
        assert line["energy_kwh"] * 1000 == pytest.approx(ended["energy_wh"], abs=1) and ended["energy_wh"]
        assert await live.get("statements") == {"months": ["2026-03", "2026-01"]}
        await live.api.put("/api/v1/people/van", json={"name": "Van", "price_per_kwh": 0.5})
        await live.api.post(ASSIGN, json={"person": "van", "lines": [line["id"]]})
        assert (await live.get("statements/2026-03"))["people"][0]["energy_kwh"] == line["energy_kwh"]


async def test_sessions_show_the_person_the_readings_and_totals_but_no_name_to_a_viewer(tmp_path):
    async with garage(tmp_path, timezone="Europe/Berlin", tariff={"price": 0.25}) as (live, charger):
        await live.api.put("/api/v1/people/anna", json={"name": "=Anna <b>"})
        await charge(charger, 1000, 3000)
        await charge(charger, 3000, 4000, idTag="GUEST")
        await asyncio.sleep(1)
        found, own = await live.get("sessions", limit=1), await live.get("sessions", person_id="anna")
        table = (await live.api.get("/api/v1/sessions.csv?totals=true")).text
        assert "=Anna &lt;b&gt;" in (await live.api.get("/sessions")).text
        async with with_key(live, "viewer") as viewer:
            for path in ("/sessions", "/api/v1/sessions", "/api/v1/sessions.csv"):
                assert "anna" not in (await viewer.get(path)).text.casefold()
            assert (await viewer.get("/api/v1/sessions?person_id=anna")).status_code == 403
    assert (found["total_energy_wh"], found["total_cost"], own["total_energy_wh"]) == (3000, 0.75, 2000)
    _, row, total = csv.DictReader(io.StringIO(table))
    assert (row["person"], row["meter_start_wh"], row["meter_stop_wh"]) == ("'=Anna <b>", "1000", "3000")
    assert (total["id"], total["energy_wh"], total["cost"]) == ("total", "3000.0", "0.75")
    exported = run("export", "--data-dir", tmp_path, "--timezone", "site", "--totals")
    assert exported.stdout.splitlines() == table.splitlines() and "Europe/Berlin" in exported.stderr
