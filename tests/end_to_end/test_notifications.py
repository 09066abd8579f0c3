import asyncio
import json
import logging
import subprocess
import sys
import threading
import time
from base64 import b64encode
from contextlib import AsyncExitStack

import pytest

from ampgate.site_file.loading import site_from_text
from drivers.notify import messenger
from gateway.errors import InputError
from gateway.runtime.saved_cycle import saved
from gateway.values.alert import Alert
from tests.harness import live_gateway, until
from tests.processes import free_ports
from tests.receivers import SECRET, delivered, mail_server, webhook
from tests.sites import make_site, site_text

FAULT = {"errorCode": "GroundFailure"}


def telling(*receivers, after_s=0):
    return [{"url": receiver.url, "after_s": after_s} for receiver in receivers]


def raise_alert(live, message="The disk is full."):
    live.gateway.outside_alerts["test"] = Alert("storage", "database", message)
    live.gateway.wake()


async def test_a_fault_and_its_end_each_reach_mail_and_webhook_once(tmp_path):
    async with mail_server() as box, webhook() as hook:
        keys = {
            "name": "Garage",
            "timezone": "Europe/Berlin",
            "notifications": telling(box, hook, after_s=60),
        }
        site = make_site(16, [{"name": "Flat 3"}], **keys)
        async with live_gateway(site, tmp_path) as live, live.charger() as charger:
            for lasting_s in (30, 200):
                assert not hook.messages, "told before it had stood for after_s"
                await charger.status("Faulted", **FAULT)
                await delivered(live.gateway, lasting_s)
                told = len(box.mails), len(hook.messages)
                await charger.status("Available")
                await delivered(live.gateway, 200)
    assert told == (1, 1)
    assert [message["type"] for message in hook.messages] == ["warning", "success"]
    assert [mail["Subject"] for mail in box.mails] == [message["title"] for message in hook.messages]
    start, end = (message["message"] for message in hook.messages)
    assert "09:03: Flat 3" in start and "GroundFailure" in start
    assert end.startswith("Over at") and "09:07" in end
    assert hook.messages[1]["title"].startswith("Garage: Over: Flat 3")


@pytest.mark.parametrize("cars", [0, 25, 50])
async def test_fifty_chargers_going_offline_over_half_a_minute_make_one_message(tmp_path, cars):
    async with (
        webhook() as hook,
        live_gateway(make_site(400, 50, notifications=telling(hook)), tmp_path) as live,
    ):
        async with AsyncExitStack() as stack:
            chargers = [await stack.enter_async_context(live.charger(f"CP{n}")) for n in range(1, 51)]
            for charger in chargers[:cars]:
                await charger.start()
            await delivered(live.gateway, 5)
            await chargers[0].socket.close()
            await delivered(live.gateway, 20)
            for charger in chargers[1:]:
                await charger.socket.close()
                await asyncio.sleep(0.2)
        await delivered(live.gateway, 450)
        (message,) = hook.messages
        assert message["title"] == "Site: 50 new alerts"
        assert all(f"CP{n}" in message["message"] for n in range(1, 51))
        async with AsyncExitStack() as stack:
            for n in range(1, 51):
                await stack.enter_async_context(live.charger(f"CP{n}"))
                await asyncio.sleep(0.5)
            await delivered(live.gateway, 45)
            assert [message["title"] for message in hook.messages[1:]] == ["Site: 50 alerts are over"]


@pytest.mark.real_time
async def test_a_receiver_that_hangs_delays_no_limit_no_other_receiver_and_no_shutdown(tmp_path, monkeypatch):
    from gateway.ports.clock import SystemClock

    monkeypatch.setattr("gateway.runtime.notifications.news.QUIET_S", 0.0)
    async with webhook(status=None) as stuck, webhook() as hook:
        hanging = [{"url": f"{stuck.url}/{number}", "after_s": 0} for number in range(12)]
        site = make_site(16, 1, notifications=[*hanging, *telling(hook)])
        async with live_gateway(site, tmp_path, SystemClock()) as live, live.charger() as charger:
            await charger.start()
            raise_alert(live)
            await until(lambda: len(stuck.heads) == 12, 10)
            await until(lambda: hook.messages, 10)
            async with asyncio.timeout(3):  # a receiver is waited for 15 s
                await live.api.put("/api/v1/circuits/main/limits/grid", json={"limit_a": 7})
                await until(lambda: charger.limits()[-1] == 7, 3, every_s=0.01)
                await asyncio.to_thread(int)
            stopping_s = time.monotonic()
        assert time.monotonic() - stopping_s < 3
        assert [thread.daemon for thread in threading.enumerate() if thread.name == "notify"] == [True] * 12


