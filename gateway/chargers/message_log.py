"""The latest messages of one charger. They are kept as they came, and masked when they are read."""

from collections import deque
from collections.abc import Callable
from datetime import timedelta

from gateway.ports.clock import Clock
from gateway.ports.masking import masked
from gateway.text_files import printable

BYTES_FOR_ALL_CHARGERS = 16 << 20
BYTES_PER_CHARGER = (8 << 10, 256 << 10)  # the least and the most
LONGEST_MESSAGE = 4096
OVERHEAD_BYTES = 150  # what an entry costs beside its text


class MessageLog:
    def __init__(self, chargers: int, clock: Clock) -> None:
        least, most = BYTES_PER_CHARGER
        self._free_bytes = min(max(BYTES_FOR_ALL_CHARGERS // chargers, least), most)
        self._entries: deque[tuple[float, str, bytes]] = deque()
        self._clock = clock

    def add(self, direction: str, message: bytes) -> None:
        if len(message) > LONGEST_MESSAGE:
            message = message[:LONGEST_MESSAGE] + b"... (%d bytes)" % len(message)
        self._entries.append((self._clock.now_s(), direction, message))
        self._free_bytes -= len(message) + OVERHEAD_BYTES
        while self._free_bytes < 0:
            self._free_bytes += len(self._entries.popleft()[2]) + OVERHEAD_BYTES

    def text(self, is_listed_tag: Callable[[str], object]) -> str:
        """One line a message, oldest first."""
        now_s, now = self._clock.now_s(), self._clock.utc_now()
        messages = masked(
            [message.decode("utf-8", "replace") for _, _, message in self._entries], is_listed_tag
        )
        return "".join(
            f"{(now - timedelta(seconds=now_s - at_s)).isoformat(timespec='milliseconds')} {direction} "
            f"{printable(message)}\n"
            for (at_s, direction, _), message in zip(self._entries, messages, strict=True)
        )
