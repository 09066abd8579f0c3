"""The alerts of one charger that stand from when they are reported until they are cleared."""

from collections.abc import Callable, Iterator

from gateway.values.alert import Alert


class Troubles:
    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._standing: dict[tuple[str, str], Alert] = {}

    def __iter__(self) -> Iterator[Alert]:
        return iter(self._standing.values())

    def report(self, alert: Alert) -> None:
        """It replaces one of the same kind and subject."""
        if (alert.kind, alert.subject) not in self._standing:
            self._wake()
        self._standing[alert.kind, alert.subject] = alert

    def clear(self, kind: str, subject: str) -> None:
        if self._standing.pop((kind, subject), None):
            self._wake()