async def test_a_receiver_that_never_finishes_is_given_up_on_and_ties_up_few_threads(monkeypatch):
    monkeypatch.setattr(messenger, "GIVE_UP_S", 0.2)
    async with webhook(status=None) as stuck:
        own = messenger.ThreadedMessenger()
        failures = [await own.call(stuck.web_url) for _ in range(6)]
        assert {failure.trouble.name for failure in failures} == {"NO_ANSWER"}
        assert len(stuck.heads) == messenger.MOST_THREADS_A_URL


async def test_a_failing_receiver_is_retried_ever_later_and_shows_as_an_alert(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    async with webhook(status=500) as broken, webhook() as hook:
        site = make_site(
            16, [], notifications=telling(broken, hook), heartbeat={"url": hook.web_url + "/beat"}
        )
        async with live_gateway(site, tmp_path) as live:
            raise_alert(live)
            await delivered(live.gateway, 100)
            gaps_s = [
                later - earlier for earlier, later in zip(broken.times_s, broken.times_s[1:], strict=False)
            ]
            assert gaps_s == pytest.approx([10, 20, 40], abs=3)
            assert ("notification-failed", "1 (json)") in await live.alerts()
            assert "HTTP status 500" in [message for message in hook.messages if message][1]["message"]
            broken.status = 200
            await delivered(live.gateway, 100)
            assert [message["title"] for message in broken.messages] == ["Site: The disk is full."]
            assert await live.alerts() == {("storage", "database")}
            shown = (
                [await live.get(path) for path in ("status", "alerts")],
                saved(*live.gateway.latest.inputs),
            )
    ours = "\n".join(record.getMessage() for record in caplog.records)
    assert "Receiver 1 (json) was not notified" in ours
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("ampgate.db*")).decode("latin-1")
    assert SECRET not in ours + json.dumps(shown) + stored


async def test_what_was_told_is_not_told_again_after_a_reload_or_a_restart(tmp_path):
    async with webhook() as hook, webhook() as added:
        first = make_site(16, 1, notifications=telling(hook))
        second = site_from_text(site_text(16, 1, notifications=telling(added, hook)), "test site")
        async with live_gateway(first, tmp_path, read_again=lambda: second) as live:
            await delivered(live.gateway, 360)
            await live.running.reloader.reload("test")
            await delivered(live.gateway, 60)
        assert len(hook.messages) == len(added.messages) == 1
        async with live_gateway(second.site, tmp_path) as live:
            await delivered(live.gateway, 500)
            assert len(hook.messages) == 1
        async with live_gateway(second.site, tmp_path) as live, live.charger():
            await delivered(live.gateway, 500)
        assert [message["type"] for message in hook.messages] == ["warning", "success"]


async def test_what_could_not_be_told_before_a_restart_is_told_after_it(tmp_path):
    async with webhook(status=503) as hook:
        site = make_site(16, [], notifications=telling(hook))
        async with live_gateway(site, tmp_path) as live:
            raise_alert(live)
            await delivered(live.gateway, 10)
            live.gateway.outside_alerts.clear()
            await delivered(live.gateway, 15)
        hook.status = 200
        async with live_gateway(site, tmp_path) as live:
            await delivered(live.gateway, 30)
    assert [message["title"] for message in hook.messages] == [
        "Site: The disk is full.",
        "Site: Over: The disk is full.",
    ]


async def test_a_message_is_in_the_sites_language_and_outside_text_stays_text(tmp_path):
    async with mail_server() as box:
        site = make_site(16, [], name="Hof Müller", language="de", notifications=telling(box))
        async with live_gateway(site, tmp_path) as live:
            raise_alert(live, "x\r\nBcc: other@example.org\r\n\r\n<b>bold</b> =?utf-8?q?=0A?= @everyone")
            await delivered(live.gateway, 10)
    (mail,) = box.mails
    assert box.recipients == ["me@example.org"] and mail["Bcc"] is None
    assert mail["Subject"].startswith(r"Hof Müller: x\r\nBcc") and "\n" not in mail["Subject"]
    text = mail.get_body(("plain",)).get_content()
    assert text.startswith("Seit 05.01.2026 08:00: x") and "<b>bold</b>" in text and "@everyone" not in text
    assert mail.get_body(("html",)) is None or "<b>" not in mail.get_body(("html",)).get_content()


