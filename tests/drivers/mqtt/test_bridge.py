import asyncio
import json
import shutil
import ssl
import subprocess
import threading

import jinja2
import pytest
import trustme

from ampgate.site_file.loading import site_from_text
from drivers.mqtt.meter import number_in
from gateway.ports.clock import SystemClock
from simulators.devices.vehicle import Car, CarModel
from tests.harness import live_gateway, until
from tests.mosquitto import Mosquitto
from tests.prerequisites import needs_mosquitto
from tests.processes import gateway
from tests.sites import make_site, site_text

pytestmark = pytest.mark.real_time
CONNECTOR = "ampgate/connector/Bay%20%231%2B/1"


def settings(broker, **keys):
    return {"host": "127.0.0.1", "port": broker.port, "interval_s": 0.5, **keys}


@needs_mosquitto
async def test_discovery_state_a_command_and_a_broker_restart(tmp_path):
    with Mosquitto(tmp_path) as broker:
        site = make_site(
            16, [{"id": "Bay #1+"}], mqtt=settings(broker, commands=True), control={"interval_s": 1}
        )
        async with live_gateway(site, tmp_path, SystemClock()) as live, live.wallboxes() as virtual:
            box = virtual.boxes["Bay #1+"]
            box.plug(Car(CarModel(3, 32), 50), id_tag="SECRET")
            async with broker.watched() as client:
                await until(lambda: client.seen.get(CONNECTOR, {}).get("limit_a") == 16, 20)
                configs = {c["unique_id"]: c for topic, c in client.seen.items() if topic.endswith("/config")}
                shown = {
                    (c["state_topic"], c["name"]): jinja2.Template(c["value_template"]).render(
                        value_json=client.seen[c["state_topic"]]
                    )
                    for c in configs.values()
                }
                assert all(shown.values()) and (shown[CONNECTOR, "Limit"], shown[CONNECTOR, "Mode"]) == (
                    "16",
                    "auto",
                )
                assert "SECRET" not in json.dumps(client.seen)
                await client.publish(f"{CONNECTOR}/set/priority", "high")
                assert "priority" in (await until(lambda: client.seen.get("ampgate/result"), 10))["error"]
                await client.publish(
                    next(c["command_topic"] for c in configs.values() if c["name"] == "Mode"), "paused"
                )
                await until(lambda: box.offer_a() == 0, 10)

            broker.stop()
            await until(lambda: any(s.alert.kind == "mqtt" for s in live.gateway.alerts.standing), 20)
            await live.api.patch(
                "/api/v1/chargers/Bay%20%231%2B/connectors/1/steering", json={"mode": "auto"}
            )
            await until(lambda: box.offer_a() == 16, 10)
            broker.start()
            async with broker.watched() as client:
                await until(lambda: len(client.seen) > len(configs) and CONNECTOR in client.seen, 30)
                assert client.seen["ampgate/availability"] == "online"
                del client.seen["ampgate/availability"]
                await client.publish("ampgate/availability", "offline", retain=True)  # as a late will does
                await until(lambda: client.seen.get("ampgate/availability") == "online", 10)


