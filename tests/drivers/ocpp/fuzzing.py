"""Feeds frames to a whole connection and checks what must hold for any of them.

For a coverage-guided run: pip install atheris, then python -m tests.drivers.ocpp.fuzzing -max_total_time=120
"""

import functools
import json
import logging
import sys
import tempfile
from pathlib import Path

CASES = [json.loads(line) for line in (Path(__file__).parent / "wire_cases.jsonl").read_text().splitlines()]
SEPARATOR = b"\n"


def seed_of(case):
    frames = (frame.replace('"$TX"', "1").replace("$NOW", "2026-01-05T08:00:00Z") for frame in case["frames"])
    return SEPARATOR.join(frame.encode() for frame in frames)


class Socket:
    def __init__(self):
        self.sent = []

    async def send_text(self, data):
        self.sent.append(json.loads(data))

    def hang_up(self):
        raise AssertionError("no frame is a reason to hang up")


async def feed(frames):
    from drivers.ocpp.connection import Connection
    from drivers.ocpp.server import DIALECTS, OcppServer
    from gateway.ports.devices import Devices
    from gateway.runtime.gateway import Gateway
    from gateway.store.database import Database
    from gateway.web.status import site_status
    from simulators.virtual_time import VirtualClock

    for dialect in DIALECTS.values():
        database = Database(None)
        gateway = Gateway(site(), database, VirtualClock())
        await gateway.configure(gateway.site, Devices())
        station, socket = OcppServer(gateway).stations["CP1"], Socket()
        connection = Connection(socket, station, dialect)
        for frame in (*frames, b'[2,"last","Heartbeat",{}]'):
            await connection._receive(frame)
        gateway.control.cycle()
        assert socket.sent[-1][:2] == [3, "last"]
        assert not station.repairs["internal-error"] and not database.failure
        assert not [
            standing for standing in gateway.alerts.standing if standing.alert.kind.endswith("failed")
        ]
        site_status(gateway).model_dump_json()
        assert len(station.charger.log.text(gateway.tags.get).splitlines()) <= 2 * len(frames) + 2
        database.close()


@functools.cache
def site():
    from tests.sites import make_site

    return make_site(32, [{"connectors": 2}])


def main():
    import atheris

    with atheris.instrument_imports(include=["drivers", "gateway"]):
        import drivers.ocpp.server  # noqa: F401
    from simulators.virtual_time import run_in_virtual_time

    logging.disable(logging.WARNING)
    corpus = Path(tempfile.mkdtemp())
    for case in CASES:
        (corpus / case["id"]).write_bytes(seed_of(case))
    arguments = [*sys.argv, "-timeout=5", f"-artifact_prefix={corpus}/", str(corpus)]
    atheris.Setup(arguments, lambda data: run_in_virtual_time(feed(data.split(SEPARATOR))))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