async def test_the_test_button_says_what_went_wrong_without_the_url(tmp_path):
    async with webhook() as hook, webhook(status=401) as locked:
        site = make_site(16, [], notifications=telling(hook, locked))
        async with live_gateway(site, tmp_path) as live:

            async def press(route="notifications", **body):
                reply = await live.api.post(f"/api/v1/{route}/test", json=body or None)
                assert SECRET not in reply.text
                return reply.status_code, reply.json().get("detail", "")

            assert await press(index=0) == await press(url=hook.url) == (200, "")
            assert await press("heartbeat", url=hook.web_url) == (200, "")
            assert hook.messages[0]["title"] == "Site: Test message"
            closed = f"127.0.0.1:{free_ports(1)[0]}"
            for arguments, status, words in [
                ({}, 502, "Receiver 2 (json): It refuses the login"),
                ({"url": f"json://{closed}/{SECRET}"}, 502, "no connection"),
                (
                    {"url": f"mailto://a:{SECRET}@{closed}?from=a@example.org&mode=insecure"},
                    502,
                    "no connection",
                ),
                ({"url": f"nothing://{SECRET}"}, 422, "cannot be used"),
                ({"index": 2}, 404, "no such receiver"),
                ({"route": "heartbeat"}, 422, "Enter a web address"),
                ({"route": "heartbeat", "url": f"ftp://{closed}/{SECRET}"}, 422, "Enter a web address"),
                ({"route": "heartbeat", "url": f"http://{closed}/{SECRET}"}, 502, "no connection"),
            ]:
                code, detail = await press(**arguments)
                assert (code, words in detail) == (status, True), detail
            for _ in range(60):
                live.gateway.notifier.test_quota.use(live.clock.now_s())
            assert (await press(index=0))[0] == 429


async def test_the_heartbeat_stops_with_the_cycles_and_shows_when_it_fails(tmp_path):
    async with webhook() as hook:
        site = make_site(16, [], heartbeat={"url": hook.web_url, "interval_s": 30})
        async with live_gateway(site, tmp_path) as live:
            await asyncio.sleep(100)
            assert len(hook.heads) == 4
            assert hook.heads[0].startswith(f"GET /hook/{SECRET} ")
            assert b64encode(f"user:{SECRET}".encode()).decode() in hook.heads[0]
            hook.status = 404
            await asyncio.sleep(100)
            assert await live.alerts() == {("heartbeat-failed", "heartbeat")}
            live.gateway.stop_control()
            await until(lambda: not live.gateway.latest.is_healthy, 300)
            calls = len(hook.heads)
            await asyncio.sleep(300)
            assert len(hook.heads) == calls


async def test_the_page_of_past_alerts_lists_them_by_charger(tmp_path):
    async with live_gateway(make_site(16, 2), tmp_path) as live, live.charger() as charger:
        await charger.status("Faulted", info="<script>", **FAULT)
        await asyncio.sleep(2)
        assert "Not yet over" in (await live.api.get("/alerts")).text
        await charger.status("Available")
        await asyncio.sleep(2)
        own, other = [(await live.api.get(f"/alerts?subject={name}")).text for name in ("CP1", "CP2")]
    assert "GroundFailure" in own and "&lt;script&gt;" in own and "Not yet over" not in own
    assert "GroundFailure" not in other


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"notifications": [{"url": SECRET}]}, "is not a notification URL"),
        ({"notifications": [{"url": f"mailt://a:{SECRET}@example.org"}]}, "Did you mean mailto://"),
        ({"notifications": [{"url": f"https://example.org/{SECRET}"}]}, "jsons:// for https://"),
        ({"notifications": [{"url": f"tgram://{SECRET}"}]}, "not a complete tgram://"),
        ({"notifications": [{"url": f"json://example.org:99999/{SECRET}"}]}, "port"),
        ({"notifications": [f"json://example.org/{SECRET}"]}, "`url: ...`"),
        ({"notifications": [{f"json://example.org/{SECRET}": None}]}, "`url`"),
        ({"notifications": [{f"url json://example.org/{SECRET}": 1}]}, "`url: value`"),
        ({"heartbeat": {"url": f"example.org/{SECRET}"}}, "is not a web address"),
    ],
)
def test_a_bad_url_is_refused_without_being_shown(keys, cure, caplog):
    caplog.set_level(logging.DEBUG)
    with pytest.raises(InputError, match="line 1") as refusal:
        make_site(**keys)
    assert cure in str(refusal.value)
    assert SECRET.lower() not in (str(refusal.value) + caplog.text).lower()


def test_apprise_is_not_loaded_for_a_site_without_receivers():
    program = "import sys, ampgate.running.wiring, tests.sites as s; s.make_site(); print(*sys.modules)"
    assert "apprise" not in subprocess.check_output([sys.executable, "-c", program], text=True).split()
