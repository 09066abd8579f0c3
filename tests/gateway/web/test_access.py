import asyncio
import re

import pytest
import trustme

from simulators.devices.vehicle import Car, CarModel
from tests.harness import live_gateway
from tests.logins import stranger
from tests.sites import make_site

STEERING = "/api/v1/chargers/CP1/connectors/1/steering"
NEED = {"departure": "2026-12-01T08:00Z", "distance_km": 100}


async def test_a_login_needs_its_csrf_token_outlasts_a_restart_and_ends(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live, stranger(live) as client:
        answer = await client.post("/login", data={"token": live.running.token})
        assert "httponly" in answer.headers["set-cookie"].lower()
        csrf = {"X-CSRF-Token": re.search(r'name="csrf" content="(.*?)"', (await client.get("/")).text)[1]}
        assert (await client.patch(STEERING, json={"priority": 1})).status_code == 403
        assert (await client.patch(STEERING, json={"priority": 2}, headers=csrf)).status_code == 200
        port, cookies = live.running.http_port, dict(client.cookies)
    async with live_gateway(make_site(http={"port": port}), tmp_path) as live, stranger(live) as client:
        client.cookies = cookies
        actions = (await client.get("/api/v1/actions")).json()["actions"]
        assert [(a["actor"], a["action"], a["detail"]) for a in actions[:1]] == [
            ("dashboard 127.0.0.1", "steer", "priority 2")
        ]
        assert (await live.connector())["priority"] == 2
        await client.post("/logout", headers=csrf)
        client.cookies = cookies
        assert (await client.get("/api/v1/status")).status_code == 401


async def test_guessing_is_stopped_for_a_minute(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live, stranger(live) as client:
        logins = [(await client.post("/login", data={"token": "guess"})).status_code for _ in range(11)]
        tokens = [
            (await client.get("/metrics", headers={"Authorization": f"Bearer {n}"})).status_code
            for n in range(21)
        ]
        assert (logins, tokens) == ([401] * 10 + [429], [401] * 20 + [429])
        assert (await live.api.get("/metrics")).status_code == 429
        await asyncio.sleep(61)
        assert (await live.api.get("/metrics")).status_code == 200


async def test_a_drivers_link_opens_one_running_session_and_shows_no_tag(tmp_path):
    async with (
        live_gateway(make_site(), tmp_path) as live,
        live.wallboxes() as virtual,
        stranger(live) as phone,
    ):
        path = (await live.get("chargers/CP1/connectors/1/driver-link"))["path"]
        assert (await phone.put(f"{path}/need", json=NEED)).status_code == 409
        for box in virtual.boxes.values():
            box.plug(Car(CarModel(3, 16), 50), id_tag="SECRET")
        await asyncio.sleep(60)
        assert [(await phone.put(f"{path}/need", json=NEED)).status_code for _ in range(11)] == [204] * 10 + [
            429
        ]
        assert (await live.connector())["need"]["energy_kwh"] == 20 and not (await live.connector("CP2"))[
            "need"
        ]
        text = (await phone.get(path)).text
        # 20 kWh at 11 kW
        done = live.clock.utc_now().timestamp() + 6480
        hour, minute = map(int, re.search(r"it is done at (\d+):(\d+)", text).groups())
        assert 3600 * hour + 60 * minute == pytest.approx(done % 86_400, abs=120)
        assert "SECRET" not in text and "CP2" not in text
        await live.api.post("/api/v1/driver-links/renew")
        assert (await phone.get(path)).status_code == 404


async def test_https(tmp_path):
    trustme.CA().issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        pem := tmp_path / "own.pem"
    )
    site = make_site(http={"port": 0, "tls": {"cert": str(pem), "key": str(pem)}})
    async with live_gateway(site, tmp_path) as live:
        answer = await live.api.post(
            f"https://127.0.0.1:{live.running.http_port}/login", data={"token": live.running.token}
        )
        assert "secure" in answer.headers["set-cookie"].lower()
