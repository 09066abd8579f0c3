"""Clients for a live gateway, other than the token's holder."""

import re
from contextlib import asynccontextmanager

import httpx

PASSWORD = "correct horse battery"


def stranger(live, **options):
    limits = httpx.Limits(max_keepalive_connections=0)
    return httpx.AsyncClient(
        base_url=live.api.base_url, limits=limits, trust_env=False, verify=False, timeout=60, **options
    )


async def add_account(live, name, role):
    body = {"name": name, "role": role, "password": PASSWORD}
    (await live.api.post("/api/v1/accounts", json=body)).raise_for_status()


async def take_csrf_token(client, path="/me"):
    client.headers["X-CSRF-Token"] = re.search(r'name="csrf" content="(.*?)"', (await client.get(path)).text)[
        1
    ]


@asynccontextmanager
async def logged_in(live, name, password=PASSWORD):
    async with stranger(live) as client:
        assert (await client.post("/login", data={"name": name, "password": password})).status_code == 303
        await take_csrf_token(client)
        yield client


@asynccontextmanager
async def with_key(live, role, name="program"):
    issued = (await live.api.post("/api/v1/access-keys", json={"name": name, "role": role})).json()
    async with stranger(live, headers={"Authorization": f"Bearer {issued['key']}"}) as client:
        yield client
