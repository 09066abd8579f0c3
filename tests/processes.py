"""The `ampgate` command in a process of its own, on the real clock."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import httpx

from tests.prerequisites import REPOSITORY
from tests.sites import site_text

TOKEN = "test-token"
ENVIRONMENT = {**os.environ, "AMPGATE_TOKEN": TOKEN, "COLUMNS": "100"}


def free_ports(count):
    with ExitStack() as stack:
        return [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)
        ]


def command(*arguments, module="ampgate"):
    return [sys.executable, "-m", module, *map(str, arguments)]


def run(*arguments):
    return subprocess.run(command(*arguments), env=ENVIRONMENT, capture_output=True, text=True, timeout=120)


@contextmanager
def started(*arguments, module="ampgate", **options):
    with subprocess.Popen(
        command(*arguments, module=module), env=ENVIRONMENT, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def get(http_port, path):
    """None while nothing answers."""
    try:
        url, headers = f"http://127.0.0.1:{http_port}/api/v1/{path}", {"Authorization": f"Bearer {TOKEN}"}
        return httpx.get(url, headers=headers, trust_env=False, verify=False).raise_for_status().json()
    except httpx.TransportError:
        return None


def wait_for(condition, within_s=60):
    deadline_s = time.monotonic() + within_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.1)
    return result


@contextmanager
def gateway(directory, *site_arguments, module="ampgate", **site_keys):
    """`ampgate run`, ready for chargers. Gives the process, the OCPP port and the HTTP port."""
    ocpp_port, http_port = free_ports(2)
    ports = {"ocpp": {"host": "127.0.0.1", "port": ocpp_port}, "http": {"port": http_port}}
    (directory / "site.yaml").write_text(site_text(*site_arguments, **ports, **site_keys))
    with started("run", directory / "site.yaml", module=module, cwd=REPOSITORY) as process:
        wait_for(lambda: get(http_port, "status"))
        yield process, ocpp_port, http_port
