"""A central system that does nothing, on the `ocpp` package's ChargePoint and the gateway's event loop."""

import sys
from datetime import UTC, datetime

import uvloop
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call_result
from websockets.asyncio.server import serve


class Idle(ChargePoint):
    @on("BootNotification")
    def boot(self, **_):
        return call_result.BootNotification(datetime.now(UTC).isoformat(), 60, "Accepted")

    @on("StatusNotification")
    def status(self, **_):
        return call_result.StatusNotification()

    @on("StartTransaction")
    def start_transaction(self, **_):
        return call_result.StartTransaction(1, {"status": "Accepted"})

    @on("MeterValues")
    def meter_values(self, **_):
        return call_result.MeterValues()


async def main(port: int) -> None:
    options = {"subprotocols": ["ocpp1.6"], "compression": None, "ping_interval": None, "backlog": 4096}
    async with serve(lambda socket: Idle("CP", socket).start(), "127.0.0.1", port, **options) as server:
        await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(main(int(sys.argv[1])))
