import asyncio
import json
import os
import socket
import stat

import pytest
from websockets import InvalidStatus

from ampgate.site_file.loading import read_site
from gateway.equipment.device_tests import MOST_A_MINUTE
from gateway.errors import InputError, StoreError
from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.vehicle import CAR_MODELS, Car
from tests.gateway.site.editing.edited_site import edited_site
from tests.gateway.site.editing.layouts import BY_HAND
from tests.harness import live_gateway
from tests.logins import with_key
from tests.sites import make_site, site_text

NEW = {"circuit": "main"}
HOOKS = ["json://user:SECRET1@127.0.0.1:1/a", "form://127.0.0.1:1/SECRET2"]
WITH_SECRETS = site_text(
    chargers=[
        {
            "password": "SECRET3",
            "upstream": "ws://127.0.0.1:1/SECRET4/CP1?key=SECRET4",
            "upstream_password": "SECRET5",
        }
    ],
    authorization={"mode": "upstream"},
    notifications=[{"url": url, "after_s": 9999} for url in HOOKS],
    heartbeat={"url": "http://127.0.0.1:1/SECRET6"},
)


def obstacle(answer):
    assert answer.status_code == 409
    return answer.json()["obstacle"]


async def test_a_change_is_in_force_at_once_and_a_charging_car_keeps_its_charger(tmp_path):
    async with edited_site(tmp_path, site_text(32, 1)) as live, live.wallboxes() as virtual:
        box = virtual.boxes["CP1"]
        box.plug(Car(next(iter(CAR_MODELS.values())), 80, 1))
        await asyncio.sleep(5)
        assert box.offer_a() > 10
        (await live.edit("PUT", "circuits/main", {"limit_a": 10})).raise_for_status()
        await asyncio.sleep(3)
        assert 6 <= box.offer_a() <= 10
        before = live.path.read_bytes()
        for route, cause in (("chargers/CP1", "has a car"), ("circuits/main", "only circuit")):
            answer = await live.edit("DELETE", route)
            assert obstacle(answer) == "in-use" and cause in answer.json()["detail"]
        assert live.path.read_bytes() == before and await live.alerts() == set()
        action = (await live.get("actions"))["actions"][0]
        assert (action["subject"], action["detail"]) == ("circuits main", "limit_a 32 -> 10")
        assert "127.0.0.1" in action["actor"]


async def test_a_mistake_names_its_place_its_field_and_the_cure(tmp_path):
    async with edited_site(tmp_path, BY_HAND) as live:
        for route, body, place, field, cure in (
            ("chargers/CP3", {"max_a": 3}, "chargers 'CP3'", "max_a", "at least 6 A"),
            ("chargers/CP3", {"circuit": "garag"}, "chargers 'CP3'", "circuit", "Did you mean 'garage'"),
            ("chargers/CP3", {"maxa": 16}, "chargers 'CP3'", None, "Did you mean 'max_a'"),
            ("chargers/CP3", {"id": "CP9"}, "chargers 'CP3'", "id", "add a new entry"),
            ("chargers/CP3", {"modbus": {"profile": "keba-p30"}}, "chargers 'CP3'", "modbus.host", "Add it"),
            ("chargers/CP3", {"name": "$\U0010fffcLEAK\U0010fffd"}, "chargers", "name", "Retype it"),
            ("chargers/CP3", {"name": "a\nmax_a: 80"}, "chargers 'CP3'", "name", "Retype it"),
            ("chargers/CP3", {"max_a": "${LEAK}"}, "chargers 'CP3'", "max_a", "in digits"),
            ("chargers/CP3", {"<<": {"max_a": 80}}, "chargers", "chargers", "Remove it"),
            (
                "chargers/CP3",
                {"name": json.loads("[" * 99 + "]" * 99)},
                "chargers",
                "name",
                "as in the site file",
            ),
            ("meters/grid", {"profile": "eastron"}, "meters 'grid'", "profile", "eastron-sdm630"),
            ("general", {"timezone": "Berlin"}, "general", "timezone", "Europe/Berlin"),
            ("general", {"http": {"host": "0.0.0.0"}}, "general", None, "edit the file"),
            ("tariff", {"tax_percent": 900}, "tariff", "tax_percent", "at most 200"),
        ):
            answer = await live.edit("PATCH", route, body)
            (mistake,) = answer.json()["mistakes"]
            assert (answer.status_code, mistake["place"], mistake["field"]) == (422, place, field), body
            assert cure in mistake["message"] and "must-not-be-read" not in answer.text
        assert (await live.edit("DELETE", "chargers/CP9")).status_code == 404
        assert (await live.edit("PUT", "notifications/3", {"url": HOOKS[0]})).status_code == 404
        assert (await live.edit("PUT", "chargers/CP9", [NEW])).status_code == 422
        assert live.path.read_text() == BY_HAND