@needs_mosquitto
async def test_the_will_a_retained_command_and_commands_that_are_off(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with broker.watched() as client:
            await client.publish("ampgate/site/set/policy", "equal", retain=True)
            with gateway(tmp_path, mqtt=settings(broker, commands=True)):
                assert "retain" in (await until(lambda: client.seen.get("ampgate/result"), 20))["error"]
                await until(lambda: "ampgate/connector/CP2/1" in client.seen, 10)
                await until(lambda: "ampgate/site" in client.seen, 10)
            await until(lambda: client.seen["ampgate/availability"] == "offline", 10)
            async with live_gateway(
                make_site(16, 1, mqtt=settings(broker)), tmp_path / "ampgate-data", SystemClock()
            ) as live:
                await until(lambda: client.seen["ampgate/connector/CP2/1"] == "", 10)
                await client.publish("ampgate/site/set/policy", "fcfs")
                await live.api.patch("/api/v1/chargers/CP1/connectors/1/steering", json={"priority": 2})
                await until(lambda: client.seen["ampgate/connector/CP1/1"]["priority"] == 2, 10)
                assert client.seen["ampgate/site"]["policy"] == "dwfq"
                assert "command_topic" not in json.dumps(client.seen)


@needs_mosquitto
async def test_a_meter_over_tls_with_a_password_tells_export_from_load_and_goes_stale(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        own := tmp_path / "own.pem"
    )
    subprocess.run([shutil.which("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "me", "pw"], check=True)
    meter = {"id": "grid", "topic": "em", "current_a": ["i.0", "i.1", "i.2"], "power_w": ["a", "b", "c"]}
    with Mosquitto(tmp_path, f"certfile {own}\nkeyfile {own}\npassword_file {tmp_path / 'users'}") as broker:
        mqtt = settings(
            broker, tls=True, ca=str(tmp_path / "ca.pem"), username="me", password="pw", meters=[meter]
        )
        circuits = [{"id": "main", "limit_a": 32, "meter": "grid", "other_load_a": 20}]
        site = site_from_text(site_text(chargers=1, circuits=circuits, mqtt=mqtt), "site").site
        context = ssl.create_default_context(cafile=tmp_path / "ca.pem")
        async with (
            broker.watched(username="me", password="pw", tls_context=context) as client,
            live_gateway(site, tmp_path, SystemClock()) as live,
        ):
            await until(lambda: "ampgate/site" in client.seen, 20)
            await client.publish("em", json.dumps({"i": [10, 8, 3], "a": 2200, "b": -1800, "c": -20}))
            grid = live.gateway.equipment.meters["grid"]
            assert (await until(lambda: grid.sample, 5)).current_a == (10, -8, 3)
            await until(lambda: not grid.is_fresh, 10)


@pytest.mark.parametrize(
    "payload", [b"", b"NaN", b"true", b"1e999", b"[" * 100_000, b"\xff", b"{}", b"9" * 5000], ids=range(8)
)
def test_what_is_no_number_is_no_reading(payload):
    assert number_in(payload) is number_in(payload, "a.0") is None


@needs_mosquitto
async def test_an_outside_limit_and_a_finished_indicator(tmp_path):
    with Mosquitto(tmp_path) as broker:
        circuits = [{"id": "main", "limit_a": 32, "tcp": {"indicator_topic": "dso/pq"}}]
        site = make_site(circuits=circuits, mqtt=settings(broker, commands=True), control={"interval_s": 1})
        async with broker.watched() as client, live_gateway(site, tmp_path, SystemClock()):
            assert (await until(lambda: client.seen.get("ampgate/site"), 20))["controllers"][0][
                "state"
            ] == "stale"
            await client.publish("dso/pq", '{"value": -0.8}')
            await client.publish("ampgate/circuit/main/set/limit/dso", '{"limit_w": 4200}')
            await until(lambda: client.seen["ampgate/site"]["controllers"][0]["state"] == "red-", 10)
            await until(lambda: client.seen["ampgate/site"]["limits"], 10)
            await client.publish("ampgate/circuit/main/set/limit/dso", "null")
            await until(lambda: not client.seen["ampgate/site"]["limits"], 10)


@needs_mosquitto
async def test_a_command_that_waits_for_the_disk_holds_up_no_reading_and_no_other_command(tmp_path):
    with Mosquitto(tmp_path) as broker:
        meter = {"id": "grid", "topic": "em", "current_a": ["a", "b", "c"]}
        circuits = [{"id": "main", "limit_a": 32, "meter": "grid", "other_load_a": 20}]
        mqtt = settings(broker, commands=True, meters=[meter])
        site = site_from_text(site_text(chargers=1, circuits=circuits, mqtt=mqtt), "site").site
        async with broker.watched() as client, live_gateway(site, tmp_path, SystemClock()) as live:
            await until(lambda: "ampgate/site" in client.seen, 20)
            gateway, disk_answers = live.gateway, threading.Event()
            stuck = asyncio.create_task(gateway.database.read(lambda _: disk_answers.wait(10)))
            try:
                for limit_a in (20, 16, 10):
                    await client.publish(
                        "ampgate/circuit/main/set/limit/dso", json.dumps({"limit_a": limit_a})
                    )
                await client.publish("em", json.dumps({"a": 1, "b": 2, "c": 3}))
                await until(lambda: gateway.equipment.meters["grid"].sample, 3)
                assert [limit.limit_a for limit in gateway.limits.in_force] == [10]
                assert "ampgate/result" not in client.seen
            finally:
                disk_answers.set()
            await stuck
            assert (await until(lambda: client.seen.get("ampgate/result"), 10))["ok"]
