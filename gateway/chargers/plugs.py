"""The plugs of a connector that has several, such as a socket and a cable, of which one serves at a time."""

from gateway.ports.reports import FIRST_PLUG, Status

MOST_PLUGS = 8
# A connector has the first of these that any of its plugs has.
PRECEDENCE = (Status.PREPARING, Status.RESERVED, Status.AVAILABLE, Status.FAULTED, Status.UNAVAILABLE)


class Plugs:
    """Of one charger, by connector."""

    def __init__(self) -> None:
        self.further: dict[int, list[int]] = {}  # the plugs that it has mentioned, other than the first
        self.last_used: dict[int, int] = {}  # unless it was the first
        self._statuses: dict[int, dict[int, Status]] = {}

    def report(self, number: int, plug: int, status: Status) -> None:
        if self._admit(number, plug):
            self._statuses.setdefault(number, {})[plug] = status

    def use(self, number: int, plug: int) -> None:
        if plug == FIRST_PLUG:
            self.last_used.pop(number, None)
        elif self._admit(number, plug):
            self.last_used[number] = plug

    def in_use(self, number: int) -> int:
        """The one that has the car, or had the last."""
        return self.last_used.get(number) or min(self._statuses.get(number, ()), default=FIRST_PLUG)

    def status_of(self, number: int, plug: int) -> Status | None:
        return self._statuses.get(number, {}).get(plug)

    def joint_status(self, number: int) -> Status | None:
        return min(self._statuses.get(number, {}).values(), key=PRECEDENCE.index, default=None)

    def forget_statuses(self) -> None:
        self._statuses.clear()

    def _admit(self, number: int, plug: int) -> bool:
        further = self.further.get(number, [])
        if plug == FIRST_PLUG or plug in further:
            return True
        if has_room := len(further) + 1 < MOST_PLUGS:
            self.further[number] = [*further, plug]
        return has_room
