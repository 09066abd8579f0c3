"""A charger's calendar, which all its connectors go by."""

import asyncio


class ChargerClock:
    def __init__(self, start):
        self.offset_s = 0.0  # against the true calendar
        self._start_s, self._loop = start.timestamp(), asyncio.get_running_loop()

    def calendar_s(self):
        return self._start_s + self._loop.time() + self.offset_s
