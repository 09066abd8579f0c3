import asyncio
import re
import socket
from contextlib import asynccontextmanager

import httpx
import pytest

from ampgate.running.wiring import running_gateway
from ampgate.setup.running import refuse_if_set_up, run_with_setup
from ampgate.setup.starting_file import NEW_FILE, Addresses, prepare_site_file
from ampgate.site_file.loading import read_site, site_from_text
from drivers.tasks import in_background
from gateway.errors import InputError, StartError
from gateway.web.own_addresses import addresses_for
from simulators.virtual_time import VirtualClock
from tests.harness import until
from tests.logins import PASSWORD, take_csrf_token
from tests.processes import run

LOOPBACK = Addresses("127.0.0.1", 0, 0)
ADMIN = {"name": "kim", "password": PASSWORD}


@pytest.fixture(autouse=True)
def without_process_wide_settings(monkeypatch):
    """The service tunes the garbage collector and takes a signal, which the other tests must not inherit."""
    monkeypatch.setattr("ampgate.setup.running.serve_until_cancelled", lambda _: asyncio.Event().wait())


@pytest.fixture
def site(tmp_path):
    prepare_site_file(tmp_path / "site.yaml", LOOPBACK)
    return tmp_path / "site.yaml"


@asynccontextmanager
async def setting_up(site):
    """Gives the link."""
    said = []
    async with in_background(run_with_setup(site, site.parent / "ampgate-data", VirtualClock(), said.append)):
        await until(lambda: said, 10)
        await asyncio.sleep(1)
        yield re.search(r"http://\S+", said[0])[0]


def browser(site):
    return httpx.AsyncClient(
        base_url=f"http://127.0.0.1:{read_site(site).site.file.http.port}",
        limits=httpx.Limits(max_keepalive_connections=0),
        follow_redirects=True,
        trust_env=False,
        verify=False,
    )


async def test_the_link_works_once_and_its_login_ends_with_the_first_admin(site):
    async with setting_up(site) as link, browser(site) as first, browser(site) as second:
        assert (await second.get(link + "x")).status_code == 403
        assert (await first.get(link)).url.path == "/setup/site"
        assert (await second.get(link)).status_code == 403
        assert (await second.post("/api/v1/setup/admin", json=ADMIN)).status_code == 401
        assert (await first.get("/setup/done")).url.path == "/setup/site"
        second.cookies = dict(first.cookies)
        await take_csrf_token(first)
        assert (await first.post("/api/v1/setup/admin", json=ADMIN)).status_code == 204
        assert (await first.get("/api/v1/me")).json() == {"role": "admin", "account": "kim"}
        assert (await second.get("/api/v1/me")).status_code == 401
    refusal = run("setup", site, "--host", "127.0.0.1")
    assert refusal.returncode == 2 and "has an admin already" in refusal.stderr and not refusal.stdout


async def test_an_interrupted_set_up_goes_on_where_it_stopped(site):
    data_dir = site.parent / "ampgate-data"
    async with browser(site) as laptop:
        async with setting_up(site) as old_link:
            await laptop.get(old_link)
            await take_csrf_token(laptop)
            await laptop.patch("/api/v1/site/general", json={"name": "Garage"})
        refuse_if_set_up(site, data_dir, [])
        async with setting_up(site) as link:
            assert (await laptop.get("/api/v1/me")).status_code == 401
            assert (await laptop.get(old_link)).status_code == 403
            assert 'value="Garage"' in (await laptop.get(link)).text
            await take_csrf_token(laptop)
            await laptop.patch("/api/v1/site/general", json={"timezone": "Asia/Tokyo"})
            await laptop.post("/api/v1/setup/admin", json=ADMIN)
            await asyncio.sleep(5)
            assert (await laptop.get("/api/v1/site")).json()["file"]["needs_restart"] == []
            await take_csrf_token(laptop)
            for step in ("load", "fuse"):
                await laptop.put("/api/v1/setup/progress", json={"step": step})
    async with running_gateway(read_site(site).site, data_dir, VirtualClock()), browser(site) as laptop:
        assert (await laptop.post("/login", data=ADMIN)).url.path == "/setup/load"
        await take_csrf_token(laptop)
        await laptop.put("/api/v1/setup/progress", json={"step": "done"})
        assert (await laptop.post("/login", data=ADMIN)).url.path == "/"


def test_a_new_site_is_open_to_the_network_and_is_announced_by_an_address_of_its_own():
    file = site_from_text(NEW_FILE, "new").site.file
    assert (file.http.host, file.http.port, file.ocpp.host) == ("0.0.0.0", 8080, "0.0.0.0")
    assert not addresses_for(file.http.host)[0].startswith(("0.", "127."))


def test_a_site_file_that_exists_keeps_all_but_the_addresses_that_are_given(tmp_path):
    text = "# Mine\ncircuits: [{id: a, limit_a: 25}]  # sealed\nchargers: []\n"
    (path := tmp_path / "site.yaml").write_text(text)
    prepare_site_file(path, LOOPBACK)
    assert set(text.splitlines()) < set((written := path.read_text()).splitlines())
    assert read_site(path).site.file.ocpp.host == "127.0.0.1"
    prepare_site_file(path, Addresses(None, None, None))
    assert path.read_text() == written


def test_nothing_is_written_if_a_port_is_taken_or_the_file_is_faulty(tmp_path):
    path = tmp_path / "site.yaml"
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(StartError, match="another port"):
        prepare_site_file(path, Addresses("127.0.0.1", taken.getsockname()[1], 0))
    assert not path.exists()
    path.write_text("circuits: 3")
    with pytest.raises(InputError, match="line 1"):
        prepare_site_file(path, LOOPBACK)
    assert path.read_text() == "circuits: 3"
