"""One connection between a charger and the gateway's own `Connection`, without a socket."""

import asyncio
from collections import deque

from websockets.exceptions import ConnectionClosed

PING = b""


class Line:
    """Like TCP it keeps the order. The charger's `weather` says what else happens to a message."""

    def __init__(self, charger):
        self.is_open, self.on_pong = True, lambda: None
        self._charger, self._loop = charger, asyncio.get_running_loop()
        self._inbox, self._reader = deque(), None
        self._up, self._down = deque(), deque()

    async def receive(self):
        while not self._inbox:
            if not self.is_open:
                raise ConnectionClosed(None, None)
            self._reader = self._loop.create_future()
            await self._reader
        return self._inbox.popleft()

    async def send_text(self, data):
        self._carry(self._down, data, self._charger.receive)

    def send_ping(self):
        self.send_up(PING)

    def send_up(self, data):
        self._carry(self._up, data, self._arrive)

    def hang_up(self):
        if self.is_open:
            self.is_open = False
            self._inbox.clear()
            self._wake()
            self._charger.line_lost()

    def _carry(self, queue, data, deliver):
        weather, rng = self._charger.weather, self._charger.rng
        if not self.is_open or weather == "silent" or (weather == "lossy" and rng.random() < 0.3):
            return
        delay_s = rng.choice((0.5, 2, 5, 12, 35)) if weather == "late" else 0
        if queue or delay_s or weather == "repeating":
            for _ in range(1 + (weather == "repeating" and rng.random() < 0.4)):
                queue.append(data)
                self._loop.call_later(delay_s + 0.01, lambda: self._deliver(deliver, queue.popleft()))
        elif queue is self._up:
            deliver(data)
        else:
            self._loop.call_soon(self._deliver, deliver, data)

    def _deliver(self, deliver, data):
        if self.is_open:
            deliver(data)

    def _arrive(self, data):
        if data == PING:
            self.on_pong()
        else:
            self._inbox.append(data)
            self._wake()

    def _wake(self):
        if self._reader and not self._reader.done():
            self._reader.set_result(None)
