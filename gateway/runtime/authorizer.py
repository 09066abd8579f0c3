"""Whether a tag may charge at one charger: by the list or the backend, or because the operator has let it."""

from gateway.runtime.clock import Clock
from gateway.runtime.ports import Backend
from gateway.runtime.tags import TagBook, Verdict

GRANT_S = 300.0


class Authorizer:
    def __init__(self, tags: TagBook, clock: Clock) -> None:
        self.auto_start_tag: str | None = None
        self._tags = tags
        self._clock = clock
        self._granted_until_s: dict[str, float] = {}

    def verdict(self, id_tag: str | None, backend: Backend | None) -> Verdict:
        key = (id_tag or "").casefold()
        if key in self._granted_until_s and self._clock.now_s() < self._granted_until_s[key]:
            return Verdict.ACCEPTED
        if backend:
            return backend.verdict(id_tag)
        verdict = self._tags.verdict(id_tag, self._clock.utc_now())
        return Verdict.ACCEPTED if verdict is Verdict.UNKNOWN and self._is_invited(key) else verdict

    def grant(self, id_tag: str) -> None:
        """Accept it for as long as a remote start may take."""
        now_s = self._clock.now_s()
        running = {key: until_s for key, until_s in self._granted_until_s.items() if now_s < until_s}
        self._granted_until_s = {**running, id_tag.casefold(): now_s + GRANT_S}

    def _is_invited(self, key: str) -> bool:
        return self.auto_start_tag is not None and key == self.auto_start_tag.casefold()
