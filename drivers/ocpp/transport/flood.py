"""How much one charger may send. Past that it is read more slowly, so that nothing is lost."""

MESSAGES_PER_S = 200.0
BURST_MESSAGES = 2000.0  # a replay after a long outage
BYTES_PER_MESSAGE = 2048  # a longer one counts as several


class Allowance:
    def __init__(self) -> None:
        self._left = BURST_MESSAGES
        self._at_s: float | None = None

    def wait_s(self, size_bytes: int, now_s: float) -> float:
        """Count a message, and tell how long to wait before reading the next."""
        earned = 0.0 if self._at_s is None else (now_s - self._at_s) * MESSAGES_PER_S
        self._left = min(self._left + earned, BURST_MESSAGES) - max(size_bytes / BYTES_PER_MESSAGE, 1.0)
        self._at_s = now_s
        return max(-self._left / MESSAGES_PER_S, 0.0)
