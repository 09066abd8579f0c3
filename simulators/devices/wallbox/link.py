"""One WebSocket connection, with a stock `ocpp` ChargePoint on it and the faults in between."""

import asyncio
import logging
import math
import uuid
from collections.abc import Callable
from typing import Any

import ocpp.messages
from ocpp.charge_point import ChargePoint
from ocpp.exceptions import OCPPError, UnknownCallErrorCodeError
from websockets.asyncio.client import ClientConnection

from gateway.ports.clock import Clock
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.run_state import RunState

# The default hands every validation to a thread, which only adds the cost of the hand-over.
ocpp.messages.ASYNC_VALIDATION = False

# What the library would log as errors is in `protocol_errors`; frames are there for whoever adds a handler.
OCPP_LOG = logging.getLogger("simulators.wallbox.ocpp")
OCPP_LOG.addHandler(logging.NullHandler())
OCPP_LOG.propagate = False

LONGEST_ERROR = 500


class RefusedError(Exception):
    """A call was answered with a CALLERROR, or with something the schema does not allow."""


class Link:
    """Run `receive` and `answer` side by side, and make one `call` at a time."""

    def __init__(
        self,
        socket: ClientConnection,
        clock: Clock,
        faults: Faults,
        state: RunState,
        make_charge_point: Callable[["Link"], ChargePoint],
        record_error: Callable[[str], None],
    ) -> None:
        self.socket = socket
        self.ignores_calls_until_s = -math.inf
        self._clock = clock
        self._state = state
        self._faults = faults
        self._record_error = record_error
        self._requests: asyncio.Queue[tuple[float, str, str | bytes]] = asyncio.Queue(maxsize=100)
        self._answering = ""
        self._after_reply: list[Callable[[], None]] = []
        self._awaited_id: str | None = None
        self._call_ended = asyncio.Event()
        self._charge_point = make_charge_point(self)

    @property
    def silent(self) -> bool:
        return self._faults.silent or not self._state.running

    def after_reply(self, action: Callable[[], None]) -> None:
        """For handlers: do this once the reply has left, so that what it sends cannot overtake that."""
        self._after_reply.append(action)

    async def send(self, frame: str) -> None:
        """The ChargePoint sends through here."""
        if frame.startswith("[4,"):
            self._record_error(f"{self._answering} from the central system failed: {frame[:LONGEST_ERROR]}")
        if not self.silent:
            await self.socket.send(frame)

    async def call(self, payload: object) -> Any:
        """Raises TimeoutError or RefusedError. Act on the reply before the next `await`."""
        self._awaited_id = str(uuid.uuid4())
        self._call_ended.clear()
        try:
            return await self._charge_point.call(payload, suppress=False, unique_id=self._awaited_id)
        except (OCPPError, UnknownCallErrorCodeError) as error:
            self._record_error(f"Bad reply to {type(payload).__name__}: {repr(error)[:LONGEST_ERROR]}")
            raise RefusedError from error
        finally:
            self._awaited_id = None
            self._call_ended.set()
            # Python 3.11's wait_for, which the library uses, drops a cancellation that meets a reply.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError

    async def receive(self) -> None:
        while True:
            frame = await self.socket.recv()
            if self.silent:
                continue
            OCPP_LOG.info("%s: receive %s", self._charge_point.id, frame)
            try:
                message = ocpp.messages.unpack(frame)
            except OCPPError:
                self._record_error(f"Not an OCPP frame: {frame[:LONGEST_ERROR]!r}")
                continue
            if isinstance(message, ocpp.messages.Call):
                if self._clock.now_s() < self.ignores_calls_until_s:
                    continue
                if isinstance(message.action, str):
                    await self._requests.put((self._clock.now_s(), message.action, frame))
                else:
                    self._record_error(f"A call without an action: {frame[:LONGEST_ERROR]!r}")
            elif self._awaited_id and message.unique_id == self._awaited_id:
                await self._charge_point.route_message(frame)
                # The next frame may be a profile for the transaction id that this one brings.
                await self._call_ended.wait()

    async def answer(self) -> None:
        while True:
            received_s, self._answering, frame = await self._requests.get()
            if self._answering == "SetChargingProfile" and self._faults.reply_delay_s:
                await asyncio.sleep(received_s + self._faults.reply_delay_s - self._clock.now_s())
            if self._state.running:
                await self._charge_point.route_message(frame)
            while self._after_reply:
                self._after_reply.pop(0)()