async def test_a_page_gets_the_common_mistakes_in_its_language_and_without_keys(tmp_path):
    german, meter = {"X-Page-Language": "de"}, {"profile": "abb-b23", "host": "127.0.0.1", "port": 1}
    async with edited_site(tmp_path, BY_HAND) as live:
        for method, route, body, words in (
            ("PATCH", "general", {"timezone": "Berlin"}, "Schreiben Sie sie wie Europe/Berlin"),
            ("PATCH", "chargers/CP3", {"max_a": 3}, "mindestens 6"),
            ("PATCH", "chargers/CP3", {"fallback_a": 3}, "kein Auto laden"),
            ("PATCH", "chargers/CP3", {"max_a": 10, "fallback_a": 12}, "Maximum der Wallbox von 10 A"),
            ("PATCH", "circuits/main", {"other_load_a": 500.5}, "beträgt 500,5 A"),
            ("PATCH", "circuits/main", {"meter": "grid"}, "wenn der Zähler ausfällt"),
            ("PATCH", "circuits/main", {"parent": "garage"}, "sich selbst speisen"),
            ("PATCH", "meters/grid", {"host": "192.168.1"}, "ohne http://"),
            ("PUT", "notifications/1", {"url": "http://127.0.0.1:1/"}, "ein Webhook beginnt"),
            ("DELETE", "circuits/garage", None, "wird noch gebraucht von 'CP1', 'CP2', 'CP3'."),
            ("POST", "test", meter | {"host": "192.168.1"}, "ohne http://"),
        ):
            answer = (await live.edit(method, route, body, **german)).json()
            assert words in answer["shown"] and "`" not in answer["shown"], answer
            assert words not in answer["detail"]
        warnings = (await live.edit("PATCH", "general", {"name": "A"}, **german)).json()["warnings"]
        assert any("Noch kein Stromkreis nutzt den Zähler grid" in warning for warning in warnings)
        assert not any("`" in warning for warning in warnings)
        assert "line" in (await live.edit("PATCH", "general", {"name": "B"})).json()["warnings"][0]
        english = (await live.edit("POST", "test", meter)).json()["error"]
        translated = (await live.edit("POST", "test", meter, **german)).json()["error"]
        assert english.startswith("cannot connect") and "127.0.0.1:1" in translated != english
        for section, is_offered in (("meters", False), ("pv", True)):
            page = (await live.api.get(f"/settings/{section}/entry")).text
            assert "abb-b23" in page and ("sunspec-inverter" in page) == is_offered
        answer = await live.api.put("/api/v1/site/chargers/CP9", content=json.dumps(NEW))
        assert answer.status_code == 422 and "Content-Type: application/json" in answer.json()["detail"]


async def test_only_an_admin_reads_the_values_of_settings_in_the_log_of_actions(tmp_path):
    async with edited_site(tmp_path, site_text()) as live, with_key(live, "operator") as operator:
        await live.edit("PATCH", "chargers/CP1", {"auto_start": True, "auto_start_tag": "04A1B2C7"})
        await live.edit("POST", "test", {"profile": "abb-b23", "host": "127.0.0.9", "port": 1})
        for path in ("/api/v1/actions", "/activity"):
            for value in ("04A1B2C7", "127.0.0.9"):
                assert value in (await live.api.get(path)).text
                assert value not in (await operator.get(path)).raise_for_status().text


async def test_a_password_that_looks_like_a_variable_is_saved_with_a_warning(tmp_path):
    async with edited_site(tmp_path, BY_HAND) as live:
        for charger, is_text in (("CP5", True), ("CP2", False)):  # CP2 has this variable already
            answer = await live.edit(
                "PATCH", f"chargers/{charger}", {"password": "${CP2_PASSWORD}", "priority": 1}
            )
            assert any("that very text" in warning for warning in answer.json()["warnings"]) == is_text


