"""Keeps something that a device can provoke from being done without end."""

HOUR_S = 3600.0


class HourlyQuota:
    def __init__(self, most: int) -> None:
        self._most = most
        self._used_at_s: list[float] = []

    def is_used_up(self, now_s: float) -> bool:
        return len(self._used_at_s) == self._most and now_s < self._used_at_s[0] + HOUR_S

    def use(self, now_s: float) -> None:
        self._used_at_s = [*self._used_at_s, now_s][-self._most :]
