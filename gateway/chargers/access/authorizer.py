"""Whether a tag may charge at one charger: by the list or the backend, or because the operator has let it."""

from collections.abc import Callable

from gateway.chargers.access.reservations import Reservations
from gateway.people.tags import TagBook
from gateway.ports.charger_commands import OPERATOR_TAG
from gateway.ports.charger_link import Backend
from gateway.ports.clock import Clock
from gateway.values.tag import Verdict

GRANT_S = 300.0


class Authorizer:
    def __init__(
        self,
        tags: TagBook,
        verdict_on_person: Callable[[str | None], Verdict],
        reservations: Reservations,
        clock: Clock,
    ) -> None:
        self._verdict_on_person = verdict_on_person
        self.auto_start_tag: str | None = None
        # Whether a tag has a session anywhere on the site, other than at this connector of ours.
        self.charges_elsewhere: Callable[[str, int], bool] = lambda id_tag, number: False
        self._tags = tags
        self._reservations = reservations
        self._clock = clock
        self._granted_until_s: dict[str, float] = {}

    def verdict(self, id_tag: str | None, backend: Backend | None) -> Verdict:
        key = (id_tag or "").casefold()
        if key in self._granted_until_s and self._clock.now_s() < self._granted_until_s[key]:
            return Verdict.ACCEPTED
        if backend:
            return backend.verdict(id_tag)
        verdict = self._tags.verdict(id_tag, self._clock.utc_now())
        is_invited = self._is_auto_start_tag(key) or self._reservations.are_for(key)
        if verdict is Verdict.ACCEPTED or (verdict is Verdict.UNKNOWN and is_invited):
            return Verdict.ACCEPTED if key == OPERATOR_TAG.casefold() else self._verdict_on_person(id_tag)
        return verdict

    def is_card(self, id_tag: str) -> bool:
        """Rather than a tag with which we start sessions ourselves."""
        key = id_tag.casefold()
        return key != OPERATOR_TAG.casefold() and not self._is_auto_start_tag(key)

    def verdict_on_start(self, id_tag: str | None, number: int, backend: Backend | None) -> Verdict:
        """Only a start is refused for a second session: a tag is also shown to stop the first."""
        verdict = self.verdict(id_tag, backend)
        if (
            verdict is not Verdict.ACCEPTED
            or backend
            or not (id_tag and self._tags.settings.one_session_per_tag)
        ):
            return verdict
        return (
            Verdict.CHARGING_ELSEWHERE
            if self.is_card(id_tag) and self.charges_elsewhere(id_tag, number)
            else verdict
        )

    def grant(self, id_tag: str) -> None:
        """Accept it for as long as a remote start may take."""
        now_s = self._clock.now_s()
        running = {key: until_s for key, until_s in self._granted_until_s.items() if now_s < until_s}
        self._granted_until_s = {**running, id_tag.casefold(): now_s + GRANT_S}

    def _is_auto_start_tag(self, key: str) -> bool:
        return self.auto_start_tag is not None and key == self.auto_start_tag.casefold()