async def test_what_is_read_can_be_sent_back_and_holds_no_secret(tmp_path):
    async with edited_site(tmp_path, WITH_SECRETS) as live:
        answers = []

        async def edit(*request):
            answers.append(answer := await live.edit(*request))
            return answer

        for route in ("chargers/CP1", "notifications/2", "heartbeat", "circuits/main"):
            assert (await edit("PUT", route, (await edit("GET", route)).json())).json()["change"] is None
        await edit("PUT", "chargers/CP1", NEW | {"name": "Flat 3", "upstream": "ws://127.0.0.1:1/***"})
        await edit("PUT", "heartbeat", {"interval_s": 300})
        await edit("PUT", "notifications", (await live.get("site/notifications"))["notifications"][::-1])
        file = read_site(live.path).site.file
        assert [entry.url.get_secret_value() for entry in file.notifications] == HOOKS[::-1]
        assert (file.chargers[0].name, file.heartbeat.interval_s) == ("Flat 3", 300)
        assert live.path.read_text().count("SECRET") == 7

        for route, body in (
            ("notifications/1", {"url": "nonsense://SECRET7"}),
            ("notifications/1", {"uri": "json://SECRET7"}),
            ("heartbeat", {"url": "SECRET7"}),
            ("chargers/CP1", {"upstream": "ws://user:SECRET7@127.0.0.1:1/"}),
            ("chargers/CP1", {"upstream": "ws://127.0.0.1:2/***"}),
            ("chargers/CP1", {"password": ["SECRET7"]}),
        ):
            assert (await edit("PATCH", route, body)).status_code == 422
        await edit("PATCH", "chargers/CP1", {"password": None, "upstream_password": "SECRET8"})
        await edit("DELETE", "notifications/1")
        await edit("DELETE", "heartbeat")
        assert [n for n in range(1, 9) if f"SECRET{n}" in live.path.read_text()] == [1, 4, 8]
        for path in (
            *(f"/api/v1/{route}" for route in ("site", "site/changes", "actions", "cycle", "status")),
            *(f"/settings/{page}" for page in ("changes", "notifications", "chargers/entry?id=CP1")),
        ):
            answers.append((await live.api.get(path)).raise_for_status())
        assert [answer.url.path for answer in answers if "SECRET" in answer.text] == []
        assert {stat.S_IMODE(p.stat().st_mode) for p in (tmp_path / "data/site-changes").iterdir()} == {0o600}


async def test_a_file_that_was_edited_by_hand_is_left_alone_until_it_is_reloaded(tmp_path):
    async with edited_site(tmp_path, BY_HAND) as live:
        await live.edit("PUT", "chargers/CP6", NEW)
        live.path.write_text(by_hand := live.path.read_text() + "\n# mine")
        for request in (("PUT", "chargers/CP7", NEW), ("POST", "undo")):
            answer = await live.edit(*request)
            assert obstacle(answer) == "edited-by-hand" and "/api/v1/reload" in answer.json()["detail"]
        await live.api.post("/api/v1/reload")
        (await live.edit("PUT", "chargers/CP7", NEW)).raise_for_status()
        (await live.edit("POST", "undo")).raise_for_status()
        assert obstacle(await live.edit("POST", "undo")) == "nothing-to-undo"
        assert live.path.read_text() == by_hand


async def test_a_new_time_zone_waits_for_a_restart_and_undo_outlasts_one(tmp_path):
    async with edited_site(tmp_path, BY_HAND) as live:
        answer = await live.edit("PUT", "general", {"timezone": "Europe/Berlin", "name": "Depot"})
        assert answer.json()["needs_restart"] == ["timezone"]
        assert (live.gateway.site.file.timezone, live.gateway.site.file.name) == ("UTC", "Depot")
        (await live.edit("DELETE", "chargers/CP1")).raise_for_status()
        (await live.api.post("/api/v1/reload")).raise_for_status()
        assert "Restart Ampgate" in (await live.api.get("/settings")).text
    async with edited_site(tmp_path) as live:
        assert (await live.get("site"))["file"]["needs_restart"] == []
        assert obstacle(await live.edit("POST", "undo", {"change": 1})) == "out-of-date"
        for number in (2, 1):
            assert (await live.edit("POST", "undo", {"change": number})).json()["change"]["undoes"] == number
        assert live.path.read_text() == BY_HAND and "CP1" in live.gateway.chargers


async def test_changes_at_the_same_time_all_count_unless_they_ask_to_be_guarded(tmp_path):
    async with edited_site(tmp_path, site_text(63, 0)) as live:
        revision = (await live.get("site"))["file"]["revision"]
        await asyncio.gather(*(live.edit("PUT", f"chargers/{n}", NEW) for n in range(8)))
        assert len(read_site(live.path).site.connectors) == len(live.gateway.chargers) == 8
        assert obstacle(await live.edit("DELETE", "chargers/1", **{"If-Match": revision})) == "out-of-date"
        assert obstacle(await live.edit("PUT", "chargers/1", NEW, **{"If-None-Match": "*"})) == "exists"


