"""The faults that one charger reports of itself. Each stands until the charger takes it back."""

from collections.abc import Callable, Iterator

from gateway.language.text import Text
from gateway.ports.clock import Clock
from gateway.site.topology import ConnectorId
from gateway.values.alert import Alert

BY_STATUS = "status"  # the source of a fault that a connector's status shows
MOST_FAULTS = 128
MOST_NAMED = 4
REPEATED_WITHIN_S = 30.0


class Faults:
    def __init__(self, charger: str, clock: Clock, wake: Callable[[], None]) -> None:
        # The charger's words, which may be none, by connector and then by what reported the fault.
        self.standing: dict[int, dict[str, str]] = {}
        self._charger = charger
        self._clock = clock
        self._wake = wake
        self._doubted: set[tuple[int, str]] = set()
        self._doubted_until_s = 0.0

    def report(self, number: int, source: str, words: str | None) -> None:
        """`words` is None if the source shows no fault."""
        self._doubted.discard((number, source))
        own = self.standing.get(number, {})
        if words == own.get(source):
            return
        if words is None:
            del own[source]
            if not own:
                del self.standing[number]
        elif source in own or source == BY_STATUS or sum(map(len, self.standing.values())) < MOST_FAULTS:
            self.standing[number] = own | {source: words}
        self._wake()

    def clear(self, number: int) -> None:
        if self.standing.pop(number, None):
            self._wake()

    def doubt(self) -> None:
        """The charger has restarted. It will repeat the faults that remain, but not take back the others."""
        self._doubted = {(number, source) for number, own in self.standing.items() for source in own}
        self._doubted_until_s = self._clock.now_s() + REPEATED_WITHIN_S

    def alerts(self) -> Iterator[Alert]:
        if self._doubted and self._clock.now_s() >= self._doubted_until_s:
            for number, source in list(self._doubted):
                self.report(number, source, None)
        for number, own in self.standing.items():
            subject = str(ConnectorId(self._charger, number)) if number else self._charger
            words = "; ".join(list(filter(None, own.values()))[:MOST_NAMED]) or Text("it gives no cause")
            yield Alert(
                "charger-fault",
                subject,
                Text("%(connector)s reports a fault: %(cause)s.", connector=subject, cause=words),
            )
