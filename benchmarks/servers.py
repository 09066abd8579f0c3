"""Servers under measurement, each in a process of its own. Their use of the machine is read from Linux's /proc."""

import asyncio
import json
import os
import resource
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.processes import ENVIRONMENT, free_ports, wait_for

ROOT = Path(__file__).parent.parent


class Server:
    def __init__(self, process: subprocess.Popen, port: int) -> None:
        self.process, self.port, self.http_port = process, port, 0

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def peak_mb(self) -> float:
        return (
            int(Path(f"/proc/{self.process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
            * 1024
            / 1e6
        )


@contextmanager
def serving(command: list, port: int, **environment: str):
    def answers() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(
        command, env=ENVIRONMENT | environment, stderr=subprocess.DEVNULL, cwd=ROOT
    ) as process:
        try:
            wait_for(answers)
            yield Server(process, port)
        finally:
            process.kill()


def site_keys(count: int, amps_each: float) -> dict:
    """Fifty chargers to a sub-circuit, with rotated wiring. Only the main fuse is tight."""
    circuits = [{"id": f"row{n}", "parent": "main", "limit_a": 1000} for n in range(-(-count // 50))]
    chargers = [
        {"id": f"CP{n}", "circuit": f"row{n // 50}", "phases": [f"L{(n + p) % 3 + 1}" for p in range(3)]}
        for n in range(count)
    ]
    return {"circuits": [{"id": "main", "limit_a": amps_each * count}, *circuits], "chargers": chargers}


@contextmanager
def gateway(keys: dict):
    port, http_port = free_ports(2)
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "site.yaml")
        path.write_text(
            json.dumps(keys | {"ocpp": {"host": "127.0.0.1", "port": port}, "http": {"port": http_port}})
        )
        with serving([sys.executable, "-m", "ampgate", "run", path], port) as server:
            server.http_port = http_port
            yield server


def run(main) -> None:
    import uvloop

    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 65_536), hard))
    uvloop.run(main)


async def took_s(condition, within_s: float = 120) -> float:
    began_s = time.monotonic()
    async with asyncio.timeout(within_s):
        while not condition():
            await asyncio.sleep(0.1)
    return time.monotonic() - began_s
