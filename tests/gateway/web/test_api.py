import asyncio

import pytest

from gateway.web.token import api_token
from tests.harness import live_gateway
from tests.raw_charger import currents, energy, power
from tests.sites import make_site

NEED = "/api/v1/chargers/CP1/connectors/1/need"


async def test_every_route_but_two_refuses_a_missing_or_wrong_token(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        del live.api.headers["Authorization"]
        assert (await live.api.get("/healthz")).json() == {"ok": True}
        paths = (await live.api.get("/openapi.json")).json()["paths"]
        routes = [(method, path) for path, item in paths.items() for method in item if path != "/healthz"]
        assert len(routes) >= 3
        for method, path in routes:
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": b"Bearer \xe9"}):
                assert (await live.api.request(method, path, headers=headers)).status_code == 401


def test_the_token_is_generated_once_and_kept_private(tmp_path):
    assert api_token(tmp_path, {}) == api_token(tmp_path, {})
    assert (tmp_path / "token").stat().st_mode & 0o077 == 0
    assert api_token(tmp_path, {"AMPGATE_TOKEN": "given"}) == "given"


async def test_status_is_in_grid_phases_and_unknown_values_are_null(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live, live.charger("CP2") as charger:
        await charger.report(await charger.start(), [*currents(5.8, 0, 0), power(1334), energy(5230)])
        known, unknown = await live.connector("CP2"), await live.connector("CP1")
    assert (known["current_a"], known["power_w"], known["session_energy_wh"]) == ([0, 5.8, 0], 1334, 230)
    assert {unknown[key] for key in ("status", "current_a", "power_w", "limit_a", "session_energy_wh")} == {
        None
    }


async def test_sessions_come_newest_first_in_pages(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live, live.charger() as charger:
        for number in range(5):
            await charger.stop(await charger.start(register_wh=100 * number), 101 * number)
            await asyncio.sleep(2)
        first = await live.get("sessions", limit=3)
        second = await live.get("sessions", limit=3, offset=first["next_offset"])
    assert [s["energy_wh"] for s in first["sessions"] + second["sessions"]] == [4, 3, 2, 1, 0]
    assert (second["total"], second["next_offset"]) == (5, None)


async def test_a_declared_need_shifts_the_share_and_survives_a_restart(tmp_path):
    site, need = make_site(32, timezone="Europe/Berlin"), {"departure": "2026-01-05T10:00", "energy_kwh": 20}
    async with live_gateway(site, tmp_path) as live, live.charger() as first, live.charger("CP2") as second:
        await first.start(), await second.start()
        (await live.api.put(NEED, json=need)).raise_for_status()
        await asyncio.sleep(40)
        assert (first.limits()[-1], (await live.connector("CP2"))["limit_a"]) == (26, 6)
    async with live_gateway(site, tmp_path) as live:
        assert (await live.connector())["need"] == {
            "departure": "2026-01-05T09:00:00Z",
            "energy_kwh": 20,
            "source": "driver",
            "trip_kwh": None,
        }


@pytest.mark.parametrize(
    ("path", "body", "code", "words"),
    [
        (NEED, '{"departure": "tomorrow", "energy_kwh": 20}', 422, "departure"),
        (NEED, '{"departure": "2020-01-01T00:00:00Z", "energy_kwh": 20}', 422, "must be after"),
        (NEED, '{"departure": "2026-01-06T00:00:00Z", "energy_kwh": NaN}', 422, "energy_kwh"),
        (NEED, '{"departure": "2026-01-06T00:00:00Z", "energy_kwh": -1}', 422, "energy_kwh"),
        (NEED, "x" * 100_000, 413, "at most"),
        (NEED.replace("CP1", "CP9"), '{"departure": "2026-01-06T00:00:00Z", "energy_kwh": 1}', 404, "CP9"),
    ],
    ids=["no date", "past", "nan", "negative", "too large", "unknown charger"],
)
async def test_a_bad_need_is_refused_with_its_cause(tmp_path, path, body, code, words):
    async with live_gateway(make_site(), tmp_path) as live:
        response = await live.api.put(path, content=body, headers={"Content-Type": "application/json"})
    assert (response.status_code, words in response.json()["detail"]) == (code, True)