async def test_the_file_is_as_before_if_the_change_cannot_be_put_in_force(tmp_path, monkeypatch):
    async with edited_site(tmp_path, BY_HAND) as live:

        async def fail(_):
            raise StoreError("disk I/O error")

        monkeypatch.setattr(live.gateway.persistence, "load", fail)
        assert (await live.edit("PUT", "chargers/CP6", NEW)).status_code == 503
        assert live.path.read_text() == BY_HAND and (await live.get("site/changes"))["changes"] == []

        def fail_once():
            monkeypatch.undo()
            raise InputError("the profile is gone")

        monkeypatch.undo()
        monkeypatch.setattr(live.running.drivers, "follow_site", fail_once)
        assert (await live.edit("PUT", "chargers/CP6", NEW)).status_code == 422
        assert live.path.read_text() == BY_HAND and "CP6" not in live.gateway.chargers


async def test_a_link_a_mode_and_an_owner_are_kept_and_a_read_only_file_is_said_to_be(tmp_path):
    real = tmp_path / "real.yaml"
    (tmp_path / "site.yaml").symlink_to(real.name)
    async with edited_site(tmp_path, BY_HAND) as live:
        owner = (os.getuid() or 4321, os.getgid() or 4321)
        os.chown(real, *owner)
        real.chmod(0o640)
        (await live.edit("PUT", "chargers/CP6", NEW)).raise_for_status()
        status = real.stat()
        assert live.path.is_symlink() and "CP6" in real.read_text()
        assert (status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)) == (*owner, 0o640)
        real.chmod(0o440)
        assert obstacle(await live.edit("DELETE", "chargers/CP6")) == "read-only"
        assert "is read-only" in (await live.api.get("/settings/chargers")).text


async def test_without_a_file_the_settings_can_only_be_read(tmp_path):
    async with live_gateway(make_site(chargers=[{"password": "SECRET", "max_a": 16}]), tmp_path) as live:
        assert await live.get("site/chargers/CP1") == {"id": "CP1", "max_a": 16, "password": "***"} | NEW
        assert obstacle(await live.api.put("/api/v1/site/chargers/CP2", json=NEW)) == "no-file"
        assert "without a site file" in (await live.api.get("/settings/chargers")).text


async def test_a_charger_that_dials_in_is_adopted(tmp_path):
    async def unknown():
        return [charger["id"] for charger in (await live.get("site/unknown-chargers"))["chargers"]]

    async with edited_site(tmp_path, site_text(32, 0)) as live:
        for charger_id in ("gone", "x" * 65, "NEW"):
            with pytest.raises(InvalidStatus):
                await live.charger(charger_id).__aenter__()
        assert await unknown() == ["NEW", "gone"]
        await live.edit("PUT", "chargers/NEW", NEW)
        assert await unknown() == ["gone"]
        async with live.charger("NEW"):
            assert (await live.connector("NEW"))["online"]
        await asyncio.sleep(3601)
        assert await unknown() == []


async def test_a_test_knows_only_the_variables_that_the_saved_entry_has(tmp_path):
    async with edited_site(tmp_path, BY_HAND) as live, VirtualMeter(lambda: (10, 20, 30)) as meter:
        entry = await live.get("site/meters/grid") | {"port": meter.port}
        assert entry["host"] == "${METER_HOST}" and (await live.edit("POST", "test", entry)).json()["ok"]
        for other in ({"id": "new"}, {"host": "${LEAK}"}):
            answer = await live.edit("POST", "test", entry | other)
            assert answer.status_code == 422 and "must-not-be-read" not in answer.text


async def test_a_device_is_tested_before_it_is_saved_within_limits(tmp_path):
    async with edited_site(tmp_path, site_text()) as live, VirtualMeter(lambda: (10, 20, 30)) as meter:
        entry = {"id": "grid", "profile": "eastron-sdm630", "host": "127.0.0.1", "port": meter.port}
        assert (await live.edit("POST", "test", entry)).json()["current_a"] == [10, 20, 30]
        assert (await live.edit("POST", "test", entry | {"ct_ratio": 2})).json()["current_a"] == [20, 40, 60]
        with socket.create_server(("127.0.0.1", 0)) as silent:
            began_s = live.clock.now_s()
            slow = entry | {"port": silent.getsockname()[1]}
            both = await asyncio.gather(*(live.edit("POST", "test", slow) for _ in range(2)))
        assert (
            sorted(answer.status_code for answer in both) == [200, 429] and live.clock.now_s() - began_s < 16
        )
        assert not any(answer.json().get("ok") for answer in both)
        await asyncio.sleep(60)
        tries = [
            await live.edit("POST", "test", entry | {"profile": "none"}) for _ in range(MOST_A_MINUTE + 1)
        ]
        assert [answer.status_code for answer in tries] == [422] * MOST_A_MINUTE + [429]
