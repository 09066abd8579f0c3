import asyncio
import subprocess
from collections import Counter

import pytest

from gateway.people import passwords
from tests.harness import live_gateway
from tests.logins import PASSWORD, add_account, logged_in, stranger, take_csrf_token, with_key
from tests.processes import command
from tests.sites import make_site

NEW_PASSWORD = "ganz neues Paßwort"


async def is_let_in(client):
    return {200: True, 401: False}[(await client.get("/api/v1/status")).status_code]


async def login_status(live, name, password):
    async with stranger(live) as client:
        return (await client.post("/login", data={"name": name, "password": password})).status_code


@pytest.mark.parametrize(
    ("method", "body"),
    [("DELETE", None), ("PATCH", {"role": "viewer"}), ("PATCH", {"password": NEW_PASSWORD})],
)
async def test_a_change_to_an_account_ends_its_logins_and_nobody_elses(tmp_path, method, body):
    async with live_gateway(make_site(), tmp_path) as live:
        for name in ("kim", "lou"):
            await add_account(live, name, "operator")
        async with logged_in(live, "Kim") as kim, logged_in(live, "lou") as lou:
            assert await is_let_in(kim)
            (await live.api.request(method, "/api/v1/accounts/kim", json=body)).raise_for_status()
            assert not await is_let_in(kim) and await is_let_in(lou)
            await live.api.delete("/api/v1/accounts/kim")
            await add_account(live, "kim", "operator")
            assert not await is_let_in(kim)


async def test_accounts_logins_and_keys_outlast_a_restart_and_no_secret_is_stored(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        await add_account(live, "kim", "viewer")
        async with logged_in(live, "kim") as kim, with_key(live, "operator") as program:
            cookies, headers, port = dict(kim.cookies), program.headers, live.running.http_port
    stored = b"".join(path.read_bytes() for path in tmp_path.glob("ampgate.db*"))
    assert b"$argon2id$" in stored
    for secret in (PASSWORD, headers["Authorization"].split()[1], *cookies.values()):
        assert secret.encode() not in stored
    async with (
        live_gateway(make_site(http={"port": port}), tmp_path) as live,
        stranger(live, cookies=cookies) as kim,
        stranger(live, headers=headers) as program,
    ):
        assert (await kim.get("/api/v1/me")).json() == {"role": "viewer", "account": "kim"}
        assert (await program.get("/api/v1/me")).json() == {"role": "operator", "account": None}
        (key,) = (await live.get("access-keys"))["keys"]
        assert set(key) == {"id", "name", "role", "created", "created_by"}
        assert (await live.api.delete(f"/api/v1/access-keys/{key['id']}")).status_code == 204
        assert not await is_let_in(program)


async def test_the_only_admin_stays_even_if_two_are_removed_together(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for name in ("kim", "lou"):
            await add_account(live, name, "admin")
        answers = await asyncio.gather(
            *(live.api.delete(f"/api/v1/accounts/{name}") for name in ("kim", "lou"))
        )
        assert sorted(answer.status_code for answer in answers) == [204, 409]
        (left,) = (await live.get("accounts"))["accounts"]
        refusal = await live.api.patch(f"/api/v1/accounts/{left['name']}", json={"role": "viewer"})
        assert refusal.status_code == 409 and "only admin" in refusal.text
        assert live.gateway.database.recent_failure is None


async def test_bad_accounts_are_refused_without_echoing_the_password(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        await add_account(live, "Kim", "admin")
        for change, status in [
            ({"name": "KIM"}, 409),
            ({"name": "<b>"}, 422),
            ({"name": ".."}, 422),
            ({"role": "king"}, 422),
            ({"password": "2short"}, 422),
        ]:
            body = {"name": "lou", "role": "viewer", "password": PASSWORD} | change
            answer = await live.api.post("/api/v1/accounts", json=body)
            assert answer.status_code == status and body["password"] not in answer.text
        assert len((await live.get("accounts"))["accounts"]) == 1


async def test_changing_ones_own_password_needs_the_old_one_and_ends_the_other_logins(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        await add_account(live, "kim", "viewer")
        async with logged_in(live, "kim") as laptop, logged_in(live, "kim") as phone:
            for current, status in (("a wrong guess", 422), (PASSWORD, 204)):
                body = {"current_password": current, "password": NEW_PASSWORD}
                assert (await laptop.put("/api/v1/me/password", json=body)).status_code == status
            assert await is_let_in(laptop) and not await is_let_in(phone)
            await take_csrf_token(laptop)
            await laptop.post("/logout")
        assert [await login_status(live, "kim", own) for own in (PASSWORD, NEW_PASSWORD)] == [401, 303]


async def test_the_journal_names_who_acted(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        await add_account(live, "kim", "operator")
        async with logged_in(live, "kim") as kim, with_key(live, "operator", "Home Assistant") as program:
            for client in (kim, program):
                await client.patch("/api/v1/chargers/CP1/connectors/1/steering", json={"priority": 1})
        assert [a["actor"] for a in (await live.get("actions"))["actions"] if a["action"] == "steer"] == [
            "key Home Assistant (api 127.0.0.1)",
            "kim (dashboard 127.0.0.1)",
        ]


async def test_wrong_passwords_that_arrive_together_are_limited(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        await add_account(live, "kim", "viewer")
        statuses = await asyncio.gather(*(login_status(live, "kim", f"guess {n}") for n in range(15)))
        assert Counter(statuses) == {401: 10, 429: 5}
        await asyncio.sleep(61)
        assert await login_status(live, "kim", PASSWORD) == 303


def test_the_event_loop_turns_while_a_password_is_hashed_or_checked():
    async def turns_during(work):
        task, turns = asyncio.ensure_future(work), 0
        while not task.done():
            turns += 1
            await asyncio.sleep(0)
        return turns

    # On the real loop, since the virtual one runs a thread's work in place.
    assert asyncio.run(turns_during(passwords.hashed(PASSWORD))) > 10
    assert asyncio.run(turns_during(passwords.matches(PASSWORD, None))) > 10


async def test_a_lost_password_is_reset_beside_a_running_gateway(tmp_path):
    def reset(name):
        arguments = command("reset-password", name, "--data-dir", tmp_path)
        return subprocess.run(
            arguments, input=NEW_PASSWORD + "\n", text=True, capture_output=True, timeout=120
        )

    async with live_gateway(make_site(), tmp_path) as live:
        await add_account(live, "kim", "admin")
        async with logged_in(live, "kim") as kim:
            mistyped = reset("kin")
            assert mistyped.returncode == 2 and "There are: kim." in mistyped.stderr
            assert reset("kim").returncode == 0
            assert not await is_let_in(kim)
        assert [await login_status(live, "kim", own) for own in (PASSWORD, NEW_PASSWORD)] == [401, 303]
        assert "reset-password" in [action["action"] for action in (await live.get("actions"))["actions"]]
